"""Running plain loops over arrays of integers: compiled for a large job, and interpreted for a small one."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from semiring.backends.auto import compile_budget
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import tree_map
from semiring.backends.registry import get_backend
from semiring.backends.storage.csr import Compiler

# Kernels are used for one job that would take the first of these times in seconds without them, or once
# smaller jobs have taken the second between them.
_WORTH_COMPILING, _WORTH_COMPILING_IN_ALL = 0.1, 2.0
_SECONDS_PER_STEP = 3e-7


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Stand in for a compiler. Python indexes a `memoryview` several times as fast as an array."""

    def viewed(argument: Any) -> Any:
        return argument.data if isinstance(argument, np.ndarray) else argument

    return lambda *arguments: function(*tree_map(viewed, arguments))


def compiler_for(backend: Backend | None, steps: float) -> Compiler:
    """Return what runs loops of about this many `steps`. A `backend` of `None` is the automatic choice."""
    if backend is None and is_worth_compiling("loops of elimination", steps * _SECONDS_PER_STEP):
        backend = get_backend("numba")
    return (backend and backend._loop_compiler()) or interpreted


def is_worth_compiling(kernels: Hashable, seconds: float) -> bool:
    """Decide whether a job that would take `seconds` without `kernels` uses them, and record the choice."""
    if seconds > _WORTH_COMPILING or compile_budget.spent_without(kernels) > _WORTH_COMPILING_IN_ALL:
        compile_budget.mark_loaded(kernels)
        return True
    compile_budget.charge(kernels, seconds)
    return False
