"""The kinds of number on which a recurrence is compiled: floats, wide floats and residues.

A recurrence is written with ``+``, ``*`` and ``/``. It is traced by calling it on the classes here, whose
operators record floating-point steps. The result is a set of programs for `replay.accumulate_backwards`:

========== ========================================== ==========================================
Program    Inputs, before the system's constants      Output
========== ========================================== ==========================================
add        two sums, and no constants                 their sum
onward     delta, the weight of the pair, sigma       own + delta
each score the weight of the pair, a sum, sigma       the score, as one float
========== ========================================== ==========================================
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.sweep.accumulate.crt import Residue
from semiring.backends.numba_backend.sweep.accumulate.wide_floats import WideFloat
from semiring.backends.sweeps.recurrence import Recurrence, Rule
from semiring.backends.tracing import Program
from semiring.backends.tracing.symbols import Recorder


class NumberSystem(NamedTuple):
    """How numbers are built from the floats that a kernel holds, and taken apart again.

    The first three functions take the floats of a number, and then the system's constants.
    """

    read_sum: Callable[..., Any]
    read_sigma: Callable[..., Any]
    read_weight: Callable[..., Any]
    sum_floats: Callable[[Any], tuple[Any, ...]]
    score_float: Callable[[Any], Any]
    sum_size: int
    sigma_size: int
    num_constants: int = 0
    adds_as_floats: bool = True
    """Whether two sums can be added float by float."""


def _itself(number: Any) -> Any:
    return number


FLOATS = NumberSystem(_itself, _itself, _itself, lambda x: (x,), _itself, sum_size=1, sigma_size=1)
WIDE_FLOATS = NumberSystem(
    WideFloat, WideFloat, WideFloat.of, WideFloat.parts, WideFloat.rounded, 2, 2, adds_as_floats=False
)
RESIDUES = NumberSystem(
    Residue.unreduced,
    Residue.with_inverse,
    Residue.unreduced,
    lambda x: (x.reduced(),),
    Residue.reduced,
    1,
    2,
    2,
)


@functools.cache
def backward_programs(recurrence: Recurrence, system: NumberSystem) -> Programs:
    """Trace a recurrence in a number system."""

    def read_rest(inputs: Iterator[Any], weight: Any, total: list[Any]) -> tuple[Any, Any, Any]:
        """Return sigma, the sum and own as numbers."""
        counted, constants = _take(inputs, system.sigma_size), _take(inputs, system.num_constants)
        sigma = system.read_sigma(*counted, *constants)
        own = recurrence.path_weight(system.read_weight(weight, *constants), sigma)
        return sigma, system.read_sum(*total, *constants), own

    def add(inputs: Iterator[Any]) -> tuple[Any, ...]:
        a, b = _take(inputs, system.sum_size), _take(inputs, system.sum_size)
        if system.adds_as_floats:
            return tuple(map(operator.add, a, b))
        return system.sum_floats(system.read_sum(*a) + system.read_sum(*b))

    def onward(inputs: Iterator[Any]) -> tuple[Any, ...]:
        total = _take(inputs, system.sum_size)
        _, delta, own = read_rest(inputs, next(inputs), total)
        return system.sum_floats(delta + own)

    def score(rule: Rule | None, of_own: bool = False) -> Program:
        # A kernel never runs a rule that is absent. Taking a product for it lets recurrences share kernels.
        def function(inputs: Iterator[Any]) -> tuple[Any]:
            weight = next(inputs)
            sigma, total, own = read_rest(inputs, weight, _take(inputs, system.sum_size))
            return (system.score_float((rule or operator.mul)(sigma, own if of_own else total)),)

        return record(function)

    return Programs(
        add=record(add),
        onward=record(onward),
        inner_score=score(recurrence.inner_score),
        source_score=score(recurrence.source_score),
        target_score=score(recurrence.target_score, of_own=True),
        edge_score=score(recurrence.edge_score),
    )


def record(function: Callable[[Iterator[Any]], tuple[Any, ...]]) -> Program:
    """Return the program of a function without branches, which draws as many float inputs as it needs."""
    recorder = Recorder()
    outputs = function(recorder.record("input", np.float64, number) for number in itertools.count())
    return Program(tuple(recorder.steps), tuple(output.index for output in outputs))


def _take(inputs: Iterator[Any], count: int) -> list[Any]:
    return list(itertools.islice(inputs, count))
