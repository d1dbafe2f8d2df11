"""The closure as a sparse matrix, by an iteration from each row.

Where cycles add to the sums, the iteration would be slow or would never end. But the block of each strongly
connected component is full in the result, so elimination can close those blocks within the same memory. With
D for the blocks and N for the other entries, A* = D* (N D*)*, and that leaves an acyclic graph to iterate on.
"""

import numpy as np

from semiring.algorithms.linalg.cycles import renumbered
from semiring.algorithms.linalg.elimination.factorization import result
from semiring.algorithms.linalg.elimination.plan import bytes_per_entry
from semiring.algorithms.linalg.iteration import iterate, system_of
from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.reading import sparse_of
from semiring.backends.registry import checked_backend
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.runs import ranges, run_firsts, stable_order
from semiring.backends.storage.sparse import from_coordinates
from semiring.backends.sweeps.iteration import System, unit_rows
from semiring.errors import DivergenceError

_ADVICE = "solve() gives some of its columns, and all_pairs() with sources= some of its rows"
_SAMPLED_ROWS, _IGNORED_ROWS = 32, 3
_COLUMN_BYTES, _LEAST_ENTRY_BYTES = 4, 10  # an entry is held twice while the rows are joined
_BYTES_TO_PLACE_A_BLOCK_ENTRY = 96


@trace_cache()
def sparse_closure(matrix: Matrix) -> Matrix:
    """Do the work of `Matrix.closure` with ``sparse=True``."""
    layout, size, entries = layout_of(matrix.semiring), len(matrix), sparse_of(matrix)
    backend, budget = checked_backend(matrix._pinned, matrix.semiring), Budget(None, "the closure", _ADVICE)
    system = system_of(layout, entries, backend, on_left=False)
    in_blocks = int(np.square(system.component_sizes).sum())
    budget.check(in_blocks * (_LEAST_ENTRY_BYTES if system.settles else _BYTES_TO_PLACE_A_BLOCK_ENTRY))
    if not system.settles:
        system = _with_closed_components(system, matrix, backend)
    _check_room(system, size, backend, budget)
    sums, ran = iterate(system, unit_rows(system, np.arange(size)), backend, budget)
    if system.size > size:
        sums = sums.kept(sums.columns >= size)
        sums = SparseStorage(sums.starts, sums.columns - size, sums.values, size)
    return result(matrix.semiring, sums, matrix._pinned, ran)


def _check_room(system: System, size: int, backend: Backend | None, budget: Budget) -> None:
    """Refuse a closure that a sample of its rows shows to be far too large, before the work is done.

    The longest rows of the sample are left out, since a rare long row would be taken for many.
    """
    most = 2 * size * system.size * (_COLUMN_BYTES + bytes_per_entry(system.outer.values))
    room = budget.room(most)
    if room is None or most <= room or size <= _SAMPLED_ROWS:
        return
    rows = np.sort(np.random.default_rng(0).choice(size, _SAMPLED_ROWS, replace=False))
    sample, _ = iterate(system, unit_rows(system, rows), backend, budget)
    entries = int(np.sort(sample.row_lengths())[:-_IGNORED_ROWS].sum()) * size // _SAMPLED_ROWS
    budget.check(entries * sample.size_in_memory(system.layout) // max(sample.nnz, 1))


def _with_closed_components(system: System, matrix: Matrix, backend: Backend | None) -> System:
    """Return an acyclic system in which a walk enters a component at vertex v and leaves it at v + n."""
    layout, size, outer = system.layout, system.size, system.outer
    is_cyclic = system.inner.row_lengths() > 0
    plain = np.flatnonzero(~is_cyclic)
    parts = [
        (outer.rows() + size, outer.columns, outer.values),
        (plain, plain + size, layout.full(plain.shape, layout.semiring.one)),
    ]
    classes = np.ceil(np.log2(system.component_sizes))[system.components]
    for size_class in np.unique(classes[is_cyclic]):
        rows, columns, values = _closed_blocks(
            system, matrix, np.flatnonzero(is_cyclic & (classes == size_class))
        )
        parts.append((rows, columns + size, values))
    tails, heads, planes = zip(*parts, strict=True)
    cells = np.concatenate(tails), np.concatenate(heads)
    arcs = from_coordinates(layout, (2 * size, 2 * size), *cells, layout.concatenate(planes))
    return system_of(layout, arcs, backend, on_left=False)


def _closed_blocks(system: System, matrix: Matrix, vertices: Array) -> tuple[Array, Array, ArrayTree]:
    """Return the entries of the closures of some components of like sizes, given their `vertices`.

    One elimination serves them all: column k of its right side stands for the k-th vertex of each.
    """
    layout, semiring = system.layout, matrix.semiring
    vertices = vertices[stable_order(system.components[vertices])]
    components, positions = system.components[vertices], np.arange(len(vertices))
    firsts, sizes = run_firsts(components), system.component_sizes[components]
    own_firsts = np.repeat(firsts, sizes[firsts])
    ones = layout.full(positions.shape, semiring.one)
    units = from_coordinates(
        layout, (len(vertices), int(sizes.max())), positions, positions - own_firsts, ones
    )
    blocks = wrap(semiring, system.inner, matrix._pinned)[vertices, vertices]
    try:
        closed = planes_of(blocks.solve(wrap(semiring, units), method="elimination"))
    except DivergenceError as error:
        raise renumbered(error, lambda rows: vertices[rows].tolist()) from None
    rows, columns = np.repeat(positions, sizes), ranges(own_firsts, sizes)
    return vertices[rows], vertices[columns], take(closed, (rows, columns - own_firsts[rows]))
