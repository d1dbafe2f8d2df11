"""Sums over the paths through a trellis: the forward-backward algorithm, Viterbi's, and sampling."""

from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.sum_product import backward
from semiring.algorithms.sum_product.trellis_inputs import read_chain, semiring_and_backend
from semiring.algorithms.sum_product.trellis_numbers import (
    RestatedChain,
    for_drawing,
    for_ranking,
    with_exact_ties,
    within_range,
)
from semiring.backends import Matrix
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_leaves, tree_map
from semiring.backends.backend import Backend
from semiring.backends.chains import Chain, ChainSums
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import wrap
from semiring.backends.operations.chain_products import (
    able_backend,
    entrywise_product,
    solve_chain,
    sum_of_outer_products,
)
from semiring.backends.operations.products import batched_product
from semiring.backends.registry import check_support, resolve_backend
from semiring.backends.storage.forms import SparseStorage, empty, scattered

_UNCHECKED_BYTES = 1 << 24


class Trellis:
    """A sum over all sequences of states, as in a hidden Markov model or a linear-chain random field.

    A path has one of S states for each of the T rows of `weights`. With the states i, j, ..., z, its value is
    ``start[i] · weights[0, i] · transitions[i, j] · weights[1, j] · ... · weights[T - 1, z] · end[z]``.
    A sequence without rows has only the empty path, whose value is one.

    For probabilities, give their logarithms: `~semiring.LogSumExp` is then the forward-backward algorithm,
    and `~semiring.MaxPlus` is Viterbi's. Nothing is computed until it is asked for.

    Parameters
    ----------
    start : array_like or Matrix
        S entries, for the first state.
    transitions : array_like, Matrix, SciPy sparse matrix, or a list of those
        An S × S matrix from each state to the next, or one such matrix for each step. A sequence of n rows
        has n - 1 steps. What a sparse matrix does not store is the semiring's zero.
    weights : array_like or Matrix
        T × S entries, such as the chance that each state emits what was seen at each time.
    semiring : Semiring, optional
        The semiring of all entries. By default it is that of the arguments that are matrices.
    end : array_like or Matrix, optional
        S entries, for the last state. By default each is the semiring's one.
    lengths : sequence of int, optional
        Cuts the rows of `weights` into separate sequences of these lengths.
    backend : str, optional
        The backend that computes. By default it is the one that the matrices are tied to, and otherwise
        one is chosen.

    Attributes
    ----------
    semiring : Semiring
        The semiring of the entries and of the results.

    Raises
    ------
    InputError
        If the shapes do not fit, or an entry is no element of the semiring.
    UnsupportedError
        If the backend is unknown, or cannot work over the semiring.

    See Also
    --------
    einsum : Sums of products of any other shape.

    Examples
    --------
    The strings of five bits in which no two ones are adjacent:

    >>> from semiring import Counting
    >>> strings = Trellis([1, 1], [[1, 1], [1, 0]], [[1, 1]] * 5, semiring=Counting())
    >>> strings.value
    13
    >>> strings.marginals()[:, 1].tolist()
    [5, 3, 4, 3, 5]
    """

    def __init__(
        self,
        start: Any,
        transitions: Any,
        weights: Any,
        semiring: Semiring | None = None,
        end: Any = None,
        lengths: Any = None,
        *,
        backend: str | None = None,
    ) -> None:
        semiring, self._asked = semiring_and_backend([start, transitions, weights, end], semiring, backend)
        self._chosen = resolve_backend(self._asked)
        if self._chosen is not None:
            check_support(self._chosen, semiring)
        self._given, self._lengths, self._changes = read_chain(
            semiring, start, transitions, weights, end, lengths
        )
        self._is_batch = lengths is not None
        self._totals: ArrayTree | None = None

    @property
    def semiring(self) -> Semiring:
        """The semiring of the entries and of the results."""
        return self._given.semiring

    @property
    def value(self) -> Any:
        """The sum of the values of all paths. With `lengths`, it is a vector with the sum of each sequence.

        A sum in `~semiring.Real` or `~semiring.MaxTimes` that no float can hold raises
        `~semiring.errors.InputError`, here and in `marginals` and `derivatives`.
        """
        layout = layout_of(self.semiring)
        values = layout.full((len(self._lengths),), self.semiring.one)
        if self._given.height:
            values = layout.put(values, self._lengths > 0, self._checked_totals())
        vector = self._matrix(values)
        return vector if self._is_batch else vector[0]

    def marginals(self) -> Matrix:
        """Sum, for each row and state, the paths that are in that state at that row.

        Returns
        -------
        Matrix
            A T × S matrix. It is not normalised, so each row sums to the value of its sequence. In
            `~semiring.LogSumExp`, subtract that value and exponentiate for the posterior probabilities.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Trellis([0, 0], [[0, 3], [3, 0]], [[0, 2], [4, 0]], semiring=MinPlus()).marginals().tolist()
        [[3, 2], [4, 2]]
        """
        if not self._given.height:
            return self._matrix(self._given.weights)
        through = self._times(self._times(self._before, self._working.chain.weights), self._after)
        return self._matrix(self._restored(through))

    def derivatives(self) -> dict[str, Any]:
        """Sum, for each factor, the paths that use it, with the factor left out once for each use.

        In `~semiring.Real` these are the partial derivatives of `value`. In `~semiring.LogSumExp`, the
        gradient of `value` is ``exp(derivative + factor - value)``, the expected number of uses.

        Returns
        -------
        dict
            The derivatives by "start", "transitions", "weights" and "end", each a `Matrix` in the shape of
            that argument. A sparse matrix has them only for the entries that it stores. For a matrix at each
            step they are an array of three axes, or a list if the matrices are sparse.

            With `lengths`, each sequence has its own derivatives by what the sequences share. So "start" and
            "end" have a row for each sequence, and a single matrix of "transitions" gives one for each.

        Raises
        ------
        UnsupportedError
            If the semiring is not declared commutative.

        Examples
        --------
        >>> from semiring import Counting
        >>> Trellis([1], [[2]], [[1]] * 4, semiring=Counting()).derivatives()["transitions"].tolist()
        [[12]]
        """
        backward.require_derivatives(self.semiring)
        chain = self._working.chain
        reached, remaining = self._times(self._before, chain.weights), self._times(chain.weights, self._after)
        return {
            "start": self._for_each_sequence(take(remaining, chain.bounds[:-1])),
            "transitions": self._by_transitions(reached, remaining),
            "weights": self._matrix(self._restored(self._times(self._before, self._after))),
            "end": self._for_each_sequence(take(reached, chain.bounds[1:] - 1)),
        }

    def best(self) -> Array | None:
        """Find a path whose value is the sum, by Viterbi's algorithm.

        Returns
        -------
        numpy.ndarray or None
            The state at each of the T rows, or `None` if the sum is zero. With `lengths`, the paths of the
            sequences follow one another, and the result is `None` if any of their sums is zero. Ties go to
            the lowest state, from the last row backwards.

        Raises
        ------
        UnsupportedError
            If the semiring is neither selective nor a `~semiring.Lex`.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Trellis([0, 0], [[0, 1], [1, 0]], [[0, 2], [4, 0]], semiring=MinPlus()).best()
        array([0, 1])
        """
        backward.require_best(self.semiring)
        if not self._given.height:
            return np.empty(0, np.int64)
        return solve_chain(self._backend, for_ranking(self._exact.chain), lambda solver: solver.best_paths())

    def sample(self, n: int, seed: Any = None) -> Array:
        """Draw paths independently, each in proportion to its value.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        numpy.ndarray
            n × T states. With `lengths`, each row has a path for each sequence, one after another.

        Raises
        ------
        InputError
            If a sum is zero, or a factor is negative.
        UnsupportedError
            Unless the semiring is `~semiring.Real`, `~semiring.Rational`, `~semiring.Counting`,
            `~semiring.LogSumExp`, or a `~semiring.Lex` like `~semiring.MinCount`, which draws among the best.

        Examples
        --------
        >>> from semiring import Counting
        >>> Trellis([1, 0], [[0, 1], [1, 0]], [[1, 1]] * 3, semiring=Counting()).sample(2, seed=0)
        array([[0, 1, 0],
               [0, 1, 0]])
        """
        backward.require_sample(self.semiring)
        n, generator = backward.checked_sample_size(n), backward.random_generator(seed)
        for factors in self._given.factors():
            backward.check_weights(layout_of(self.semiring), factors)
        if not self._given.height or not n:
            return np.empty((n, self._given.height), np.int64)
        _check_room(16 * n * self._given.height, "the samples", "draw fewer at a time")
        chain = for_drawing(self._exact.chain)
        layout, forward = layout_of(chain.semiring), self._sums(chain, backwards=False, keeps_rows=True)
        if layout.is_zero(forward.totals).any():
            raise backward.nothing_to_draw(chain.semiring)
        backend = able_backend(self._backend, layout)
        reached = entrywise_product(backend, layout, forward.rows, chain.weights)
        paths = solve_chain(backend, chain, lambda solver: solver.drawn_paths(reached, n, generator), n)
        if paths is None:
            paths = _drawn_paths(backend, chain, reached, n, generator)
        return np.ascontiguousarray(paths.T)

    def __repr__(self) -> str:
        sequences = f" in {len(self._lengths)} sequences" if self._is_batch else ""
        shape = f"{self._given.size} states and {self._given.height} rows"
        return f"<Trellis of {shape}{sequences}, over {self.semiring!r}>"

    def __getstate__(self) -> dict[str, Any]:
        # The arguments, so that a stored trellis does not depend on how a release lays it out.
        chain, as_matrix = self._given, partial(wrap, self.semiring)
        matrices = [
            as_matrix(chain.transitions[k] if chain.is_sparse else take(chain.transitions, k))
            for k in range(chain.matrices)
        ]
        return {
            "start": as_matrix(chain.start),
            "transitions": matrices if self._changes else matrices[0],
            "weights": as_matrix(chain.weights),
            "end": as_matrix(chain.end),
            "lengths": self._lengths.tolist() if self._is_batch else None,
            "backend": self._asked,
        }

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Trellis.__init__(self, **arguments)

    @property
    def _backend(self) -> Backend | None:
        """The backend that was in force when the trellis was made, or else the one that is now."""
        backend = self._chosen or resolve_backend(self._asked)
        if backend is not None:
            check_support(backend, self.semiring)
        return backend

    @cached_property
    def _exact(self) -> RestatedChain:
        return with_exact_ties(self._given)

    @cached_property
    def _working(self) -> RestatedChain:
        return within_range(self._exact)

    @cached_property
    def _before(self) -> ArrayTree:
        """Entry (t, i) sums the parts of the paths that come before the factor `weights[t, i]`."""
        self._totals, rows = self._sums(self._working.chain, backwards=False, keeps_rows=True)
        self._checked_totals()
        return rows

    @cached_property
    def _after(self) -> ArrayTree:
        """Entry (t, i) sums the parts of the paths that come after the factor `weights[t, i]`."""
        return self._sums(self._working.chain, backwards=True, keeps_rows=True).rows

    def _sums(self, chain: Chain, *, backwards: bool, keeps_rows: bool) -> ChainSums:
        if not chain.height:
            return ChainSums(layout_of(chain.semiring).zeros((0,)), chain.weights)
        return solve_chain(
            self._backend, chain, lambda solver: solver.sums(backwards=backwards, keeps_rows=keeps_rows)
        )

    def _checked_totals(self) -> ArrayTree:
        """Return the sum of each sequence that has rows. Raise if no float can hold one of them."""
        if self._totals is None:
            self._totals = self._sums(self._working.chain, backwards=False, keeps_rows=False).totals
        return self._working.restore(self._totals, True)

    def _times(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        layout = layout_of(self._working.chain.semiring)
        return entrywise_product(able_backend(self._backend, layout), layout, a, b) if shape_of(a)[0] else a

    def _restored(self, planes: ArrayTree) -> ArrayTree:
        return self._working.restore(planes, False)

    def _matrix(self, data: ArrayTree | SparseStorage) -> Matrix:
        is_tied = self._asked is not None and self._chosen is not None
        return wrap(self.semiring, data, self._asked if is_tied else None)

    def _for_each_sequence(self, rows: ArrayTree) -> Matrix:
        """Return the vectors of the sequences that have rows as a result, with zeros for the others."""
        shape = len(self._lengths), self._given.size
        table = scattered(layout_of(self.semiring), shape, self._lengths > 0, self._restored(rows))
        return self._matrix(table if self._is_batch else take(table, 0))

    def _by_transitions(self, reached: ArrayTree, remaining: ArrayTree) -> Any:
        """Return the derivatives by the transitions.

        That by the matrix of one step is the outer product of the sums that have `reached` the row before
        it and those `remaining` from the row after it. A matrix that serves several steps gets their sum.
        """
        chain, result_layout = self._working.chain, layout_of(self.semiring)
        layout = layout_of(chain.semiring)
        backend = able_backend(self._backend, layout)
        if self._changes:
            rows = np.delete(np.arange(chain.height), chain.bounds[1:] - 1)
            spans = [(row, row + 1) for row in rows.tolist()] if chain.is_sparse else []
        else:
            ends = np.cumsum(self._lengths).tolist()
            spans = [(begin, max(begin, end - 1)) for begin, end in pairwise([0, *ends])]

        def summed(number: int) -> Any:
            begin, end = spans[number]
            mask = chain.transitions[number if self._changes else 0] if chain.is_sparse else None
            if mask is not None and begin == end:
                return empty(layout, mask.shape)
            left, right = take(reached, slice(begin, end)), take(remaining, slice(begin + 1, end + 1))
            return sum_of_outer_products(backend, layout, left, right, mask)

        is_single = not self._changes and not self._is_batch
        if chain.is_sparse:
            storages = (summed(number).sparse(layout) for number in range(len(spans)))
            matrices = [
                self._matrix(x.with_values(result_layout, self._restored(x.values))) for x in storages
            ]
            return matrices[0] if is_single else matrices
        count = chain.matrices if self._changes else len(spans)
        entry_bytes = sum(array.itemsize for array in tree_leaves(reached))
        advice = "use sparse transitions, or fewer sequences at a time"
        _check_room(2 * count * chain.size**2 * entry_bytes, "the derivatives by the transitions", advice)
        if not count:
            stack = layout.zeros((0, chain.size, chain.size))
        elif self._changes:
            columns, following = take(reached, (rows, ..., None)), take(remaining, (rows + 1, None))
            stack = batched_product(backend, layout, columns, following)[0]
        else:
            stack = layout.concatenate([take(summed(k).planes(layout), None) for k in range(count)])
        stack = self._restored(stack)
        return self._matrix(take(stack, 0)) if is_single else result_layout.to_numpy(stack)


def _drawn_paths(
    backend: Backend | None, chain: Chain, reached: ArrayTree, count: int, generator: np.random.Generator
) -> Array:
    """Draw the last state of each path, and then each earlier one given the next. A path is a column."""
    layout, paths = layout_of(chain.semiring), np.empty((chain.height, count), np.int64)
    for sequence, (begin, end) in reversed(list(enumerate(pairwise(chain.bounds.tolist())))):
        onward, choices = take(chain.end, None), np.zeros(count, np.intp)
        for row in range(end - 1, begin - 1, -1):
            candidates = entrywise_product(backend, layout, take(reached, row), onward)
            paths[row] = backward.draw_among(layout, candidates, generator, choices)
            if row > begin:
                states, choices = np.unique(paths[row], return_inverse=True)
                onward = _columns(chain, 0 if chain.matrices == 1 else row - 1 - sequence, states)
    return paths


def _columns(chain: Chain, matrix: int, states: Array) -> ArrayTree:
    """Return the transitions of one matrix into each of the `states`, as a row each."""
    if not chain.is_sparse:
        return tree_map(lambda array: array[matrix].T[states], chain.transitions)
    layout = layout_of(chain.semiring)
    return chain.transitions[matrix].transposed.sparse(layout, states).planes(layout)


def _check_room(size: int, subject: str, advice: str) -> None:
    if size > _UNCHECKED_BYTES:
        Budget(None, subject, advice).check(size)
