"""A semiring's sum over the shortest paths of one pair, from the arcs that those paths take."""

import contextlib
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.results import PathCounts
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.backends.primitives import Array, Routing, ones_vector, scalar_arithmetic
from semiring.errors import UnsupportedError, ZeroCycleError
from semiring.hints import argument


class PairSums:
    """The sums of a `problem` whose sources are all the vertices. `method` is the one that was asked for."""

    def __init__(self, problem: ShortestPathProblem, routing: Routing, method: str) -> None:
        self.problem, self.routing, self.method = problem, routing, method
        assert problem.path_semiring is not None
        self._values: list[Any] | None = None
        self.semiring: Semiring
        if problem.values is None:
            self.semiring, _ = scalar_arithmetic(ones_vector(1, problem.path_semiring))
        else:
            self.semiring, values = scalar_arithmetic(problem.values)
            self._values = values if problem.network.directed else values * 2
        self._tolerances: dict[int, float] = {}

    def of(self, source: int, target: int) -> Any:
        """Return the sum for two vertices of the network."""
        tolerance = self._tolerance_from(source)
        if self.problem.network.owners(source) == target:  # type: ignore[arg-type]
            return self.semiring.one
        arcs = self.routing.tight_arcs(source, target, tolerance)
        if arcs is None:
            return self._by_sweep(source, target)
        return self._along(arcs, source, target) if len(arcs) else self.semiring.zero

    def _tolerance_from(self, source: int) -> float:
        """Return the tolerance that has any effect. Raise if the source reaches a cycle of length 0."""
        if self._tolerance_from_all is not None:
            return self._tolerance_from_all
        if source not in self._tolerances:
            edges, _ = johnson_reweight(self.problem.network, np.array([source]), counting=True)
            self._tolerances[source] = edges.tolerance
        return self._tolerances[source]

    @cached_property
    def _tolerance_from_all(self) -> float | None:
        with contextlib.suppress(ZeroCycleError):
            return self.problem.reweighted.edges.tolerance
        return None

    def _along(self, arcs: Array, source: int, target: int) -> Any:
        """Pass the sums along the arcs, each vertex's once all the arcs into it have brought theirs."""
        semiring, values = self.semiring, self._values
        tails, heads = self.routing.tails[arcs].tolist(), self.routing.heads[arcs].tolist()
        if values is None and len(set(heads)) == len(heads):  # there is one path
            return semiring.one
        leaving, missing = defaultdict(list), Counter(heads)
        for arc, tail, head in zip(arcs.tolist(), tails, heads, strict=True):
            leaving[tail].append((head, arc))
        terms, ready = defaultdict(list, {source: [semiring.one]}), [source]
        for tail in ready:
            total = reduce(semiring.add, terms.pop(tail))
            for head, arc in leaving[tail]:
                terms[head].append(total if values is None else semiring.mul(total, values[arc]))
                missing[head] -= 1
                if not missing[head]:
                    ready.append(head)
        assert tail == target
        return total

    def _by_sweep(self, source: int, target: int) -> Any:
        network = self.problem.network
        if self.method != "auto":
            raise UnsupportedError(
                f'method "{self.method}" ties only equal lengths, and the tolerance is {network.tolerance}; '
                f"pass {argument('method', 'auto')} or {argument('tolerance', 0)}"
            )
        problem = replace(self.problem, sources=np.array([source]), targets=np.array([target]))
        return PathCounts(network, problem.sources, by_sweep(problem)).counts[0, 0]
