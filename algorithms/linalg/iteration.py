"""Products with a closure by iteration: running a backend's `Iteration`, and checking what it gives."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from semiring import LogSumExp
from semiring.algorithms.linalg.cycles import renumbered, with_rows
from semiring.backends.arrays import ArrayTree
from semiring.backends.auto.compiling import Access, Candidate, allowing, compiler_for
from semiring.backends.auto.iteration_costs import iterating_backend, passes_before_compiling
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.convergence import absolute_values, without_signs
from semiring.backends.elements.float_range import check_overflow, logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.operations.reading import check_float_underflow
from semiring.backends.registry import AUTO, get_backend, report_fallback
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.sparse import from_coordinates, stacked
from semiring.backends.sweeps.iteration import (
    IterationBySweeper,
    OutOfPassesError,
    System,
    UnsettledError,
    passes_allowed,
)
from semiring.backends.tracing import UntraceableError
from semiring.errors import DivergenceError, UnsupportedError
from semiring.hints import argument

_STEPS_PER_ARC = 3  # of the search for the components
_COPIES = 2  # the blocks of a result, and the whole


def system_of(layout: Layout, arcs: SparseStorage, backend: Backend | None, *, on_left: bool) -> System:
    """Find the components of a square matrix. A `backend` of `None` is the automatic choice."""
    system = System.of(layout, arcs, compiler_for(backend, _STEPS_PER_ARC * (arcs.nnz + arcs.shape[0])))
    passes = passes_allowed(layout.semiring, system.size, system.settles)
    return replace(system, on_left=on_left, max_passes=passes)


def iterate(
    system: System,
    starts: SparseStorage,
    backend: Backend | None,
    budget: Budget,
    advance: Callable[[int], object] = lambda rows: None,
) -> tuple[SparseStorage, str]:
    """Return the sums over all walks for each row of `starts`, and the name of the backend that ran.

    `advance` hears of each number of rows that are finished.
    """
    layout = system.layout
    factors = layout.concatenate([system.inner.values, system.outer.values, starts.values])
    if system.inner.nnz and isinstance(layout, RealLayout) and (factors < 0).any():
        return _with_signs(system, starts, backend, budget, advance)
    if not system.settles and absolute_values(layout, system.inner.values) is not None:
        raise UnsupportedError(
            f"in {layout.semiring!r} the iteration cannot tell whether a sum with negative weights "
            "converges, since its terms may cancel; pass " + argument("method", "elimination")
        )
    try:
        system.check_some_cycle()
        sums, ran = _on_a_backend(system, starts, backend, budget, advance)
    except DivergenceError as error:
        raise _explained(system, error) from None
    check_overflow(layout, sums.values, factors)
    _check_underflow(system, starts, sums, factors, budget)
    return sums, ran


def _on_a_backend(
    system: System,
    starts: SparseStorage,
    backend: Backend | None,
    budget: Budget,
    advance: Callable[[int], object],
) -> tuple[SparseStorage, str]:
    """A backend without an iteration, or whose numbers the sums outgrow, leaves the work to Python."""
    reported = 0

    def run(runner: Backend, system: System = system) -> SparseStorage:
        nonlocal reported
        make_iteration = runner._iteration() or partial(IterationBySweeper, runner.sweeper)
        blocks, rows, size = [], 0, 0
        for block in make_iteration(system).blocks(starts):
            blocks.append(block)
            rows, size = rows + block.shape[0], size + block.size_in_memory(system.layout)
            budget.check(_COPIES * size)
            if rows > reported:
                advance(rows - reported)
                reported = rows
        return stacked(system.layout, blocks, system.size)

    chosen, granted = Candidate(backend) if backend else iterating_backend(system, starts)
    if granted:
        with contextlib.suppress(UntraceableError), allowing(granted):
            return run(chosen), chosen.name
    if granted is not Access.ANY and (passes := passes_before_compiling(system, starts.shape[0])):
        with contextlib.suppress(OutOfPassesError):
            return run(get_backend("python"), replace(system, max_passes=passes)), "python"
        with contextlib.suppress(UntraceableError):
            return run(get_backend("numba")), "numba"
        return run(chosen), chosen.name
    report_fallback(AUTO if backend is None else backend.name, "python", "the iteration")
    return run(get_backend("python")), "python"


def _explained(system: System, error: DivergenceError) -> DivergenceError:
    cycle = [int(row) for row in error.cycle]  # type: ignore[call-overload]
    if isinstance(error, UnsettledError):
        error = UnsettledError(
            f"the sums in {system.layout.semiring!r} do not settle, or do so too slowly for the iteration; "
            "if they have a limit, "
            + argument("method", "elimination")
            + " finds it through the semiring's star"
        )
    return with_rows(error, cycle[::-1] if system.on_left else cycle) if cycle else error


def _with_signs(
    system: System,
    starts: SparseStorage,
    backend: Backend | None,
    budget: Budget,
    advance: Callable[[int], object],
) -> tuple[SparseStorage, str]:
    """Sum the positive and the negative walks apart, since the bound on the error needs terms of one sign.

    Vertex v + n stands for v after an odd number of minus signs. The two sums converge exactly if the sum
    with its signs dropped does.
    """
    layout, size, arcs = system.layout, system.size, (system.inner, system.outer)
    tails = np.concatenate([part.rows() for part in arcs])
    heads = np.concatenate([part.columns for part in arcs]).astype(np.int64)
    values = np.concatenate([part.values for part in arcs])
    flips = size * (values < 0)
    cells = np.append(tails, tails + size), np.append(heads + flips, heads + size - flips)
    doubled = from_coordinates(layout, (2 * size, 2 * size), *cells, np.tile(np.abs(values), 2))
    unsigned = replace(
        system_of(layout, doubled, backend, on_left=system.on_left),
        max_passes=system.max_passes,
        tolerance=system.tolerance,
    )
    shape, columns = (starts.shape[0], 2 * size), starts.columns + size * (starts.values < 0)
    both = from_coordinates(layout, shape, starts.rows(), columns, np.abs(starts.values))
    try:
        sums, ran = iterate(unsigned, both, backend, budget, advance)
    except DivergenceError as error:
        error = renumbered(error, lambda rows: _simple_cycle([row % size for row in rows]))
        if not (values < 0).any():
            raise error from None
        with without_signs():
            raise error from None
    signed = np.where(sums.columns < size, sums.values, -sums.values)
    return from_coordinates(layout, starts.shape, sums.rows(), sums.columns % size, signed), ran


def _simple_cycle(closed_walk: list[int]) -> list[int]:
    """Return the first cycle that a closed walk completes."""
    places: dict[int, int] = {}
    for place, vertex in enumerate(closed_walk):
        if places.setdefault(vertex, place) != place:
            return closed_walk[places[vertex] : place]
    return closed_walk


def _check_underflow(
    system: System, starts: SparseStorage, sums: SparseStorage, factors: ArrayTree, budget: Budget
) -> None:
    def in_logarithms(_: Matrix) -> Matrix:
        layout = layout_of(LogSumExp())
        inner, outer, logs = (
            part.with_values(layout, logarithms(part.values)) for part in (system.inner, system.outer, starts)
        )
        found, _ran = iterate(replace(system, layout=layout, inner=inner, outer=outer), logs, None, budget)
        return wrap(LogSumExp(), found)

    semiring = system.layout.semiring
    check_float_underflow(wrap(semiring, sums), wrap(semiring, factors), in_logarithms)
