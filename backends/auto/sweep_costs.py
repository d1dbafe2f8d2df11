"""Which backend sweeps: the one that was named, else the one that should finish first."""

from collections import defaultdict
from types import NoneType
from typing import NamedTuple

from multipledispatch import Dispatcher

from semiring import Semiring
from semiring.backends.auto.matmul_costs import warn_uncompiled
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import ArrayTree, holds_objects
from semiring.backends.elements.layouts import layout_of
from semiring.backends.execution.threads import import_off_main_thread
from semiring.backends.flint_backend import FlintBackend
from semiring.backends.numba_backend import NumbaBackend, check_jit, jit_disabled_error
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.numpy_backend import NumpyBackend
from semiring.backends.python_backend.sweep import Sweeper
from semiring.backends.registry import check_support, get_backend, resolve_backend, unsupported_error
from semiring.backends.sweeps.interface import EdgeList, Job
from semiring.errors import UnsupportedError

# Rough costs in seconds: to start, for each source and arc, and for each level of a search.
_COSTS = {"python": (4e-4, 2.8e-7, 0.0), "numpy": (7e-4, 9e-8, 1e-4), "numba": (7e-4, 0.0, 0.0)}
_DISTANCES_ALONE = 0.3
_WORTH_COMPILING = 0.05
_WORTH_COMPILING_IN_ALL = 2.0

SWEEPERS = Dispatcher("sweeper")


def _register(backend: type[Backend], module: str, name: str) -> None:
    SWEEPERS.add((backend,), lambda _: getattr(import_off_main_thread(f"semiring.backends.{module}"), name))


_register(Backend, "python_backend.sweep", "Sweeper")
_register(NumpyBackend, "numpy_backend.sweep", "NumpySweeper")
_register(FlintBackend, "flint_backend.sweep", "FlintSweeper")
_register(NumbaBackend, "numba_backend.sweep.sweeper", "NumbaSweeper")


class _Kernels(NamedTuple):
    """Jobs that agree in these share their compiled code."""

    job: Job
    weighted: bool
    semiring: type | str


_interpreted: defaultdict[_Kernels, float] = defaultdict(float)
"""The time spent without these kernels so far; infinite once they are loaded."""


def sweeper_class(backend: Backend) -> type[Sweeper]:
    return SWEEPERS(backend)  # type: ignore[no-any-return]


def likely_backend(name: str | None, job: Job, graph: EdgeList, sources: int) -> Backend:
    """The backend that `choose_sweeper` would take if there were no semiring."""
    return resolve_backend(name) or get_backend(_quickest(_kernels(job, graph, None), graph, sources)[0])


def choose_sweeper(
    name: str | None,
    job: Job,
    graph: EdgeList,
    sources: int,
    semiring: Semiring | None,
    values: ArrayTree,
    rounds: int,
) -> tuple[Sweeper, str]:
    """A sweeper that can do `job`, and the name of its backend."""
    kernels, named = _kernels(job, graph, semiring), resolve_backend(name)

    def on(backend: Backend) -> tuple[Sweeper, str]:
        make_sweeper = sweeper_class(backend)
        if isinstance(backend, NumbaBackend):
            check_jit()
        sweeper = make_sweeper(graph, semiring, values)
        sweeper.check(job, rounds)
        if isinstance(backend, NumbaBackend):
            _interpreted[kernels] = float("inf")
        return sweeper, backend.name

    if named is not None:
        if semiring is not None:
            check_support(named, semiring)
        try:
            return on(named)
        except UnsupportedError as error:
            task = f"sweep, since {error}" if semiring is None else f"sweep over {semiring!r}, since {error}"
            raise unsupported_error(
                named, task, lambda other: other.supports(semiring) if semiring else True
            ) from None
    best, interpreted = _quickest(kernels, graph, sources)
    if best == "numba" and (semiring is None or _has_numbers(semiring)):
        try:
            return on(get_backend(best))
        except NoMachineFormError:
            pass
        except UnsupportedError as error:
            assert semiring is not None
            warn_uncompiled(semiring, error)
    _interpreted[kernels] += _seconds(interpreted, kernels, graph, sources)
    return on(get_backend(interpreted))


def _kernels(job: Job, graph: EdgeList, semiring: Semiring | None) -> _Kernels:
    return _Kernels(job, graph.lengths is not None, getattr(semiring, "name", type(semiring)))


def _seconds(backend: str, kernels: _Kernels, graph: EdgeList, sources: int) -> float:
    start, step, level = _COSTS[backend]
    levels = graph.size / max(graph.num_arcs / (graph.size + 1), 1) ** 2  # on the safe side
    work = step * sources * (graph.num_arcs + 2 * graph.size) + level * levels
    return start + work * (_DISTANCES_ALONE if kernels.job == "sweep" and kernels.semiring is NoneType else 1)


def _quickest(kernels: _Kernels, graph: EdgeList, sources: int) -> tuple[str, str]:
    """The best backend, and the best one that needs no compiler.

    Loading kernels takes about a second and compiling them several. Small jobs put that off until, between
    them, they have taken about as long.
    """
    interpreted = min("python", "numpy", key=lambda backend: _seconds(backend, kernels, graph, sources))
    seconds = _seconds(interpreted, kernels, graph, sources)
    worthwhile = seconds > _WORTH_COMPILING or _interpreted[kernels] > _WORTH_COMPILING_IN_ALL
    if worthwhile and seconds > _seconds("numba", kernels, graph, sources) and jit_disabled_error() is None:
        return "numba", interpreted
    return interpreted, interpreted


def _has_numbers(semiring: Semiring) -> bool:
    """Whether the elements lie in arrays of numbers, which rules out a needless import of the compiler."""
    return not holds_objects(layout_of(semiring).zeros())
