"""Einstein summation over any semiring."""

from functools import partial
from typing import Any

from semiring import Semiring
from semiring.algorithms.linalg.einsum.contraction import checked_settings, contract
from semiring.algorithms.sum_product.tensor_network import protect_floats
from semiring.backends.primitives import Progress


def einsum(
    *operands: Any,
    semiring: Semiring | None = None,
    backend: str | None = None,
    optimize: Any = "auto",
    memory: int | str | None = None,
    workers: int | None = None,
    progress: Progress = None,
    client: Any = None,
) -> Any:
    """Multiply entries of the operands, and sum over the indices that the output lacks, in a semiring.

    The call is ``einsum("ij,jk->ik", a, b, semiring=s)``, or in the interleaved form
    ``einsum(a, ["i", "j"], b, ["j", "k"], ["i", "k"], semiring=s)``, whose labels are any hashable values.
    Repeated indices, ellipses, broadcasting and an implicit output mean what they do in `numpy.einsum`.
    An index may also be repeated in the output, where it runs along a diagonal and leaves the rest zero.

    In `~semiring.MinPlus`, `~semiring.MaxPlus`, `~semiring.MinCount`, other `~semiring.Lex` pairs and
    `~semiring.Pareto`, a float stands for the decimal that it prints as. So 0.1 + 0.2 ties with 0.3.

    The operands are contracted two at a time. If the semiring is not declared commutative, they are
    contracted from left to right, which keeps the factors in order.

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
    optimize : str, list of tuple or callable, default "auto"
        The order of contraction, or how to find it, as for `TensorNetwork`.
    memory : int or str, optional
        The most that the intermediate results may take, in bytes or as text such as "2GB". A sum that needs
        more is cut into slices.
    workers : int, optional
        The most threads to use. By default there is one for each core.
    progress : bool or callable, optional
        True for a progress bar, or a function of the numbers of slices done and in all.
    client : dask.distributed.Client, optional
        A cluster on which to run the slices.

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
        If an intermediate result would not fit in memory and `memory` is not given, or if the contraction
        would take days. This is checked before any product is computed.

    See Also
    --------
    TensorNetwork : The same sum, with its marginals, derivatives, best term and samples.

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
    settings = checked_settings(memory, workers, progress, client)
    return contract(
        operands,
        semiring,
        backend,
        partial(protect_floats, subject="einsum", rounds=True),
        optimize,
        settings,
    )
