"""Tracing a function along each of its branches, and merging the results into one branch-free program."""

import itertools
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring.backends.arrays import tree_leaves, tree_map, tree_unflatten
from semiring.backends.tracing.guards import Guard, guards_hold, guards_of
from semiring.backends.tracing.program import Program, Step, UntraceableError, evaluate
from semiring.backends.tracing.stand_ins import accepting_symbols
from semiring.backends.tracing.symbols import Recorder
from semiring.backends.tracing.typed_call import call_typed

_MOST_PATHS = 1024
_MOST_REMEMBERED = 256
_verified: set[object] = set()
# Holding each function keeps the ids in its key its own.
_remembered: dict[object, tuple[list[Guard], Program, object]] = {}


def trace(function: Callable[[Any, Any], Any], dtype: Any, probes: Sequence[Any] = ()) -> Program:
    """The program of a function of two elements. Its inputs are the components of each, in order.

    A function can tell a symbol from a number, for instance with `type`. So the program is compared
    with the function on each pair of `probes` and small numbers, if there are any probes.

    The program of an earlier call is returned if its guards show that nothing it depends on has changed.
    """
    key = _identity(function), dtype, repr(probes)
    known = _remembered.get(key)
    if known is not None and guards_hold(known[0]):
        return known[1]
    guards = guards_of(function)
    program = _trace_afresh(function, dtype, probes)
    if guards is not None and guards_hold(guards):
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = guards, program, function
    return program


def _identity(function: object) -> tuple[int, ...]:
    if isinstance(function, types.MethodType):  # each access to a method makes a new object
        return id(function.__self__), id(function.__func__)
    return (id(function),)


def _trace_afresh(function: Callable[[Any, Any], Any], dtype: Any, probes: Sequence[Any]) -> Program:
    name = getattr(function, "__name__", type(function).__name__)
    try:
        program = _explore(accepting_symbols(function), dtype)
    except Exception as error:  # a user's code can raise anything when given a symbol
        reason = error if isinstance(error, UntraceableError) else f"{type(error).__name__}: {error}"
        raise UntraceableError(f"{name} cannot be compiled ({reason})".replace("\n", " ")) from None
    claim = getattr(function, "__code__", None) or repr(function), program, repr(probes)
    if probes and claim not in _verified:
        if not _agrees(program, function, dtype, probes):
            raise UntraceableError(
                f"{name} cannot be compiled (it depends on more than its arguments' values)"
            )
        _verified.add(claim)
    return program


def _explore(function: Callable[[Any, Any], Any], dtype: Any) -> Program:
    """Run the function on symbols once for each way through its ifs, and merge the outputs."""
    recorder, dtypes, runs = Recorder(), tree_leaves(dtype), itertools.count()
    inputs = [recorder.record("input", kind, number) for number, kind in enumerate(dtypes * 2)]
    arguments = tree_unflatten(inputs[: len(dtypes)], dtype), tree_unflatten(inputs[len(dtypes) :], dtype)

    def run() -> list[int] | None:
        """The outputs of one way through the function, or None if Python raises on that way."""
        try:
            result = function(*arguments)
        except Exception as error:
            if recorder.refusal is None and error is recorder.raised:
                return None
            raise recorder.refusal or error from None
        if recorder.refusal is not None:
            raise recorder.refusal
        typed = tree_map(lambda kind, x: recorder.cast(x, kind), dtype, result)
        return [symbol.index for symbol in tree_leaves(typed)]

    def outputs_given(answers: dict[int, bool]) -> list[int] | None:
        """The outputs once the first conditions have these answers, or None if Python then always raises."""
        recorder.answers = dict(answers)
        outputs = run()
        asked = list(recorder.answers.items())  # each new condition was answered True
        if outputs is None and len(asked) == len(answers):
            return None
        if next(runs) > _MOST_PATHS:
            raise UntraceableError(f"it has more than {_MOST_PATHS} ways through its ifs")
        for position in reversed(range(len(answers), len(asked))):
            condition = asked[position][0]
            others = outputs_given(dict(asked[:position]) | {condition: False})
            if outputs is None or others is None:  # a program cannot raise, so it takes the other way
                outputs = outputs or others
                continue
            outputs = [
                yes if yes == no else recorder.record("where", kind, condition, yes, no).index
                for kind, yes, no in zip(dtypes, outputs, others, strict=True)
            ]
        return outputs

    with np.errstate(all="ignore"):
        outputs = outputs_given({})
    if outputs is None:
        raise UntraceableError(f"it raises {recorder.raised!r}")
    return _pruned(list(recorder.steps), outputs)


def _pruned(steps: list[Step], outputs: list[int]) -> Program:
    """Make a program of only those steps that the outputs need."""
    kept: dict[int, int] = {}
    program: list[Step] = []

    def keep(index: int) -> int:
        if index not in kept:
            step = steps[index]
            if step.operation not in ("input", "constant"):
                step = step._replace(operands=tuple(map(keep, step.operands)))
            kept[index] = len(program)
            program.append(step)
        return kept[index]

    results = tuple(map(keep, outputs))
    return Program(tuple(program), results)


def _agrees(program: Program, function: Callable[[Any, Any], Any], dtype: Any, probes: Sequence[Any]) -> bool:
    """Return whether the program and the function agree on the probes and on small numbers."""
    samples = [
        *probes,
        tree_map(lambda kind: kind.type(2), dtype),
        tree_map(lambda kind: kind.type(3), dtype),
    ]
    pairs, expected = [], []
    for a, b in itertools.product(samples, repeat=2):
        try:
            expected.append(tree_leaves(call_typed(function, dtype, a, b)))
        except (ArithmeticError, ValueError):  # the small numbers may be outside the semiring
            continue
        pairs.append(tree_leaves(a) + tree_leaves(b))
    if not pairs:
        return False
    inputs = [
        np.array(column, kind)
        for column, kind in zip(zip(*pairs, strict=True), tree_leaves(dtype) * 2, strict=True)
    ]
    return all(
        np.allclose(found, wanted, rtol=1e-6, atol=0, equal_nan=True)
        if found.dtype.kind == "f"
        else found.tolist() == list(wanted)
        for found, wanted in zip(evaluate(program, inputs), zip(*expected, strict=True), strict=True)
    )
