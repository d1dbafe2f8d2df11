"""When compiling pays: the time that jobs have spent without their kernels.

This is the ski-rental rule. Kernels are compiled once the jobs that did without them have, between them,
taken about as long as compiling would. The time lost is then never much more than the time to compile.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Hashable

from semiring.backends.backend import Backend
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.registry import get_backend

# Kernels are used for a job that would take this many seconds without them. Less is needed once Numba has
# been imported, and nothing once smaller jobs have taken the last of these times between them.
_WORTH_IMPORTING, _WORTH_COMPILING, _WORTH_COMPILING_IN_ALL = 0.3, 0.03, 2.0
_SECONDS_PER_STEP = 3e-7

_seconds: defaultdict[Hashable, float] = defaultdict(float)


def spent_without(kernels: Hashable) -> float:
    """Return the estimated seconds spent so far without these kernels, or inf once they are loaded."""
    return _seconds[kernels]


def charge(kernels: Hashable, seconds: float) -> None:
    """Record that a job is about to spend this long without these kernels."""
    _seconds[kernels] += seconds


def mark_loaded(kernels: Hashable) -> None:
    """Record that these kernels are in memory, so that using them costs nothing more."""
    _seconds[kernels] = math.inf


def compiler_for(backend: Backend | None, steps: float) -> Compiler:
    """Return what runs loops of about this many `steps`. A `backend` of `None` is the automatic choice."""
    if backend is None and is_worth_compiling("loops of elimination", steps * _SECONDS_PER_STEP):
        backend = get_backend("numba")
    return (backend and backend._loop_compiler()) or interpreted


def is_worth_compiling(kernels: Hashable, seconds: float) -> bool:
    """Decide whether a job that would take `seconds` without `kernels` uses them, and record the choice."""
    least = _WORTH_COMPILING if "numba" in sys.modules else _WORTH_IMPORTING
    if seconds > least or spent_without(kernels) > _WORTH_COMPILING_IN_ALL:
        mark_loaded(kernels)
        return True
    charge(kernels, seconds)
    return False
