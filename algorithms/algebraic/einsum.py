"""Einstein summation over any semiring."""

from typing import Any

from semiring import Semiring
from semiring.backends.primitives import contract


def einsum(*operands: Any, semiring: Semiring | None = None, backend: str | None = None) -> Any:
    """Multiply entries of the operands, and sum over the indices that the output lacks, in a semiring.

    The call is ``einsum("ij,jk->ik", a, b, semiring=s)``, or in the interleaved form
    ``einsum(a, ["i", "j"], b, ["j", "k"], ["i", "k"], semiring=s)``, whose labels are any hashable values.
    Repeated indices, ellipses, broadcasting and an implicit output mean what they do in `numpy.einsum`.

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
    return contract(operands, semiring, backend)
