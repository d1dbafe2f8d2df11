"""Summing 1 + a + a² + ... by `add` and `mul` alone, and telling a limit from a float overflow."""

import contextlib
import math
import numbers
import sys
from collections.abc import Sized
from typing import TYPE_CHECKING, Any

from semiring.elements import holds_nan, is_finite, is_float, same, scalars_in
from semiring.errors import DivergenceError
from semiring.scalars import declared_dtype, short_repr

if TYPE_CHECKING:
    from semiring.interface import Semiring

_TERMS = 64
_LARGEST = 10_000  # members of a collection, or bits of an exact number


def geometric_series(semiring: "Semiring", a: Any) -> Any:
    """Return 1 + a + a² + ..., the default star, or raise `DivergenceError` if it does not settle."""
    with _quiet_overflow(), contextlib.suppress(OverflowError):
        total, settled = _term_by_term(semiring, a, semiring.one)
        if not settled and any(map(is_float, scalars_in(total))) and is_finite(total):
            total, settled = _by_doubling(semiring, a, total)
        if settled and not holds_nan(a) and not breaks_annihilation(semiring, total):
            return total
    raise DivergenceError(
        f"in {semiring!r} the sum 1 + a + a² + ... does not settle for a = {short_repr(a)}; "
        "if it has a value, give the semiring a star"
    )


def star_of(semiring: "Semiring", a: Any) -> Any:
    """Return `semiring.star(a)`. A formula such as 1 / (1 - a) that fails at its pole means divergence."""
    try:
        return semiring.star(a)
    except (ZeroDivisionError, OverflowError) as error:
        raise DivergenceError(
            f"in {semiring!r} the star of {short_repr(a)} has no value ({error})"
        ) from error


def breaks_annihilation(semiring: "Semiring", element: Any) -> bool:
    """Whether `element` holds NaN, or an infinity that turns into NaN when it is multiplied by zero.

    Zero times any true element is zero, so such a value lies outside the semiring.
    """
    if is_finite(element):
        return False
    if holds_nan(element):
        return True
    with _quiet_overflow():
        try:
            products = semiring.mul(semiring.zero, element), semiring.mul(element, semiring.zero)
        except (ArithmeticError, ValueError):
            return True
    return any(map(holds_nan, products))


def is_overflow(semiring: "Semiring", element: Any) -> bool:
    """Return whether `element` comes from a float overflow.

    An infinity is accepted if it is an element, or if the semiring's own star gives an infinity for it.
    """
    if not breaks_annihilation(semiring, element):
        return False
    if holds_nan(element):
        return True
    with _quiet_overflow():
        try:
            repeated = semiring.star(element)
        except (ArithmeticError, ValueError):
            return True
    return is_finite(repeated) or holds_nan(repeated)


def is_too_large(element: object) -> bool:
    """Whether to give up on a sum early: a set of walks can double at each step and fill the memory."""
    if hasattr(element, "shape"):  # an array keeps its size
        return False
    return isinstance(element, Sized) and len(element) > _LARGEST


def _term_by_term(semiring: "Semiring", a: Any, total: Any) -> tuple[Any, bool]:
    """Repeat the step from `total` to 1 + a·total. Return the last total and whether it is a fixed point."""
    for _ in range(_TERMS):
        longer = semiring.add(semiring.one, semiring.mul(a, total))
        if same(longer, total):
            return total, True
        if is_too_large(longer):
            break
        total = longer
    return total, False


def _by_doubling(semiring: "Semiring", a: Any, partial: Any) -> tuple[Any, bool]:
    """Sum the series by doubling the number of terms. Return the total and whether it has settled.

    The first 2n terms sum to (1 + aⁿ) times the first n, so a slow series takes few steps. The number of
    terms stays well below the reciprocal of the rounding error. A ratio that is 1 but for rounding therefore
    does not settle. `partial` is an earlier partial sum, which shows the form and precision of the elements.
    """
    precision, width = _precision(semiring, partial), len(scalars_in(partial))
    total, power = semiring.one, a
    for _ in range(precision - 2):
        if not (_stays_small(total, width) and _stays_small(power, width)):
            break
        longer = semiring.add(total, semiring.mul(power, total))
        if same(longer, total):
            # The sums of 1 - 1 + 1 - ... stop changing too, but they do not solve x = 1 + a·x.
            unfolded = semiring.add(semiring.one, semiring.mul(a, total))
            if not _close(total, unfolded, 2 ** (-precision / 2)):
                break
            return unfolded, True
        total, power = longer, semiring.mul(power, power)
    return total, False


def _precision(semiring: "Semiring", element: Any) -> int:
    """The number of bits after the leading one in the narrowest float of an element."""
    dtypes = [x.dtype for x in scalars_in(element) if is_float(x) and hasattr(x, "dtype")]
    if semiring.dtype is not None:
        dtypes += scalars_in(declared_dtype(semiring.dtype))
    narrow = [int(sys.modules["numpy"].finfo(dtype).nmant) for dtype in dtypes if dtype.kind in "fc"]
    return min([sys.float_info.mant_dig - 1, *narrow])


def _stays_small(element: Any, width: int) -> bool:
    """Return whether an element is at most `width` floats or short exact numbers, and so is safe to square.

    Squaring doubles the length of an exact number or a string.
    """
    scalars = scalars_in(element)
    if len(scalars) > width:
        return False
    for x in scalars:
        if isinstance(x, numbers.Rational):
            if max(int(x.numerator).bit_length(), int(x.denominator).bit_length()) > _LARGEST:
                return False
        elif not is_float(x):
            return False
    return True


def _close(a: Any, b: Any, tolerance: float) -> bool:
    """Whether two elements are finite and differ only by rounding, relative to their largest float."""
    left, right = scalars_in(a), scalars_in(b)
    if len(left) != len(right) or not is_finite(a):
        return False
    margin = tolerance * max((abs(x) for x in left if is_float(x)), default=math.inf)
    return all(abs(x - y) <= margin if is_float(x) else x == y for x, y in zip(left, right, strict=True))


def _quiet_overflow() -> contextlib.AbstractContextManager[Any]:
    numpy = sys.modules.get("numpy")
    return contextlib.nullcontext() if numpy is None else numpy.errstate(all="ignore")
