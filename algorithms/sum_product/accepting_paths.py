"""The sum over the accepting paths of a weighted automaton, forwards and backwards."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from semiring import Lex, MaxPlus, MaxTimes, Property, Semiring
from semiring.algorithms.acceptors.acceptor import Acceptor, fewest_arcs, reached
from semiring.algorithms.inputs.integer_values import scale_values
from semiring.algorithms.linalg.cycles import cycle_text, reason_for_divergence
from semiring.algorithms.linalg.iteration import iterate, system_of
from semiring.algorithms.sum_product.backward import check_weights, draw_among, nothing_to_draw
from semiring.backends import Matrix
from semiring.backends.arrays import holds_objects, take
from semiring.backends.elements import layout_of
from semiring.backends.elements.float_range import logarithms
from semiring.backends.matrices.matrix import planes_of, wrap
from semiring.backends.primitives import (
    Array,
    Budget,
    Csr,
    WalkGraph,
    WalkRanking,
    affine,
    equal_mask,
    from_elements,
    integers,
    is_builtin_instance,
    nonzero_mask,
    objects,
    paired_view,
    scalar_arithmetic,
    unzip_pairs,
    walk_graph,
)
from semiring.backends.registry import checked_backend
from semiring.backends.storage.sparse import from_coordinates
from semiring.backends.sweeps.iteration import UnsettledError
from semiring.elements import same
from semiring.errors import DivergenceError
from semiring.interface import declares
from semiring.selective import Tropical

_BYTES_PER_NUMBER, _BYTES_PER_OBJECT = 80, 256  # the peak of a sum, for each state and each edge
_BYTES_PER_SAMPLE, _BYTES_PER_STEP = 256, 48


@dataclass(frozen=True, eq=False)
class AcceptingPaths:
    """The accepting paths of `acceptor`, as the walks from one source to one sink.

    The vector `factors` holds the values of the arcs, of the start states and of the final states, in that
    order. Each factor is an edge: that of a start state leads from the source to it, and that of a final
    state from it to the sink. A path is given by the numbers of its edges.
    """

    acceptor: Acceptor
    factors: Matrix
    name_of: Callable[[int], Hashable]
    """Gives the user's name of a state, for an error."""
    is_restated: bool = False
    """Whether the factors differ from the user's numbers, so that an error must not quote them."""
    is_trimmed: bool = False
    """Whether it is known that each arc lies on some accepting path, if the values are disregarded."""

    @cached_property
    def total(self) -> Matrix:
        """The sum, as a vector with one entry."""
        total: Matrix = self._backward[[self._source]]
        return total

    def marginals(self) -> Matrix:
        """Return for each edge the sum of the paths that take it, each as often as it does so."""
        before = self._sums(self._on_paths, forwards=True)
        marginals: Matrix = before[self._tails] * self.factors * self._backward[self._heads]
        return marginals

    def derivatives(self) -> Matrix:
        """Return for each edge the sum of the paths that take it, with its own value left out."""
        edges, after = self._on_paths, self._backward
        if not self._is_nonzero.all():  # such an edge has a derivative too, from sums that no path needs
            edges = self._is_nonzero & self._between(np.full(len(self._tails), True))
            after = self._sums(edges, forwards=False)
        derivatives: Matrix = self._sums(edges, forwards=True)[self._tails] * after[self._heads]
        return derivatives

    @cached_property
    def best(self) -> list[int] | None:
        """A best path with the fewest edges, or `None` if there is none."""
        return self._ranking._fewest_tight_edges()

    def k_best(self, k: int) -> tuple[Matrix, list[list[int]]]:
        """Return the vector of the values of the `k` best paths, and those paths."""
        paths = [] if self.best is None or not k else self._ranking._ranked_paths(k)
        products = []
        for path in paths:
            scalars, values = scalar_arithmetic(self.factors[path])
            product = values.pop()
            while values:  # from the right, as in the backward sums, so that floats round alike
                product = scalars.mul(values.pop(), product)
            products.append(product)
        return from_elements(products, (len(paths),), self.factors.semiring, like=self.factors), paths

    def sample(self, count: int, generator: np.random.Generator) -> list[list[int]]:
        """Draw paths. All take their next edge at once, in proportion to the sum of the paths along it."""
        layout = layout_of(self.factors.semiring)
        check_weights(layout, planes_of(self.factors))
        offers = self._offers
        leaving = self._by_tail(nonzero_mask(offers))
        degrees = np.diff(leaving.starts)
        if count and not degrees[self._source]:
            raise nothing_to_draw(self.factors.semiring)
        budget, size = Budget(None, "the samples", "ask for fewer at a time"), _BYTES_PER_SAMPLE * count
        budget.check(size)
        paths: list[list[int]] = [[] for _ in range(count)]
        walkers, states = np.arange(count), np.full(count, self._source)
        while len(walkers):
            size += _BYTES_PER_STEP * len(walkers)
            budget.check(size)
            edges, size_classes = np.empty_like(states), np.frexp(degrees[states])[1]
            for size_class in np.unique(size_classes):  # so that padding at most doubles a table
                chosen = size_classes == size_class
                distinct, rows = np.unique(states[chosen], return_inverse=True)
                columns, firsts = np.arange(degrees[distinct].max()), leaving.starts[distinct, None]
                is_edge = columns < degrees[distinct, None]
                table = leaving.edges[firsts + np.where(is_edge, columns, 0)]
                candidates = layout.where(is_edge, take(planes_of(offers), table), layout.zeros())
                edges[chosen] = table[rows, draw_among(layout, candidates, generator, rows)]
            for walker, edge in zip(walkers.tolist(), edges.tolist(), strict=True):
                paths[walker].append(edge)
            goes_on = self._heads[edges] != self._sink
            walkers, states = walkers[goes_on], self._heads[edges[goes_on]]
        return paths

    @property
    def _source(self) -> int:
        return self.acceptor.size

    @property
    def _sink(self) -> int:
        return self.acceptor.size + 1

    @property
    def _size(self) -> int:
        return self.acceptor.size + 2

    @cached_property
    def _tails(self) -> Array:
        states = self.acceptor
        return np.concatenate([states.tails, np.full(len(states.start), self._source), states.final])

    @cached_property
    def _heads(self) -> Array:
        states = self.acceptor
        return np.concatenate([states.heads, states.start, np.full(len(states.final), self._sink)])

    def _by_tail(self, edges: Array) -> Csr:
        """Group the edges in a mask by their tails."""
        numbers = np.flatnonzero(edges)
        return Csr.from_arcs(self._size, self._tails[numbers], self._heads[numbers], numbers)

    @cached_property
    def _is_nonzero(self) -> Array:
        return nonzero_mask(self.factors)

    @cached_property
    def _on_paths(self) -> Array:
        """A mask of the edges on paths without a zero. A cycle elsewhere must not make a sum diverge."""
        return self._between(self._is_nonzero)

    def _between(self, edges: Array) -> Array:
        """Return a mask of the edges on those paths from source to sink that keep to the mask `edges`."""
        if self.is_trimmed and edges.all():
            return edges
        tails, heads = self._tails[edges], self._heads[edges]
        is_accessible = reached(self._size, np.array([self._source]), tails, heads)
        is_coaccessible = reached(self._size, np.array([self._sink]), heads, tails)
        return np.asarray(edges & is_accessible[self._tails] & is_coaccessible[self._heads])

    @cached_property
    def _backward(self) -> Matrix:
        return self._sums(self._on_paths, forwards=False)

    @property
    def _offers(self) -> Matrix:
        """For each edge, the sum of the walks to the sink that begin with it."""
        offers: Matrix = self.factors * self._backward[self._heads]
        return offers

    def _sums(self, edges: Array, *, forwards: bool) -> Matrix:
        """Sum the walks along the mask `edges`: from the source to each state, or from each to the sink."""
        tails, heads, values = self._tails, self._heads, self.factors
        if not edges.all():
            tails, heads, values = tails[edges], heads[edges], values[edges]
        try:
            if not forwards:
                return _walks_to(self._sink, self._size, tails, heads, values)
            if declares(values.semiring, Property.COMMUTATIVE):
                return _walks_to(self._source, self._size, heads, tails, values)
            scalars, elements = scalar_arithmetic(values)
            opposite = from_elements(elements, values.shape, _Opposite(scalars))
            sums = _walks_to(self._source, self._size, heads, tails, opposite)
            return from_elements(sums.tolist(), sums.shape, values.semiring, like=values)
        except DivergenceError as error:
            raise self._in_the_users_terms(error, forwards) from None

    def _in_the_users_terms(self, error: DivergenceError, is_reversed: bool) -> DivergenceError:
        if not error.cycle:
            return error
        rows: list[Any] = error.cycle[::-1] if is_reversed else error.cycle
        cycle = list(map(self.name_of, rows))
        reason = "the sum over them does not converge" if self.is_restated else reason_for_divergence(error)
        message = f"accepting paths can repeat the cycle of states {cycle_text(cycle)}, and " + reason
        return type(error)(message, cycle)

    @cached_property
    def _ranking(self) -> "AcceptingPaths":
        """The same paths over a selective semiring that ranks them, and in which no product underflows."""
        ranks = _selective_part(self.factors)
        paths = self if ranks is self.factors else replace(self, factors=ranks)
        numbers = planes_of(ranks)
        multiplies_floats = is_builtin_instance(ranks.semiring, MaxTimes) and numbers.dtype.kind == "f"
        if multiplies_floats and not np.finfo(numbers.dtype).tiny <= paths.total[0] < math.inf:
            return replace(self, factors=wrap(MaxPlus(), logarithms(numbers)), is_restated=True)
        return paths

    def _fewest_tight_edges(self) -> list[int] | None:
        """Search breadth first along the edges that begin a best walk to the sink.

        To follow just one such edge from each state would not do, since edges that tie can form a cycle.
        """
        if not nonzero_mask(self.total)[0]:
            return None
        tight = np.flatnonzero(equal_mask(self._offers, self._backward[self._tails]) & self._on_paths)
        path = fewest_arcs(self._size, self._source, self._sink, self._tails[tight], self._heads[tight])
        if path is None:
            raise DivergenceError(
                "paths improve each time round a cycle, so that none of them is best; read only .value"
            )
        edges: list[int] = tight[path].tolist()
        return edges

    def _ranked_paths(self, k: int) -> list[list[int]]:
        """Return the `k` best paths. The semiring is selective, and no cycle improves a path."""
        edges = np.flatnonzero(self._on_paths)
        tails, heads, values = self._tails[edges], self._heads[edges], self.factors[edges]
        if is_builtin_instance(values.semiring, Tropical):
            exact = scale_values(self.factors, None, lambda: False).values
            (lengths,) = integers(exact[edges])
            if lengths.min() < 0:  # Johnson's reweighting, with the distances to the sink as potentials
                (remaining,) = integers(replace(self, factors=exact, is_restated=True)._backward)
                lengths = affine(remaining[tails], -1, affine(remaining[heads], 1, lengths))
            graph, zero = walk_graph(self._size, tails, heads, lengths, k, 1), None
        else:
            scalars, elements = scalar_arithmetic(values)
            graph, zero = (
                WalkGraph(self._size, tails, heads, objects(elements), semiring=scalars),
                scalars.zero,
            )
        ranking = WalkRanking(graph, self._source, Budget(None, "the best paths", "ask for fewer"))
        return [
            edges[arcs].tolist()
            for label, arcs in ranking.to(self._sink, k)
            if zero is None or not same(label.element, zero)
        ]


def _walks_to(end: int, size: int, tails: Array, heads: Array, values: Matrix) -> Matrix:
    """Return for each vertex the sum of the walks from it to the vertex `end`."""
    semiring, layout = values.semiring, layout_of(values.semiring)
    backend, budget = checked_backend(None, semiring), budget_for("the sums over the accepting paths")
    planes = planes_of(values)
    are_numbers = isinstance(planes, np.ndarray) and not holds_objects(planes)
    budget.check((_BYTES_PER_NUMBER if are_numbers else _BYTES_PER_OBJECT) * (size + len(tails)))
    entering = from_coordinates(layout, (size, size), heads, tails, planes)
    system = system_of(layout, entering, backend, on_left=True)
    one, first = planes_of(from_elements([semiring.one], (1,), semiring, like=values)), np.zeros(1, int)
    unit = from_coordinates(layout, (1, size), first, first + end, one)
    if not system.inner.nnz:  # there is no cycle, so one pass in topological order does it
        sums, _ = iterate(system, unit, backend, budget)
        return wrap(semiring, sums.row(layout, 0))
    solve = partial(wrap(semiring, entering.transposed).solve, wrap(semiring, unit, vector=True))
    if not declares(semiring, Property.SELECTIVE):
        return solve()
    try:
        # Even in floats, the iteration gives each vertex exactly what one of its edges offers.
        return solve(method="iteration")
    except UnsettledError:
        return solve(method="elimination")


def budget_for(subject: str) -> Budget:
    return Budget(None, subject, "prune the automata, or cut the input into shorter parts")


def _selective_part(values: Matrix) -> Matrix:
    """Drop the last part of nested `Lex` pairs if it only adds up the values of the paths that tie."""
    if declares(values.semiring, Property.SELECTIVE):
        return values
    first, second = unzip_pairs(values)
    if not is_builtin_instance(second.semiring, Lex):
        return first
    second = _selective_part(second)
    return paired_view(first, second, Lex(first.semiring, second.semiring))


class _Opposite(Semiring[Any]):
    """A semiring with the order of its factors swapped, in which a walk can be read from its end."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring, self.properties = semiring, semiring.properties
        self.zero, self.one = semiring.zero, semiring.one

    def add(self, a: Any, b: Any) -> Any:
        return self.semiring.add(a, b)

    def mul(self, a: Any, b: Any) -> Any:
        return self.semiring.mul(b, a)

    def star(self, a: Any) -> Any:
        return self.semiring.star(a)

    def __repr__(self) -> str:
        return repr(self.semiring)
