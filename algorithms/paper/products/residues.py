"""Min-plus with a large right factor whose rows stay close together, computed modulo 6ℓ."""

import numpy as np

from semiring import MinPlus
from semiring.algorithms.paper.driver import boolean_matmul, multiply, run_product, witnessed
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
    """The min-plus product `a @ b`, from six products in which `b` is reduced modulo 6ℓ.

    ℓ is the largest entry of `a`. The triangle inequality b[k, j] ≤ a[i, k] + a[i, m] + b[m, j] must hold,
    or at least its consequence that such b[k, j] and b[m, j] are within 2ℓ. Plain products check it.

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
    """`a @ b`, if the entries of a column of `b` that one row of `a` can use are within 2·`reach`.

    If they are not, each entry is still one of its terms, or inf.
    """
    usable, held = nonzero_mask(a), nonzero_mask(b)
    values, _ = integers(b, Matrix([reach], MinPlus()))
    anchors = usable.argmax(axis=1)
    wanted = usable.any(axis=1, keepdims=True) & held[anchors]
    # The turn that puts the anchor's residue in [2ℓ, 3ℓ) lets no other usable entry wrap round.
    turns = (2 - values[anchors] // reach) % 6
    witnesses = np.zeros(wanted.shape, int)
    for turn in range(6):
        chosen = wanted & (turns == turn)
        _, found = witnessed(a, from_lengths((values + turn * reach) % (6 * reach), held), chosen)
        witnesses[chosen] = found[chosen]
    rows, columns = np.nonzero(wanted)
    inner = witnesses[rows, columns]
    return from_coo(wanted.shape, rows, columns, gather(a, rows, inner) * gather(b, inner, columns))


def _check_closeness(a: Matrix, b: Matrix, reach: int) -> None:
    usable, held, (left, right) = nonzero_mask(a), nonzero_mask(b), integers(a, b)
    free = from_lengths(0 * left, usable)
    least, negated_most = (multiply(free, from_lengths(sign * right, held)) for sign in (1, -1))
    (closeness,) = integers(least * negated_most)
    for i, j in np.argwhere(
        (closeness < -2 * reach) | (nonzero_mask(least) & boolean_matmul(usable, ~held))
    ).tolist():
        raise InputError(
            f"the triangle inequality fails: row {i} of a reaches entries of column {j} of b that are more "
            f"than {2 * reach} apart; use product_by_rank_groups, or a @ b"
        )
