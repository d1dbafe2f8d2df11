"""Residuation: the best x for which `a @ x` is no better than b.

An element p is *no better* than q if p + q = q. Each entry a[i, j] bounds x[j] by the best element whose
product with it is no better than b[i], and x[j] is the worst of those bounds.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from semiring import Boolean, MaxMin, MaxPlus, MaxTimes, MinMax, Product, Semiring
from semiring.backends.arrays import Array, common_dtype, convert, objects, take
from semiring.backends.elements import built_in, layout_of
from semiring.backends.elements.numbers import OrderedLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.reading import sparse_of
from semiring.backends.storage.forms import SparseStorage
from semiring.errors import InputError, UnsupportedError
from semiring.selective import Ordered


def residuate(a: Matrix, b: Matrix, backend: str | None) -> Matrix:
    """Do the work of `Matrix.residuate`."""
    pinned = a._shared_pin(b, backend)
    if len(a.shape) != 2 or len(a) != len(b):
        raise InputError(
            f"residuation needs a matrix, and a right side with as many rows, not shapes {a.shape} and "
            f"{b.shape}"
        )
    if not _has_residuals(a.semiring):
        raise UnsupportedError(
            f"residuation needs a semiring that can divide, which {a.semiring!r} cannot; it works over "
            "Boolean, MinPlus, MaxPlus, MaxTimes, MaxMin, MinMax and Products of those"
        )
    columns = take(planes_of(b), (..., None)) if b._vector else planes_of(b)
    x = _residual(a.to(backend or pinned), wrap(b.semiring, columns))
    return x[:, 0] if b._vector else x


def _has_residuals(semiring: Semiring) -> bool:
    if not built_in(semiring) or semiring.dtype is not None:
        return False
    if isinstance(semiring, Product):
        return _has_residuals(semiring.first) and _has_residuals(semiring.second)
    return isinstance(semiring, Boolean | Ordered)


def _residual(a: Matrix, b: Matrix) -> Matrix:
    semiring = a.semiring
    if isinstance(semiring, Product):
        first, second = (
            _residual(_part(a, part, side), wrap(part, planes_of(b)[side]))
            for side, part in enumerate((semiring.first, semiring.second))
        )
        return wrap(semiring, (planes_of(first), planes_of(second)), a._pinned, second._ran)
    if isinstance(semiring, MaxMin | MinMax):
        return _by_thresholds(a, b)
    # An entry of `a` in a row where `b` is zero leaves x no choice but zero.
    layout, transposed = layout_of(semiring), a.T
    is_zero = layout.is_zero(planes_of(b))
    forced = transposed @ wrap(
        semiring, layout.where(is_zero, layout.full((1,), semiring.one), layout.zeros())
    )
    is_forced = ~layout.is_zero(planes_of(forced))
    if isinstance(semiring, Boolean):
        return wrap(semiring, ~is_forced, a._pinned, forced._ran)
    if isinstance(semiring, MaxTimes) and _meet_in_floats(a, b):
        x, ran = _least_quotients(a, b)
        is_unbounded = np.isinf(x)
    else:
        # Inverting turns the worst of the bounds b[i] / a[i, j] into the best of the terms a[i, j] / b[i].
        bounds = transposed @ _inverted(b)
        x, ran, is_unbounded = planes_of(_inverted(bounds)), bounds._ran, layout.is_zero(planes_of(bounds))
    unbounded = np.argwhere(is_unbounded & ~is_forced)
    if len(unbounded):
        raise _no_bound(a, int(unbounded[0, 0]))
    x = _without_excess(a, layout.where(is_forced, layout.zeros(), x), planes_of(b))
    return wrap(semiring, x, a._pinned, ran)


def _no_bound(a: Matrix, column: int) -> InputError:
    if a[:, column].nnz:
        return InputError(
            f"x[{column}] overflows its float; scale the entries, or give them as integers or fractions"
        )
    return InputError(
        f"column {column} of the matrix has only zeros, so nothing bounds x[{column}], and {a.semiring!r} "
        "has no best element; leave that column out"
    )


def _stored_values(matrix: Matrix) -> Array:
    values: Array = sparse_of(matrix).values if matrix.is_sparse else planes_of(matrix)
    return values


def _meet_in_floats(a: Matrix, b: Matrix) -> bool:
    return common_dtype([_stored_values(a), planes_of(b)]).kind == "f"


@np.errstate(all="ignore")
def _least_quotients(a: Matrix, b: Matrix) -> tuple[Array, str | None]:
    """Over `MaxTimes`, return the least b[i] / a[i, j] for each j, or inf if there is none, and the backend.

    A reciprocal would round a second time, and could overflow. So a product of logarithms finds the row i,
    and one division gives the bound. Of two rows that nearly tie it may find the wrong one, which
    `_without_excess` puts right.
    """
    layout, values, limits = layout_of(a.semiring), _stored_values(a), planes_of(b)
    dtype = common_dtype([values, limits])
    logs: Any = np.log(convert(values, np.float64))
    if a.is_sparse:
        logs = sparse_of(a).with_values(layout_of(MaxPlus()), logs)
    inverses = np.where(limits == 0, -np.inf, -np.log(convert(limits, np.float64)))
    best, rows = wrap(MaxPlus(), logs, a._pinned).T.matmul(wrap(MaxPlus(), inverses), witnesses=True)
    columns, sides = np.nonzero(rows >= 0)
    binding = rows[columns, sides]
    if a.is_sparse:
        divisors = sparse_of(a).values_at(layout, binding * a.shape[1] + columns)
    else:
        divisors = values[binding, columns]
    x = np.full(rows.shape, np.inf, dtype)
    x[columns, sides] = convert(limits[binding, sides], dtype) / convert(divisors, dtype)
    return x, best._ran


def _part(pairs: Matrix, semiring: Semiring, side: int) -> Matrix:
    if not pairs.is_sparse:
        return wrap(semiring, planes_of(pairs)[side], pairs._pinned)
    stored = sparse_of(pairs)
    return wrap(semiring, stored.with_values(layout_of(semiring), stored.values[side]), pairs._pinned)


def _inverted(matrix: Matrix) -> Matrix:
    """Replace each entry by its inverse under the semiring's product. Zero stays zero."""
    semiring, layout, planes = matrix.semiring, layout_of(matrix.semiring), planes_of(matrix)
    is_zero = layout.is_zero(planes)
    values = layout.where(is_zero, layout.full((1,), semiring.one), planes)
    if not isinstance(semiring, MaxTimes):
        inverses = 0 - values  # unlike -values, this makes no -0.0
    else:
        quotients = (Fraction(1) / value for value in layout.decode(values).ravel().tolist())
        whole_if_possible = objects(
            int(q) if isinstance(q, Fraction) and q.denominator == 1 else q for q in quotients
        )
        inverses = layout.pack(whole_if_possible.reshape(values.shape))
    return wrap(semiring, layout.where(is_zero, layout.zeros(), inverses))


def _without_excess(a: Matrix, x: Array, b: Array) -> Array:
    """Move each float of x towards zero, one step at a time, until rounding lets no term beat `b`."""
    semiring, layout = a.semiring, layout_of(a.semiring)
    assert isinstance(layout, OrderedLayout)
    while x.dtype.kind == "f":
        product = planes_of(a @ wrap(semiring, x))
        excess = ~layout.equal(layout.add(product, b), b)
        if not excess.any():
            break
        _, witnesses = a.matmul(wrap(semiring, x), mask=excess, witnesses=True)
        culprits = witnesses[excess], np.nonzero(excess)[1]
        x = x.copy()
        x[culprits] = np.nextafter(x[culprits], x.dtype.type(semiring.zero))
    return x


def _by_thresholds(a: Matrix, b: Matrix) -> Matrix:
    """Over a bottleneck semiring, a[i, j] bounds x[j] by b[i] if it is better than b[i], and else not at all.

    The worst of those bounds is a sum in the semiring with the opposite order.
    """
    layout, opposite = layout_of(a.semiring), MinMax() if isinstance(a.semiring, MaxMin) else MaxMin()
    stored, planes = sparse_of(a).transposed, planes_of(b)
    columns, ran = [layout.zeros((a.shape[1], 0))], None
    for column in range(b.shape[1]):
        limits = planes[stored.columns, column]
        binds = ~layout.equal(layout.add(stored.values, limits), limits)
        bounds = SparseStorage(stored.starts, stored.columns, limits, stored.shape[1]).kept(binds)
        worst = wrap(opposite, bounds, a._pinned).sum(axis=1)
        columns.append(planes_of(worst)[:, None])
        ran = worst._ran
    return wrap(a.semiring, layout.concatenate(columns, 1), a._pinned, ran)
