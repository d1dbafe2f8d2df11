"""The iteration by components on Python objects. This is the readable reference."""

import heapq
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import objects
from semiring.backends.elements.approximate import scalar_layout
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.runs import starts_of
from semiring.backends.sweeps.iteration import NO_PARENT, DivergenceCheck, Iteration, System, UnsettledError
from semiring.elements import same
from semiring.series import is_too_large

_BLOCK_ENTRIES = 1 << 14

Sums = dict[int, Any]


class PythonIteration(Iteration):
    """One call for each product and sum. A subclass may compute on other objects than the elements."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._layout = scalar_layout(system.layout)
        self._components = system.components.tolist()
        self._inner, self._outer = self._rows(system.inner), self._rows(system.outer)

    def blocks(self, starts: SparseStorage) -> Iterator[SparseStorage]:
        like, _ = self._layout.align(starts.values, self.system.outer.values)
        scalars = self._scalars(self._layout.scalar_semiring(like))
        lengths, columns, sums = [], list[int](), list[Any]()
        for number, start in enumerate(self._rows(starts), 1):
            row = self._sums(scalars, dict(start))
            reached = sorted(row)
            lengths.append(len(reached))
            columns += reached
            sums += map(row.__getitem__, reached)
            if len(columns) >= _BLOCK_ENTRIES or number == starts.shape[0]:
                values = self._layout.pack(objects(self._elements(sums)), like)
                block = SparseStorage(
                    starts_of(np.array(lengths)), np.array(columns), values, len(self._inner)
                )
                yield block.with_values(self.system.layout, values)
                lengths, columns, sums = [], [], []

    def _sums(self, scalars: Semiring, sums: Sums) -> Sums:
        """Extend the start `sums` by all walks."""
        components, add, extend, zero = self._components, scalars.add, self._extender(scalars), scalars.zero
        waiting = sorted((components[vertex], vertex) for vertex in sums)
        while waiting:
            component, vertex = heapq.heappop(waiting)
            members = [vertex]
            if self._inner[vertex]:
                while waiting and waiting[0][0] == component:
                    members.append(heapq.heappop(waiting)[1])
                members = self._settle(scalars, sums, members, DivergenceCheck(self.system, component))
            for tail in members:
                total = sums[tail]
                for head, value in self._outer[tail]:
                    if head not in sums:
                        heapq.heappush(waiting, (components[head], head))
                    sums[head] = add(sums.get(head, zero), extend(total, value))
        return sums

    def _settle(self, scalars: Semiring, sums: Sums, entered: list[int], check: DivergenceCheck) -> list[int]:
        """Pass gains on within one component until no sum changes. Return the vertices that were reached."""
        system, add, extend, zero = self.system, scalars.add, self._extender(scalars), scalars.zero
        gains, parents = {vertex: sums[vertex] for vertex in entered}, dict.fromkeys(entered, NO_PARENT)
        all_gains: Sums = {}
        turns = rounds = 0
        while gains:
            rounds += 1
            if system.has_error_bound and self._are_negligible(scalars, gains, all_gains, rounds):
                break
            if check.is_due(turns):
                weights = [
                    np.array([known.get(v, zero) for v in parents]) for known in (sums, gains) if all_gains
                ]
                vertices, links = np.array(list(parents)), np.array(list(parents.values()))
                check.run(turns, vertices, links, (weights[0], weights[1]) if weights else None)
            turns += len(gains)
            for tail in list(gains):
                gain = gains.pop(tail)
                if not system.settles and is_too_large(gain):
                    raise UnsettledError
                for head, value in self._inner[tail]:
                    known, term = sums.get(head, zero), extend(gain, value)
                    total = add(known, term)
                    if not same(total, known):
                        sums[head], parents[head] = total, tail
                        gains[head] = add(gains.get(head, zero), term)
        return list(parents)

    def _are_negligible(self, scalars: Semiring, gains: Sums, all_gains: Sums, rounds: int) -> bool:
        """Add the waiting `gains` to those of earlier rounds, and test the bound on the error."""
        share = self.system.negligible_share(rounds)
        for vertex, gain in gains.items():
            all_gains[vertex] = scalars.add(all_gains.get(vertex, scalars.zero), gain)
        return all(gain <= scalars.mul(all_gains[vertex], share) for vertex, gain in gains.items())

    def _extender(self, scalars: Semiring) -> Callable[[Any, Any], Any]:
        """Return the function that extends the value of a walk by that of an arc."""
        mul = scalars.mul
        return (lambda walk, arc: mul(arc, walk)) if self.system.on_left else mul

    def _rows(self, matrix: SparseStorage) -> list[list[tuple[int, Any]]]:
        values = self._operands(self._layout.decode(matrix.values).tolist())
        entries = list(zip(matrix.columns.tolist(), values, strict=True))
        return [entries[first:end] for first, end in pairwise(matrix.starts.tolist())]

    def _scalars(self, semiring: Semiring) -> Semiring:
        """Return the semiring to compute in."""
        # Python's floats are doubles already, and a call through the declared type costs far more.
        return self.system.layout.semiring if self.system.in_doubles else semiring

    def _operands(self, elements: list[Any]) -> list[Any]:
        return elements

    def _elements(self, results: list[Any]) -> list[Any]:
        return results
