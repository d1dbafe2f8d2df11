"""The reductions from the min-plus product to path problems (Section 3 and Appendix A).

Each function names its theorem, and says where it departs from the proof. `gadgets` builds the graphs.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from semiring import Capped, MinPlus, Modular
from semiring.algorithms.inputs.options import random_generator
from semiring.algorithms.paper.gadgets import Gadget, ShiftedFactors
from semiring.algorithms.small_weights.driver import FAILURE, Seed
from semiring.algorithms.small_weights.methods.additive import Error, tolerance
from semiring.backends import Matrix
from semiring.backends.primitives import Array, integers, nonzero_mask, unzip_pairs
from semiring.errors import InputError
from semiring.scalars import check_int

Arguments = tuple[Any, ...]

_ISOLATED = 0.25  # a lower bound on the chance that a subset of the right density has a unique best index
_LONGEST_STEP = 1 << 20


@dataclass(frozen=True)
class Reduction:
    """Instances of another problem, and the way from their solutions back to a min-plus product.

    The functions ``reduce_to_...`` return these; they are the reductions of Section 3 of [1]_. A graph in an
    instance has the vertices ("row", i) and ("column", j), and for each inner index k a path of vertices
    ("path", k, place). The graphs also serve as hard inputs for their problems.

    Parameters
    ----------
    instances : callable
        Takes no arguments and yields the instances. Each is a tuple of the positional arguments for the
        function that solves the other problem. Only `reduce_to_counts` has more than one instance.
    read : callable
        Takes an iterable with a solution to each instance, in order, and returns the min-plus product.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 3.

    Examples
    --------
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
        """Solve each instance, and read the min-plus product from the solutions.

        Parameters
        ----------
        solver : callable
            The function that solves the other problem. It is called as ``solver(*instance, **options)``.
        **options
            Keyword arguments for `solver`, such as ``method=``.

        Returns
        -------
        Matrix
            The product, over `~semiring.MinPlus`.

        Examples
        --------
        >>> from semiring.algorithms import shortest_paths
        >>> reduce_to_distances([[1, 4]], [[5], [0]]).solve(shortest_paths, method="sweep").tolist()
        [[4]]
        """
        return self.read(solver(*instance, **options) for instance in self.instances())


def _single(instance: Arguments, read: Callable[[Any], Matrix]) -> Reduction:
    """Make a reduction that has one instance, from a function that reads its solution."""

    def read_only(solutions: Iterable[Any]) -> Matrix:
        (solution,) = solutions
        return read(solution)

    return Reduction(lambda: iter([instance]), read_only)


def reduce_to_distances(a: Any, b: Any) -> Reduction:
    """Reduce a min-plus product to distances in an unweighted directed graph.

    This is Theorem 3.2 of [1]_. The distance from row i to column j exceeds the entry of the product by a
    constant.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.

    Returns
    -------
    Reduction
        One instance ``(graph,)`` for `~semiring.algorithms.shortest_paths`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 3.

    Examples
    --------
    >>> from semiring.algorithms import shortest_paths
    >>> reduce_to_distances([[1, 4]], [[5], [0]]).solve(shortest_paths, method="zwick").tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    gadget = Gadget(factors)

    def read(solution: Any) -> Matrix:
        lengths, held = _values_and_mask(gadget.block(solution, solution.distances))
        return factors.product(lengths - 2, held)

    return _single((gadget.graph(directed=True),), read)


def reduce_to_longest_paths(a: Any, b: Any) -> Reduction:
    """Reduce a min-plus product to longest paths in an unweighted acyclic graph.

    This is Theorem 3.4 of [1]_. The graph is that of `reduce_to_distances`, after each entry is subtracted
    from the largest one in its matrix.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.

    Returns
    -------
    Reduction
        One instance ``(graph,)`` for `~semiring.algorithms.longest_paths`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.2.

    Examples
    --------
    >>> from semiring.algorithms import longest_paths
    >>> reduce_to_longest_paths([[1, 4]], [[5], [0]]).solve(longest_paths).tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    gadget = Gadget(factors.mirrored())

    def read(solution: Any) -> Matrix:
        lengths, held = _values_and_mask(gadget.block(solution, solution.distances))
        return factors.product(sum(factors.spans) + 2 - lengths, held)

    return _single((gadget.graph(directed=True),), read)


def reduce_to_red_edges(a: Any, b: Any, *, limit: int = 2) -> Reduction:
    """Reduce a min-plus product to paths with few red edges in an undirected, unweighted graph.

    This is Theorem 3.5 of [1]_. The edges at the rows and columns are red, so a path can use only one inner
    index. For a `limit` above 2, each row starts with a chain of ``limit - 2`` more red edges. That adds as
    much to every distance, which the paper's proof leaves out.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.
    limit : int, default 2
        The most red edges that a path may take. It is at least 2.

    Returns
    -------
    Reduction
        One instance ``(graph, red_edges, limit)`` for `~semiring.algorithms.red_edge_paths`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer. Also if `limit` is below 2.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.3.

    Examples
    --------
    >>> from semiring.algorithms import red_edge_paths
    >>> reduce_to_red_edges([[1, 4]], [[5], [0]], limit=3).solve(red_edge_paths).tolist()
    [[4]]
    """
    limit = check_int(limit, "limit", 2)
    factors = ShiftedFactors.of(a, b)
    gadget = Gadget(factors, lead=limit - 2)

    def read(solution: Any) -> Matrix:
        lengths, held = _values_and_mask(gadget.block(solution, solution.distances))
        return factors.product(lengths - limit, held)

    graph = gadget.graph(directed=False)
    return _single((graph, [edge for edge in graph.edges if not gadget.on_path(edge)], limit), read)


def reduce_to_lightest_shortest_paths(a: Any, b: Any) -> Reduction:
    """Reduce a min-plus product to lightest shortest paths in an undirected graph with weights 0 and 1.

    This is Corollary 3.6 of [1]_. The red edges of `reduce_to_red_edges` weigh 1 and the others 0. The number
    of edges on a path of weight 2 then gives the entry of the product.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.

    Returns
    -------
    Reduction
        One instance ``(graph,)`` for `~semiring.algorithms.lightest_shortest_paths`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.3.

    Examples
    --------
    >>> from semiring.algorithms import lightest_shortest_paths
    >>> reduce_to_lightest_shortest_paths([[1, 4]], [[5], [0]]).solve(lightest_shortest_paths).tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    gadget = Gadget(factors)

    def read(solution: Any) -> Matrix:
        weights, hops = integers(*unzip_pairs(gadget.block(solution, solution.distances)))
        return factors.product(hops - 2, weights == 2)

    return _single((gadget.graph(directed=False, free_paths=True),), read)


def reduce_to_vertex_weights(a: Any, b: Any) -> Reduction:
    """Reduce a min-plus product to distances in an undirected graph with weights on its vertices.

    This is Corollary 3.7 of [1]_. The rows and columns are so heavy that no shortest path passes through a
    third one. Their weight is a little above the paper's, so that it exceeds that of a whole path.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.

    Returns
    -------
    Reduction
        One instance ``(graph, vertex_weights)`` for `~semiring.algorithms.vertex_weighted_paths`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.3.

    Examples
    --------
    >>> from semiring.algorithms import vertex_weighted_paths
    >>> reduce_to_vertex_weights([[1, 4]], [[5], [0]]).solve(vertex_weighted_paths).tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    gadget = Gadget(factors)
    heavy = sum(factors.spans) + 2  # more than a whole path, so that no detour through a row or column pays

    def read(solution: Any) -> Matrix:
        lengths, held = _values_and_mask(gadget.block(solution, solution.distances))
        return factors.product(lengths - 2 * heavy - 1, held & (lengths < 3 * heavy))

    graph = gadget.graph(directed=False)
    return _single((graph, {node: 1 if node[0] == "path" else heavy for node in graph.nodes}), read)


def reduce_to_approximate_distances(a: Any, b: Any, error: Error) -> Reduction:
    """Reduce a min-plus product to distances with an additive error in an unweighted directed graph.

    This is Theorem 3.9 of [1]_. Each edge of the paths in `reduce_to_distances` is stretched into so many
    edges that the error cannot hide one unit of the product. The paper stretches by 6f(ℓ) and adds a long
    middle part. Here the stretch is found by search and there is no middle part. The last edge leads to the
    column, where the paper's text has it the other way round.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.
    error : callable
        The paper's f: the most by which the estimate of a distance d may exceed d.

    Returns
    -------
    Reduction
        One instance ``(graph, error)`` for `~semiring.algorithms.approximate_distances`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer. Also if `error` grows so fast that no
        stretch is enough.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 3.

    Examples
    --------
    >>> import math
    >>> from semiring.algorithms import approximate_distances
    >>> reduce_to_approximate_distances([[1, 4]], [[5], [0]], math.sqrt).solve(approximate_distances).tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    step = _stretch(error, sum(factors.spans))
    gadget = Gadget(factors, step=step)

    def read(solution: Any) -> Matrix:
        lengths, held = _values_and_mask(gadget.block(solution, solution.distances))
        return factors.product((lengths - 2) // step, held)

    return _single((gadget.graph(directed=True), error), read)


def reduce_to_counts(a: Any, b: Any, semiring: Modular | Capped, *, seed: Seed = None) -> Reduction:
    """Reduce a min-plus product to counts of shortest paths, modulo U or capped at U.

    This is Theorem 3.8 of [1]_, and it does not read the distances. It takes many random subsets of the inner
    indices, so that each entry has a unique best index in one of them. For each bit of an index, it then
    duplicates the indices that have that bit set. The count is 2 if the best index has the bit, and 1 if not.
    The result is wrong with probability below 1e-9.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.
    semiring : Modular or Capped
        The counts, with a modulus or a cap of at least 2.
    seed : int or numpy.random.Generator, optional
        Fixes the random choices.

    Returns
    -------
    Reduction
        Many instances ``(graph, semiring)`` for `~semiring.algorithms.count_shortest_paths`. The graphs are
        directed and unweighted.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer. Also if `semiring` cannot tell 1 from
        2.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.4.

    Examples
    --------
    >>> from semiring import Modular
    >>> from semiring.algorithms import count_shortest_paths
    >>> reduce_to_counts([[1, 4]], [[5], [0]], Modular(2), seed=0).solve(count_shortest_paths).tolist()
    [[4]]
    """
    if not isinstance(semiring, Modular | Capped) or semiring.add(semiring.one, semiring.one) == semiring.one:
        raise InputError(f"the counts must tell 1 from 2, as Modular(2) and Capped(2) do, not {semiring!r}")
    factors = ShiftedFactors.of(a, b)
    subsets = _isolating_subsets(factors, random_generator(seed))

    def gadgets(subset: Array) -> Iterator[Gadget]:
        for bit in range((len(subset) - 1).bit_length()):
            has_bit = ((np.arange(len(subset)) >> bit) & 1) == 1
            yield Gadget(factors.take(np.append(subset, subset[has_bit])))

    def instances() -> Iterator[Arguments]:
        return ((gadget.graph(directed=True), semiring) for subset in subsets for gadget in gadgets(subset))

    def read(solutions: Iterable[Any]) -> Matrix:
        best, remaining = Matrix.zeros(factors.shape, MinPlus()), iter(solutions)
        for subset in subsets:
            places = np.zeros(factors.shape, int)  # where each entry's best index is in `subset`
            for bit, gadget in enumerate(gadgets(subset)):
                if (solution := next(remaining, None)) is None:
                    raise InputError("there are fewer solutions than instances; pass one for each, in order")
                (counts,) = integers(gadget.block(solution, solution.counts))
                places[counts != 1] += 1 << bit
            # Without a unique best index the place is arbitrary, but its term is still an upper bound.
            best = best + factors.terms(subset[places % len(subset)])
        return best

    return Reduction(instances, read)


def reduce_to_min_witness_equality(a: Any, b: Any) -> Reduction:
    """Reduce a min-plus product to a min witness equality product.

    This is Theorem 3.10 of [1]_. The new inner index runs over the pairs (v, k) in order, and the two new
    matrices agree at (v, k) if a[i, k] + b[k, j] = v. So the first match has the least v. The matrices are
    not padded to squares, as they are in the paper.

    Parameters
    ----------
    a, b : array_like or Matrix
        The factors, of shapes (m, k) and (k, n). Their entries are integers or inf.

    Returns
    -------
    Reduction
        One instance ``(left, right)`` for `min_witness_equality`.

    Raises
    ------
    InputError
        If the shapes do not fit, or a finite entry is not an integer.
    TooLargeError
        If the range of the entries makes an instance too large for memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix A.5.

    Examples
    --------
    >>> from semiring.algorithms.paper import min_witness_equality
    >>> reduce_to_min_witness_equality([[1, 4]], [[5], [0]]).solve(min_witness_equality).tolist()
    [[4]]
    """
    factors = ShiftedFactors.of(a, b)
    left, right, span = factors.left, factors.right, sum(factors.spans)
    inner_size = max(len(right), 1)
    sums, inner = np.divmod(np.arange((span + 1) * len(right)), inner_size)  # the paper's (v, k)
    # inf becomes span + 1 on the left and span + 2 on the right, which match nothing.
    new_left = np.where(left >= 0, left, span + 1)[:, inner]
    new_right = np.where(right[inner] >= 0, sums[:, None] - right[inner], span + 2)

    def read(witnesses: Any) -> Matrix:
        return factors.product(np.asarray(witnesses) // inner_size, np.asarray(witnesses) >= 0)

    return _single((new_left, new_right), read)


def _stretch(error: Error, span: int) -> int:
    """Return a number of edges that exceeds the error at each distance 2 + step·x, for x from 0 to `span`."""
    step = 1
    while True:
        worst = max(tolerance(error, 2 + step * x) for x in range(span + 1))
        if worst < step:
            return step
        if worst >= _LONGEST_STEP or step >= _LONGEST_STEP:
            raise InputError(
                "this error hides a step however long; d / error(d) must outgrow the entries' range"
            )
        step = max(math.floor(worst) + 1, step + step // 8)


def _values_and_mask(lengths: Matrix) -> tuple[Array, Array]:
    """Return the lengths as integers, and a mask of those that are finite."""
    return integers(lengths)[0], nonzero_mask(lengths)


def _isolating_subsets(factors: ShiftedFactors, random: np.random.Generator) -> list[Array]:
    """Draw subsets of the inner indices such that each entry very likely has a unique best index in one.

    Stage t keeps each index with probability 2^-t, which suits the entries that have about 2^t best indices.
    """
    inner = len(factors.right)
    rounds = math.ceil(math.log(FAILURE / max(math.prod(factors.shape), 1), 1 - _ISOLATED))
    drawn = (random.random(inner) < 0.5**t for t in range(inner.bit_length() + 1) for _ in range(rounds))
    distinct = dict.fromkeys(tuple(np.flatnonzero(kept).tolist()) for kept in drawn)
    return [np.array(subset) for subset in distinct if subset]
