"""Branch-free programs, and running them on arrays."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.tracing.typed_call import cast_array
from semiring.errors import UnsupportedError


class UntraceableError(UnsupportedError):
    """A function does something that a program cannot express."""


class NotCompiledError(UntraceableError):
    """A kernel is not in the cache, and the job is too small to pay for compiling it."""


class Step(NamedTuple):
    """One instruction of a program, whose result has the type `dtype`.

    `operation` is "input", "constant", "cast", "where" or the name of a NumPy ufunc. `operands` are the
    positions of earlier steps, already of the type that the operation works in. An input holds its own number
    there instead, and a constant its bytes.
    """

    operation: str
    dtype: str
    operands: tuple[Any, ...]


class Program(NamedTuple):
    """Straight-line code: a list of steps, and the positions of those that are the results."""

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]


@functools.lru_cache(maxsize=256)
def with_factors_swapped(mul: Program) -> Program:
    """Return the program that computes b · a where `mul` computes a · b."""
    components = len(mul.outputs)
    steps = (
        step._replace(operands=((step.operands[0] + components) % (2 * components),))
        if step.operation == "input"
        else step
        for step in mul.steps
    )
    return Program(tuple(steps), mul.outputs)


def constant_value(step: Step) -> Any:
    return np.frombuffer(step.operands[0], step.dtype)[0]


def _power(base: Array, exponent: Array) -> Array:
    """C's `pow`. On some shapes of array NumPy takes a square root, which differs at -0.0 and -inf."""
    root_differs = (exponent == 0.5) & ((base == 0) | np.isinf(base))
    return np.asarray(np.power(np.where(root_differs, abs(base), base), exponent))


def evaluate(program: Program, inputs: Sequence[Array]) -> list[Array]:
    """Run a program on NumPy arrays, one for each input, and return an array for each output."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for step in program.steps:
            if step.operation == "input":
                values.append(inputs[step.operands[0]])
            elif step.operation == "constant":
                values.append(constant_value(step))
            elif step.operation == "cast":
                values.append(cast_array(values[step.operands[0]], step.dtype))
            elif step.operation == "power":
                values.append(_power(*(values[operand] for operand in step.operands)))
            else:
                values.append(getattr(np, step.operation)(*(values[operand] for operand in step.operands)))
    shape = np.broadcast_shapes(*(array.shape for array in inputs))
    return [np.broadcast_to(values[output], shape) for output in program.outputs]
