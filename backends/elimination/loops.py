"""Running plain loops over arrays of integers: compiled for a large job, and interpreted for a small one."""

import sys
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from semiring.backends.auto import compile_budget
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import tree_map
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.registry import get_backend
from semiring.backends.storage.csr import Compiler

# Kernels are used for a job that would take this many seconds without them. Less is needed once Numba has
# been imported, and nothing once smaller jobs have taken the last of these times between them.
_WORTH_IMPORTING, _WORTH_COMPILING, _WORTH_COMPILING_IN_ALL = 0.3, 0.03, 2.0
_SECONDS_PER_STEP = 3e-7
_STEPS_IN_A_PIECE = 1 << 24  # a compiled loop takes some hundredths of a second for these


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Stand in for a compiler. Python indexes a `memoryview` several times as fast as an array."""

    def viewed(argument: Any) -> Any:
        return argument.data if isinstance(argument, np.ndarray) else argument

    return lambda *arguments: function(*tree_map(viewed, arguments))


def run_in_pieces(loop: Callable[..., int], count: int, *arguments: Any) -> None:
    """Run a loop over `count` items in short pieces, so that little of it goes on after Ctrl-C.

    `loop(first, steps, *arguments)` starts at the item `first`, stops at the first item that it reaches
    after that many `steps`, and returns that item or else `count`.
    """
    first = 0
    while first < count:
        stop_if_abandoned()
        first = loop(first, _STEPS_IN_A_PIECE, *arguments)


def compiler_for(backend: Backend | None, steps: float) -> Compiler:
    """Return what runs loops of about this many `steps`. A `backend` of `None` is the automatic choice."""
    if backend is None and is_worth_compiling("loops of elimination", steps * _SECONDS_PER_STEP):
        backend = get_backend("numba")
    return (backend and backend._loop_compiler()) or interpreted


def is_worth_compiling(kernels: Hashable, seconds: float) -> bool:
    """Decide whether a job that would take `seconds` without `kernels` uses them, and record the choice."""
    least = _WORTH_COMPILING if "numba" in sys.modules else _WORTH_IMPORTING
    if seconds > least or compile_budget.spent_without(kernels) > _WORTH_COMPILING_IN_ALL:
        compile_budget.mark_loaded(kernels)
        return True
    compile_budget.charge(kernels, seconds)
    return False
