"""The min-plus product with a large right factor that obeys a triangle inequality (Appendix F, Lemma F.1).

Departures from the paper: the right factor may hold inf, and the public function checks the inequality.
"""

import numpy as np

from semiring import MinPlus
from semiring.algorithms.small_weights.driver import boolean_matmul, multiply, run_product, witnessed
from semiring.backends import Matrix
from semiring.backends.primitives import (
    from_coo,
    from_lengths,
    gather,
    integers,
    largest,
    nonzero_mask,
)
from semiring.errors import InputError, UnsupportedError


def product_by_residues(a: Matrix, b: Matrix, *, backend: str | None = None) -> Matrix:
    """Compute a min-plus product with a large right factor from six products of small numbers.

    This is Lemma F.1 of [1]_. With ℓ for the largest entry of `a`, the entries of `b` are reduced modulo 6ℓ.
    The lemma assumes the triangle inequality b[k, j] ≤ a[i, k] + a[i, m] + b[m, j]. This function needs only
    its consequence that b[k, j] and b[m, j] are within 2ℓ whenever a[i, k] and a[i, m] are finite. It checks
    that with ordinary products.

    Parameters
    ----------
    a, b : Matrix
        The factors, over `~semiring.MinPlus`. Their finite entries must be integers.
    backend : str, optional
        The name of the backend that multiplies, as in `~semiring.backends.Matrix.matmul`.

    Returns
    -------
    Matrix
        The product ``a @ b``.

    Raises
    ------
    InputError
        If the factors cannot be multiplied, an entry is not an integer, or entries of `b` are too far apart.
    UnsupportedError
        If the factors are over another semiring.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix F.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> from semiring.backends import Matrix
    >>> a, b = Matrix([[2, 0]], MinPlus()), Matrix([[10**15], [10**15 + 1]], MinPlus())
    >>> product_by_residues(a, b).tolist()
    [[1000000000000001]]
    """

    def product(a: Matrix, b: Matrix) -> Matrix:
        if a.semiring != MinPlus():
            raise UnsupportedError(f"this product is over MinPlus(), not {a.semiring!r}; use a @ b")
        reach = max(largest(a), 1)
        _check_closeness(a, b, reach)
        return by_residues(a, b, reach)

    return run_product(a, b, backend, product)


def by_residues(a: Matrix, b: Matrix, reach: int) -> Matrix:
    """Return ``a @ b``, if the entries of a column of `b` that one row of `a` can use are within 2·`reach`.

    `reach` is the paper's ℓ. If the condition fails, each entry is still one of its terms, or inf, and so an
    upper bound.
    """
    usable, held = nonzero_mask(a), nonzero_mask(b)
    values, _ = integers(b, Matrix([reach], MinPlus()))  # Multiples of `reach` are added to these below.
    anchors = usable.argmax(axis=1)  # the paper's k₀ for each row
    wanted = usable.any(axis=1, keepdims=True) & held[anchors]
    # The paper's t is the shift that puts the anchor's residue in [2ℓ, 3ℓ). No usable entry then wraps round.
    shifts = (2 - values[anchors] // reach) % 6
    witnesses = np.zeros(wanted.shape, int)
    for shift in range(6):
        chosen = wanted & (shifts == shift)
        _, found = witnessed(a, from_lengths((values + shift * reach) % (6 * reach), held), chosen)
        witnesses[chosen] = found[chosen]
    rows, columns = np.nonzero(wanted)
    inner = witnesses[rows, columns]
    return from_coo(wanted.shape, rows, columns, gather(a, rows, inner) * gather(b, inner, columns))


def _check_closeness(a: Matrix, b: Matrix, reach: int) -> None:
    """Raise unless the entries of each column of `b` that a row of `a` can use are within 2·`reach`."""
    usable, held, (left, right) = nonzero_mask(a), nonzero_mask(b), integers(a, b)
    selector = from_lengths(np.zeros_like(left), usable)
    least = multiply(selector, from_lengths(right, held))
    negated_most = multiply(selector, from_lengths(-right, held))
    (least_minus_most,) = integers(least * negated_most)  # Over MinPlus, * adds the entries.
    mixes_finite_and_inf = nonzero_mask(least) & boolean_matmul(usable, ~held)
    too_far = (least_minus_most < -2 * reach) | mixes_finite_and_inf
    if too_far.any():
        i, j = np.argwhere(too_far)[0].tolist()
        raise InputError(
            f"the triangle inequality fails: row {i} of a reaches entries of column {j} of b that are more "
            f"than {2 * reach} apart; use product_by_rank_groups, or a @ b"
        )
