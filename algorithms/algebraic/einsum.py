"""Einstein summation over any semiring."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from semiring import Lex, MaxPlus, MaxTimes, MinPlus, Pareto, Product, Semiring
from semiring.algorithms.inputs.integer_values import scale_values
from semiring.algorithms.inputs.tolerance import looks_computed
from semiring.algorithms.linalg.einsum.contraction import contract
from semiring.backends import Matrix
from semiring.backends.primitives import is_builtin_instance, nonzero_mask, unzip_pairs
from semiring.graphs.weights import exact_weights
from semiring.hints import warn


def einsum(*operands: Any, semiring: Semiring | None = None, backend: str | None = None) -> Any:
    """Multiply entries of the operands, and sum over the indices that the output lacks, in a semiring.

    The call is ``einsum("ij,jk->ik", a, b, semiring=s)``, or in the interleaved form
    ``einsum(a, ["i", "j"], b, ["j", "k"], ["i", "k"], semiring=s)``, whose labels are any hashable values.
    Repeated indices, ellipses, broadcasting and an implicit output mean what they do in `numpy.einsum`.
    An index may also be repeated in the output, where it runs along a diagonal and leaves the rest zero.

    Where ties decide the result, as in `~semiring.MinCount`, other `~semiring.Lex` pairs and
    `~semiring.Pareto`, a float stands for the decimal that it prints as. So 0.1 + 0.2 ties with 0.3.

    The operands are contracted two at a time, in an order that opt_einsum finds. If the semiring is not
    declared commutative, they are contracted from left to right, which keeps the factors in order.

    Parameters
    ----------
    *operands
        The subscripts and then the operands, or each operand followed by its labels, and last the labels of
        the output. An operand is nested lists, an array, a `~semiring.backends.Matrix` or, with no labels,
        an element.
    semiring : Semiring, optional
        The semiring in which to multiply and add. By default it is that of the operands that are matrices.
    backend : str, optional
        The backend that computes every product. By default it is the one that the matrices are tied to, and
        otherwise one is chosen for each product.

    Returns
    -------
    element, Matrix or numpy.ndarray
        An element if the output has no index, a `~semiring.backends.Matrix` if it has one or two, and
        otherwise an array such as `Matrix.to_numpy` gives.

    Raises
    ------
    InputError
        If the subscripts are malformed or do not fit the shapes, or an entry is no element of the semiring.
    UnsupportedError
        If the backend is unknown, or cannot work over the semiring.
    TooLargeError
        If an intermediate result would not fit in memory. This is checked before any product is computed.

    References
    ----------
    D. G. A. Smith and J. Gray, "opt_einsum - A Python package for optimizing contraction order for
    einsum-like expressions", Journal of Open Source Software 3(26), 2018.

    Examples
    --------
    No two neighbours on a cycle of four vertices may both be chosen. There are seven such choices.

    >>> from semiring import Counting, MinPlus
    >>> allowed = [[1, 1], [1, 0]]
    >>> einsum("ab,bc,cd,da->", allowed, allowed, allowed, allowed, semiring=Counting())
    7
    >>> einsum("bi,bij->bj", [[0, 5]], [[[4, 9], [0, 1]]], semiring=MinPlus()).tolist()
    [[4, 6]]
    """
    return contract(operands, semiring, backend, lambda s: _in_exact_numbers if _has_ties(s) else None)


def _has_ties(semiring: Semiring) -> bool:
    """Return whether a rounding error in one number could change more of a result than its last digits."""
    if is_builtin_instance(semiring, Product):
        return _has_ties(semiring.first) or _has_ties(semiring.second)
    return is_builtin_instance(semiring, Lex) or is_builtin_instance(semiring, Pareto)


def _in_exact_numbers(entries: Matrix) -> tuple[Matrix, Callable[[Matrix], Matrix]] | None:
    """Restate the entries as `all_pairs` does the values of edges, if typed decimals decide ties."""
    compared = [numbers for numbers in _compared_numbers(entries, False) if _holds_floats(numbers)]
    if not compared:
        return None
    if any(_holds_infinity(numbers) or looks_computed(exact_weights(numbers, str)) for numbers in compared):
        warn(
            f"the floats that decide ties in {entries.semiring!r} look computed, so einsum adds them as "
            "floats, and totals that differ only by rounding do not tie; round them to the digits that "
            "matter, or give them as integers or fractions"
        )
        return None
    scaled = scale_values(entries, None, lambda: False)
    return scaled.values, scaled.decode_vector


def _compared_numbers(entries: Matrix, is_key: bool) -> Iterator[Any]:
    """Yield an array of the numbers of each part that decides ties. `is_key` holds within a first part."""
    semiring = entries.semiring
    if is_builtin_instance(semiring, Lex) or is_builtin_instance(semiring, Product):
        first, second = unzip_pairs(entries)
        yield from _compared_numbers(first, is_key or isinstance(semiring, Lex))
        yield from _compared_numbers(second, is_key)
    elif is_builtin_instance(semiring, Pareto):
        yield np.array([cost for front in entries.tolist() for path in front for cost in path], object)
    elif is_key and any(is_builtin_instance(semiring, kind) for kind in (MinPlus, MaxPlus, MaxTimes)):
        yield entries[nonzero_mask(entries)].to_numpy()


def _holds_floats(numbers: Any) -> bool:
    return bool(numbers.size) and (
        numbers.dtype.kind == "f" or (numbers.dtype == object and float in set(map(type, numbers)))
    )


def _holds_infinity(numbers: Any) -> bool:
    """A matrix holds an infinity other than its zero only after an overflow."""
    return bool((np.abs(numbers) == np.inf).any())
