"""From the min-plus product to path problems. Each reduction is also a source of hard instances."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from semiring import Capped, MinPlus, Modular
from semiring.algorithms.paper.methods.additive import Error, tolerance
from semiring.algorithms.paper.randomness import FAILURE, Seed, generator
from semiring.algorithms.paper.reductions.gadgets import Factors, Gadget
from semiring.backends import Matrix
from semiring.backends.primitives import Array, integers, nonzero_mask, unzip_pairs
from semiring.errors import InputError
from semiring.scalars import check_int

Arguments = tuple[Any, ...]

_ISOLATED = 0.25
_LONGEST_STEP = 1 << 20


@dataclass(frozen=True)
class Reduction:
    """Instances of another problem, and the way from their solutions back to a min-plus product.

    An instance is the positional arguments of the function that solves that problem. Its graph has the
    vertices ("row", i) and ("column", j), and for each inner index k a path of vertices ("path", k, place).

    >>> from semiring.algorithms import shortest_paths
    >>> reduction = reduce_to_distances([[1, 4]], [[5], [0]])
    >>> [(graph,)] = reduction.instances()
    >>> graph, reduction.read([shortest_paths(graph)]).tolist()
    (<Graph: 20 vertices, 20 edges, directed, unweighted>, [[4]])
    """

    instances: Callable[[], Iterator[Arguments]]
    """Builds the instances, one at a time. Only `reduce_to_counts` has more than one."""
    read: Callable[[Iterable[Any]], Matrix]
    """The product, from a solution to each instance in turn."""

    def solve(self, solver: Callable[..., Any], **options: Any) -> Matrix:
        """The product, by calling `solver(*instance, **options)` for each instance."""
        return self.read(solver(*instance, **options) for instance in self.instances())


def _single(instance: Arguments, read: Callable[[Any], Matrix]) -> Reduction:
    def read_only(solutions: Iterable[Any]) -> Matrix:
        (solution,) = solutions
        return read(solution)

    return Reduction(lambda: iter([instance]), read_only)


def reduce_to_distances(a: Any, b: Any) -> Reduction:
    """The min-plus product of two matrices of integers and inf, as `shortest_paths` in an unweighted digraph.

    >>> from semiring.algorithms import shortest_paths
    >>> reduce_to_distances([[1, 4]], [[5], [0]]).solve(shortest_paths, method="zwick").tolist()
    [[4]]
    """
    gadget = Gadget(factors := Factors.of(a, b))

    def read(solution: Any) -> Matrix:
        lengths, held = _numbers(gadget.block(solution, solution.distances))
        return factors.product(lengths - 2, held)

    return _single((gadget.graph(directed=True),), read)


def reduce_to_longest_paths(a: Any, b: Any) -> Reduction:
    """The min-plus product as `longest_paths` in an unweighted acyclic graph.

    >>> from semiring.algorithms import longest_paths
    >>> reduce_to_longest_paths([[1, 4]], [[5], [0]]).solve(longest_paths).tolist()
    [[4]]
    """
    factors = Factors.of(a, b)
    gadget = Gadget(factors.mirrored())

    def read(solution: Any) -> Matrix:
        lengths, held = _numbers(gadget.block(solution, solution.distances))
        return factors.product(sum(factors.spans) + 2 - lengths, held)

    return _single((gadget.graph(directed=True),), read)


def reduce_to_red_edges(a: Any, b: Any, *, limit: int = 2) -> Reduction:
    """The min-plus product as `red_edge_paths` in an undirected, unweighted graph, for a `limit` from 2 up.

    >>> from semiring.algorithms import red_edge_paths
    >>> reduce_to_red_edges([[1, 4]], [[5], [0]], limit=3).solve(red_edge_paths).tolist()
    [[4]]
    """
    limit = check_int(limit, "limit", 2)
    gadget = Gadget(factors := Factors.of(a, b), lead=limit - 2)

    def read(solution: Any) -> Matrix:
        lengths, held = _numbers(gadget.block(solution, solution.distances))
        return factors.product(lengths - limit, held)

    graph = gadget.graph(directed=False)
    return _single((graph, [edge for edge in graph.edges if not gadget.on_path(edge)], limit), read)


def reduce_to_lightest_shortest_paths(a: Any, b: Any) -> Reduction:
    """The min-plus product as `lightest_shortest_paths` in an undirected graph with weights 0 and 1.

    >>> from semiring.algorithms import lightest_shortest_paths
    >>> reduce_to_lightest_shortest_paths([[1, 4]], [[5], [0]]).solve(lightest_shortest_paths).tolist()
    [[4]]
    """
    gadget = Gadget(factors := Factors.of(a, b))

    def read(solution: Any) -> Matrix:
        weights, hops = integers(*unzip_pairs(gadget.block(solution, solution.distances)))
        return factors.product(hops - 2, weights == 2)

    return _single((gadget.graph(directed=False, free_paths=True),), read)


def reduce_to_vertex_weights(a: Any, b: Any) -> Reduction:
    """The min-plus product as `vertex_weighted_paths` in an undirected graph.

    >>> from semiring.algorithms import vertex_weighted_paths
    >>> reduce_to_vertex_weights([[1, 4]], [[5], [0]]).solve(vertex_weighted_paths).tolist()
    [[4]]
    """
    gadget = Gadget(factors := Factors.of(a, b))
    heavy = sum(factors.spans) + 2  # more than a whole path, so that no detour through a row or column pays

    def read(solution: Any) -> Matrix:
        lengths, held = _numbers(gadget.block(solution, solution.distances))
        return factors.product(lengths - 2 * heavy - 1, held & (lengths < 3 * heavy))

    graph = gadget.graph(directed=False)
    return _single((graph, {node: 1 if node[0] == "path" else heavy for node in graph.nodes}), read)


def reduce_to_approximate_distances(a: Any, b: Any, error: Error) -> Reduction:
    """The min-plus product as `approximate_distances`, on paths stretched until `error` cannot hide a step.

    >>> from semiring.algorithms import approximate_distances
    >>> reduce_to_approximate_distances([[1, 4]], [[5], [0]], math.sqrt).solve(approximate_distances).tolist()
    [[4]]
    """
    factors, step = Factors.of(a, b), 1
    while (worst := max(tolerance(error, 2 + step * x) for x in range(sum(factors.spans) + 1))) >= step:
        if worst >= _LONGEST_STEP or step >= _LONGEST_STEP:
            raise InputError(
                "this error hides a step however long; d / error(d) must outgrow the entries' range"
            )
        step = max(math.floor(worst) + 1, step + step // 8)
    gadget = Gadget(factors, step=step)

    def read(solution: Any) -> Matrix:
        lengths, held = _numbers(gadget.block(solution, solution.distances))
        return factors.product((lengths - 2) // step, held)

    return _single((gadget.graph(directed=True), error), read)


def reduce_to_counts(a: Any, b: Any, semiring: Modular | Capped, *, seed: Seed = None) -> Reduction:
    """The min-plus product as `count_shortest_paths` modulo U or capped at U ≥ 2, from the counts alone.

    Some random subset of the inner indices leaves each entry one best index, but for a chance below 1e-9.
    Doubling the indices that have a given bit set then makes its count 1 or 2, which spells that index.

    >>> from semiring.algorithms import count_shortest_paths
    >>> reduce_to_counts([[1, 4]], [[5], [0]], Modular(2), seed=0).solve(count_shortest_paths).tolist()
    [[4]]
    """
    if not isinstance(semiring, Modular | Capped) or semiring.add(semiring.one, semiring.one) == semiring.one:
        raise InputError(f"the counts must tell 1 from 2, as Modular(2) and Capped(2) do, not {semiring!r}")
    factors = Factors.of(a, b)
    subsets = _isolating_subsets(factors, generator(seed))

    def gadgets(subset: Array) -> Iterator[Gadget]:
        for bit in range((len(subset) - 1).bit_length()):
            yield Gadget(factors.take(np.append(subset, subset[np.arange(len(subset)) >> bit & 1 == 1])))

    def instances() -> Iterator[Arguments]:
        return ((gadget.graph(directed=True), semiring) for subset in subsets for gadget in gadgets(subset))

    def read(solutions: Iterable[Any]) -> Matrix:
        best, remaining = Matrix.zeros(factors.shape, MinPlus()), iter(solutions)
        for subset in subsets:
            places = np.zeros(factors.shape, int)
            for bit, gadget in enumerate(gadgets(subset)):
                if (solution := next(remaining, None)) is None:
                    raise InputError("there are fewer solutions than instances; pass one for each, in order")
                places += (integers(gadget.block(solution, solution.counts))[0] != 1) << bit
            best = best + factors.terms(subset[places % len(subset)])
        return best

    return Reduction(instances, read)


def reduce_to_min_witness_equality(a: Any, b: Any) -> Reduction:
    """The min-plus product as `min_witness_equality`, whose index runs over pairs (sum, k) in order.

    >>> from semiring.algorithms.paper import min_witness_equality
    >>> reduce_to_min_witness_equality([[1, 4]], [[5], [0]]).solve(min_witness_equality).tolist()
    [[4]]
    """
    factors = Factors.of(a, b)
    left, right, span = factors.left, factors.right, sum(factors.spans)
    sums, inner = np.divmod(np.arange((span + 1) * len(right)), max(len(right), 1))
    ours = np.where(left >= 0, left, span + 1)[:, inner]
    theirs = np.where(right[inner] >= 0, sums[:, None] - right[inner], span + 2)

    def read(witnesses: Any) -> Matrix:
        return factors.product(np.asarray(witnesses) // max(len(right), 1), np.asarray(witnesses) >= 0)

    return _single((ours, theirs), read)


def _numbers(lengths: Matrix) -> tuple[Array, Array]:
    return integers(lengths)[0], nonzero_mask(lengths)


def _isolating_subsets(factors: Factors, random: np.random.Generator) -> list[Array]:
    """Keep each index with probability 2^-t. Some t leaves one best index, with a chance of `_ISOLATED`."""
    inner = len(factors.right)
    rounds = math.ceil(math.log(FAILURE / max(math.prod(factors.shape), 1), 1 - _ISOLATED))
    drawn = (random.random(inner) < 0.5**t for t in range(inner.bit_length() + 1) for _ in range(rounds))
    distinct = dict.fromkeys(tuple(np.flatnonzero(kept).tolist()) for kept in drawn)
    return [np.array(subset) for subset in distinct if subset]
