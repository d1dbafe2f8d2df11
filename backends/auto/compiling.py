"""The one rule that says whether a job gets compiled kernels: ski rental.

A job can always do without kernels, at the price of its own time. Kernels on disk are loaded once that
price, for this job or for the jobs so far, has reached the cost of loading. Missing ones are compiled once
it has reached the cost of compiling. The time lost is then never much more than the cost itself.

Only trying tells which kernels a job needs, and so whether they are on disk. A job that does not pay for
compiling therefore runs with the compiler forbidden, and starts again without kernels if one is missing.
"""

import contextlib
import enum
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semiring import Semiring
from semiring.backends import numba_backend
from semiring.backends.auto import unit_costs
from semiring.backends.backend import Backend
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.threads import may_compile
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import get_backend
from semiring.backends.tracing import NotCompiledError

_Result = TypeVar("_Result")

_LATER_RUNS = 10
"""Compiled kernels stay on disk, so a job pays for them if this many runs of it would."""
_REPEATS, _REPEATS_FOR_LOADING = 3, 10
"""Jobs that have been repeated are likely to go on, so their time counts this often. Little is lost by
loading too soon."""


class Kernels(NamedTuple):
    """The kernels in one `module` of the numba backend. Each `variant` is compiled separately."""

    module: str
    seconds_to_compile: float
    variant: Hashable = None

    def of(self, *variant: Hashable) -> "Kernels":
        return Kernels(self.module, self.seconds_to_compile, variant)


LOOPS = Kernels("jit", unit_costs.COMPILING_A_LOOP)
PRODUCTS = Kernels("matmul.product", unit_costs.COMPILING_A_PRODUCT)
SPARSE_PRODUCTS = Kernels("sparse.launching", unit_costs.COMPILING_A_PRODUCT)
CHAINS = Kernels("chain.solver", unit_costs.COMPILING_A_PRODUCT)
ELIMINATION = Kernels("elimination", unit_costs.COMPILING_A_PRODUCT)
ITERATION = Kernels("sweep.iteration", unit_costs.COMPILING_A_SWEEP)
SWEEPS = Kernels("sweep.sweeper", unit_costs.COMPILING_A_SWEEP)
SECOND_SCHEDULE = Kernels("sweep.sweeper", unit_costs.COMPILING_A_SWEEP, "dataflow")
PAIR_SEARCH = Kernels("bidirectional", unit_costs.COMPILING_A_SWEEP)
ROUTING = Kernels("jit", unit_costs.COMPILING_A_HIERARCHY, "routing")
HIERARCHY = Kernels("jit", unit_costs.COMPILING_A_HIERARCHY)
"""Loading these after the searches' counts as free, so that a job that is repeated keeps its method."""


class Access(enum.IntEnum):
    """What a job pays for: no kernels, those that are compiled already, or any."""

    NONE = 0
    CACHED = 1
    ANY = 2


_saved: defaultdict[Kernels, float] = defaultdict(float)
"""The estimated seconds that each kind of kernels has saved the jobs so far, or would have."""


def access(kernels: Kernels, seconds: float) -> Access:
    """Return what a job pays for, if the kernels would save it this many `seconds`."""
    if seconds <= 0:
        return Access.NONE
    to_import = 0.0 if "numba" in sys.modules else unit_costs.IMPORT_OF_NUMBA
    if max(_LATER_RUNS * seconds, _REPEATS * _saved[kernels]) >= kernels.seconds_to_compile + to_import:
        return Access.NONE if numba_backend.jit_disabled_error() else Access.ANY
    if numba_backend.is_imported(kernels.module):
        to_load = 0.0
    else:
        to_load = unit_costs.FURTHER_LOAD if numba_backend.is_imported("jit") else unit_costs.FIRST_LOAD
    gain = seconds + _REPEATS_FOR_LOADING * _saved[kernels]
    if to_import and gain >= to_load and numba_backend.loads_through_numba():
        to_load += to_import
    return Access.NONE if gain < to_load or numba_backend.jit_disabled_error() else Access.CACHED


def claim(kernels: Kernels, seconds: float, planned_seconds: float = 0.0) -> Access:
    """Return `access` for a job that is about to run, and count it. It may be part of a planned one."""
    granted = access(kernels, max(seconds, planned_seconds))
    _saved[kernels] += max(seconds, 0.0)
    return granted


@contextlib.contextmanager
def allowing(granted: Access) -> Iterator[None]:
    """In this block a missing kernel raises `NotCompiledError`, unless the job pays for compiling it."""
    token = may_compile.set(granted is Access.ANY)
    try:
        yield
    finally:
        may_compile.reset(token)


def attempt(granted: Access, job: Callable[[], _Result]) -> _Result | None:
    """Run a `job` on kernels, or return `None` if it has no access to all that it needs.

    The job must be safe to break off and to do again in another way.
    """
    if granted:
        with contextlib.suppress(NotCompiledError), allowing(granted):
            return job()
    return None


class Candidate(NamedTuple):
    """A `backend` to try, and the kernels that it may use."""

    backend: Backend
    granted: Access = Access.ANY

    @staticmethod
    def named(name: str, granted: Access = Access.ANY) -> "Candidate":
        return Candidate(get_backend(name), granted)


def compiler_for(backend: Backend | None, steps: float, kernels: Kernels = LOOPS) -> Compiler:
    """Return what runs loops of about this many `steps`. A `backend` of `None` is the automatic choice."""
    if backend is not None:
        return backend._loop_compiler() or interpreted
    return loop_compiler_with(claim(kernels, steps * unit_costs.INTERPRETED_STEP)) or interpreted


def loop_compiler_with(granted: Access) -> Compiler | None:
    """Return the compiler of loops that this access allows, if any."""
    compiler = get_backend("numba")._loop_compiler() if granted else None
    return partial(_cached_or_interpreted, compiler) if compiler and granted is Access.CACHED else compiler


def _cached_or_interpreted(compiler: Compiler, loop: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        with contextlib.suppress(NotCompiledError), allowing(Access.CACHED):
            return compiler(loop)(*arguments)
        return interpreted(loop)(*arguments)

    return run


def if_it_pays(kernels: Kernels, seconds: float, job: Callable[[], _Result]) -> _Result | None:
    """Run a part of a compiled job that would save these `seconds`, or return `None` if it is not worth it.

    Its kernels are used if they are cached. Missing ones must pay for themselves, whatever the job pays for.
    """
    granted = max(claim(kernels, seconds), Access.CACHED)
    return attempt(granted if may_compile.get() else Access.CACHED, job)


def thrifty(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop of linear time for a compiled job. It runs in Python until compiling it pays."""
    compiler = get_backend("numba")._loop_compiler()
    if compiler is None:  # the job has used up the spare room under `ulimit` since it began
        return interpreted(loop)

    def run(*arguments: Any) -> Any:
        with contextlib.suppress(NotCompiledError), allowing(Access.CACHED):
            return compiler(loop)(*arguments)
        steps = max(len(argument) for argument in arguments if isinstance(argument, np.ndarray))
        seconds = steps * unit_costs.INTERPRETED_STEP
        found = if_it_pays(LOOPS.of(loop), seconds, lambda: [compiler(loop)(*arguments)])
        return interpreted(loop)(*arguments) if found is None else found[0]

    return run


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
