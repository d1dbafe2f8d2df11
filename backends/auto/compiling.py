"""When compiling pays: one rule for products, one for sweeps and one for elimination.

Each is a form of the ski-rental rule. Kernels are compiled once the jobs that did without them have, between
them, taken about as long as compiling would. The time lost is then never much more than the time to compile.
Each rule takes a key for the `kernels`, and the `seconds` that the job would take without them.
"""

import math
import sys
import warnings
from collections import defaultdict
from collections.abc import Hashable

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import get_backend

# The seconds to import Numba and compile a product, to compile once more, and of a job too small to count.
_FIRST_KERNEL, _FURTHER_KERNEL, _SMALL_PRODUCT = 0.6, 0.1, 0.002
# One sweep or elimination gets its kernels if it takes this long. The last holds once Numba is imported.
_LONG_SWEEP, _LONG_ELIMINATION, _LONG_ELIMINATION_AFTER_IMPORT = 0.05, 0.3, 0.03
# Any of them does once smaller ones have taken this long between them. Loading takes about a second.
_LONG_IN_ALL = 2.0
_SECONDS_PER_STEP = 3e-7

_seconds: defaultdict[Hashable, float] = defaultdict(float)


def pays_for_product(kernels: Hashable, seconds: float, planned_seconds: float = 0.0) -> bool:
    """Decide for a product, which may be part of a job that is planned, and record its time."""
    if max(seconds, planned_seconds) < _SMALL_PRODUCT:
        return False
    charge(kernels, seconds)
    price = _FURTHER_KERNEL if "numba" in sys.modules else _FIRST_KERNEL
    return max(spent_without(kernels), planned_seconds) >= price


def pays_for_sweep(kernels: Hashable, seconds: float) -> bool:
    """Decide for a sweep. This is asked several times for one job, so the caller records the choice."""
    return seconds > _LONG_SWEEP or spent_without(kernels) > _LONG_IN_ALL


def pays_for_elimination(kernels: Hashable, seconds: float) -> bool:
    """Decide for a stage of an elimination, and record the choice."""
    least = _LONG_ELIMINATION_AFTER_IMPORT if "numba" in sys.modules else _LONG_ELIMINATION
    if seconds > least or spent_without(kernels) > _LONG_IN_ALL:
        mark_loaded(kernels)
        return True
    charge(kernels, seconds)
    return False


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
    if backend is None and pays_for_elimination("loops of elimination", steps * _SECONDS_PER_STEP):
        backend = get_backend("numba")
    return (backend and backend._loop_compiler()) or interpreted


def can_compile(semiring: Semiring) -> bool:
    """Say whether there can be kernels for a semiring. Warn if not, although it declares a dtype."""
    objection = get_backend("numba")._unsupported_reason(semiring)
    if objection is not None and not isinstance(objection, NoMachineFormError):
        warn_uncompiled(semiring, objection)
    return objection is None


def warn_uncompiled(semiring: Semiring, reason: Exception) -> None:
    """Say, at the user's own line, why a declared dtype brings no speed."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("semiring.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{semiring!r} runs without compiled kernels: {reason}", RuntimeWarning, stacklevel=level)
