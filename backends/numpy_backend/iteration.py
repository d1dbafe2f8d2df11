"""The iteration by components on whole arrays.

A step takes all the components of one level, for a batch of starts at once. A start that reaches a component
reaches all of it, so each such pair gets a dense run of *slots*, and memory still follows the result.
"""

import heapq
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import OBJECT, Array, ArrayTree, take, tree_leaves
from semiring.backends.storage.forms import SparseStorage, scattered
from semiring.backends.storage.runs import ranges, run_firsts, stable_order, starts_of, sum_runs
from semiring.backends.storage.sparse import from_coordinates
from semiring.backends.sweeps.iteration import NO_PARENT, DivergenceCheck, Iteration, UnsettledError
from semiring.series import is_too_large

_BLOCK_ENTRIES, _FIRST_BATCH_CELLS = 1 << 19, 1 << 21


class _Entries(NamedTuple):
    """The element `values[k]` belongs to the start `rows[k]` and the vertex `vertices[k]`."""

    rows: Array
    vertices: Array
    values: ArrayTree

    def at(self, index: Array) -> "_Entries":
        return _Entries(self.rows[index], self.vertices[index], take(self.values, index))


class NumpyIteration(Iteration):
    """All waiting vertices take their turns at once, as in Jacobi's method."""

    def blocks(self, starts: SparseStorage) -> Iterator[SparseStorage]:
        first, count = 0, max(_FIRST_BATCH_CELLS // (self.system.size + self.system.inner.nnz + 1), 1)
        while first < starts.shape[0]:
            rows = np.arange(first, min(first + count, starts.shape[0]))
            block = self._sums(starts.sparse(self.system.layout, rows))
            yield block
            first, count = first + count, max(min(2 * count, count * _BLOCK_ENTRIES // (block.nnz + 1)), 1)

    def _sums(self, starts: SparseStorage) -> SparseStorage:
        system, found = self.system, []
        waiting: dict[int, list[_Entries]] = {}
        levels: list[int] = []

        def deliver(entries: _Entries) -> None:
            own = self._levels[entries.vertices]
            order = stable_order(own)
            for part in np.split(order, run_firsts(own[order])[1:]) if len(order) else ():
                level = int(own[part[0]])
                if level not in waiting:
                    heapq.heappush(levels, level)
                waiting.setdefault(level, []).append(entries.at(part))

        if not starts.nnz:
            return starts
        deliver(_Entries(starts.rows(), starts.columns, starts.values))
        while levels:
            arrived = self._joined(waiting.pop(heapq.heappop(levels)))
            found.append(self._settled(arrived))
            owners, heads, terms = self._extended(system.outer, found[-1].vertices, found[-1].values)
            deliver(_Entries(found[-1].rows[owners], heads, terms))
        return from_coordinates(system.layout, starts.shape, *self._joined(found))

    def _settled(self, arrived: _Entries) -> _Entries:
        """Return the final sums in the components of one level, given the terms that enter them."""
        system, layout, (members, firsts, places) = self.system, self.system.layout, self._members
        keys = arrived.rows * system.size + system.components[arrived.vertices]
        pairs, runs = np.unique(keys, return_inverse=True)
        rows, components = np.divmod(pairs, system.size)
        sizes = system.component_sizes[components]
        run_starts, vertices = starts_of(sizes), members[ranges(firsts[components], sizes)]
        active, gains, _ = self._grouped(run_starts[runs] + places[arrived.vertices], arrived.values)
        sums = scattered(layout, vertices.shape, active, gains)
        if (system.inner.starts[vertices + 1] > system.inner.starts[vertices]).any():
            sums = self._iterated(sums, active, gains, vertices, run_starts)
        return _Entries(np.repeat(rows, sizes), vertices, sums).at(np.flatnonzero(~layout.is_zero(sums)))

    def _iterated(
        self, sums: ArrayTree, active: Array, gains: ArrayTree, vertices: Array, run_starts: Array
    ) -> ArrayTree:
        """Pass on the `gains` of the `active` slots until no sum changes."""
        system, layout, places = self.system, self.system.layout, self._members[2]
        runs = np.repeat(np.arange(len(run_starts) - 1), np.diff(run_starts))
        parents, turns = np.full(len(vertices), NO_PARENT), np.zeros(len(run_starts) - 1, np.int64)
        all_gains, rounds, checked, check = layout.zeros(vertices.shape), 0, -1, None
        while len(active):
            rounds += 1
            if system.has_error_bound:
                all_gains = layout.put(all_gains, active, layout.add(all_gains[active], gains))
                if (gains <= layout.mul(all_gains[active], np.array(system.negligible_share(rounds)))).all():
                    break
            if check is None or runs[active[0]] != checked:  # the first run that is still busy is checked
                checked = runs[active[0]]
                check = DivergenceCheck(system, system.components[vertices[active[0]]])
            if check.is_due(int(turns[checked])):
                run, weights = slice(run_starts[checked], run_starts[checked + 1]), None
                if system.has_error_bound:
                    weights = sums[run].copy(), scattered(layout, vertices.shape, active, gains)[run]
                check.run(int(turns[checked]), vertices[run], parents[run], weights)
            np.add.at(turns, runs[active], 1)
            owners, heads, terms = self._extended(system.inner, vertices[active], gains)
            if not len(heads):
                break
            tails = active[owners]
            # A term that changes nothing by itself must not be taken for the cause of a change.
            slots = run_starts[runs[tails]] + places[heads]
            known = take(sums, slots)
            counts = np.flatnonzero(~layout.equal(layout.add(known, terms), known))
            active, gains, causes = self._grouped(slots[counts], take(terms, counts))
            parents[active] = vertices[tails[counts[causes]]]
            sums = layout.put(sums, active, layout.add(take(sums, active), gains))
            if not system.settles and _holds_a_huge_element(gains):
                raise UnsettledError
        return sums

    def _extended(
        self, arcs: SparseStorage, tails: Array, walks: ArrayTree
    ) -> tuple[Array, Array, ArrayTree]:
        """Extend `walks` by each arc out of their `tails`. Return the walks' positions, heads and values."""
        positions = arcs.positions_in(tails)
        owners = np.repeat(np.arange(len(tails)), arcs.starts[tails + 1] - arcs.starts[tails])
        factors = take(walks, owners), take(arcs.values, positions)
        terms = self.system.layout.mul(*(factors[::-1] if self.system.on_left else factors))
        return owners, arcs.columns[positions], terms

    def _grouped(self, slots: Array, terms: ArrayTree) -> tuple[Array, ArrayTree, Array]:
        """Return the distinct `slots`, the sum of the terms of each, and the position of its first term."""
        order = stable_order(slots)
        firsts = run_firsts(slots[order])
        return slots[order[firsts]], sum_runs(self.system.layout, take(terms, order), firsts), order[firsts]

    def _joined(self, parts: list[_Entries]) -> _Entries:
        rows, vertices, values = zip(*parts, strict=True)
        return _Entries(
            np.concatenate(rows), np.concatenate(vertices), self.system.layout.concatenate(values)
        )

    @cached_property
    def _members(self) -> tuple[Array, Array, Array]:
        """The vertices by component, where each component starts, and the place of each vertex in its own."""
        components = self.system.components
        members, firsts = stable_order(components), starts_of(self.system.component_sizes)
        places = np.empty(len(members), np.int64)
        places[members] = np.arange(len(members)) - firsts[components[members]]
        return members, firsts, places

    @cached_property
    def _levels(self) -> Array:
        """For each vertex, the most components that a walk can pass before it gets to that of the vertex."""
        components, outer = self.system.components, self.system.outer
        tails, heads = components[outer.rows()], components[outer.columns]
        order, levels = stable_order(tails), [0] * len(components)
        for tail, head in zip(tails[order].tolist(), heads[order].tolist(), strict=True):
            if levels[head] <= levels[tail]:
                levels[head] = levels[tail] + 1
        return np.asarray(np.array(levels, np.int64)[components])


def _holds_a_huge_element(planes: ArrayTree) -> bool:
    return any(array.dtype == OBJECT and any(map(is_too_large, array)) for array in tree_leaves(planes))
