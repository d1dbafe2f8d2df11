"""Single values: checking them, converting them without loss, and printing them at any size."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

from semiring.errors import InputError
from semiring.hints import argument

RealNumber = int | float | Fraction


def digits(value: int) -> str:
    """Return an integer in decimal, even past the interpreter's limit on the length of `str`."""
    if value.bit_length() < 2000:  # the limit cannot be set below 640 digits
        return str(value)
    from flint import fmpz

    return str(fmpz(value))


def to_text(value: object) -> str:
    """Return `str(value)`, for numbers of any size and for tuples of them."""
    if isinstance(value, Fraction):
        numerator = digits(value.numerator)
        return numerator if value.denominator == 1 else f"{numerator}/{digits(value.denominator)}"
    if isinstance(value, tuple):
        parts = ", ".join(map(to_text, value))
        return f"({parts},)" if len(value) == 1 else f"({parts})"
    return digits(value) if isinstance(value, int) else str(value)


def short_repr(value: object) -> str:
    """Return at most 60 characters that show `value` in a message."""
    text = to_text(value) if isinstance(value, int | Fraction | tuple) else repr(value)
    return text if len(text) <= 60 else f"{text[:28]}...{text[-28:]}"


def not_an_element(value: object, semiring: object, expected: str) -> InputError:
    """Make the error for a value that lies outside a semiring. `expected` describes its elements."""
    return InputError(f"{short_repr(value)} is not an element of {semiring!r}, which holds {expected}")


def real(value: object) -> RealNumber | None:
    """Return `value` as an `int`, `float` or `Fraction`, or `None` if it is NaN or not a real number."""
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, int | numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal):
        if value.is_nan():
            return None
        return Fraction(value) if value.is_finite() else float(value)
    if isinstance(value, numbers.Real):
        return real(float(value))
    if hasattr(value, "__index__") and not getattr(value, "shape", ()):
        return int(value.__index__())
    if getattr(value, "dtype", None) == "bool" and not getattr(value, "shape", ()):
        return int(bool(value))
    return None


def integer(value: object) -> int | None:
    """Return `value` as an `int`, or `None` if it is not a whole number."""
    number = real(value)
    if number is None or number in (math.inf, -math.inf) or number != int(number):
        return None
    return int(number)


def check_int(value: object, name: str, least: int) -> int:
    """Return `value` as an `int`, or raise `InputError` unless it is a whole number of at least `least`.

    `name` is the name of an argument, which the error gives as a hint, or else a phrase such as "the cap".
    """
    is_boolean = isinstance(value, bool) or getattr(value, "dtype", None) == "bool"
    number = None if is_boolean else integer(value)
    if number is None or number < least:
        subject = argument(name, wording=name) if name.isidentifier() else name
        raise InputError(subject + f" must be a whole number, at least {least}, not {short_repr(value)}")
    return number


def declared_dtype(dtype: Any) -> Any:
    """Return the NumPy dtype, or the tuple of them, that the user's `dtype` spells."""
    import numpy as np

    if isinstance(dtype, tuple | list):
        return tuple(declared_dtype(part) for part in dtype)
    try:
        parsed = np.dtype(dtype)
    except (TypeError, ValueError):
        parsed = np.dtype(object)
    if parsed.kind not in "biufc":
        raise InputError(
            f"dtype must name a NumPy number type, or be a tuple of such, not {short_repr(dtype)}; "
            "leave it out for Python objects"
        )
    return parsed


def fit_dtype(value: Any, dtype: Any, semiring: object) -> Any:
    """Return `value` as the Python scalar, or tuple, that `dtype` stores.

    A float is rounded. A value that would change in any other way raises `InputError`.
    """
    import numpy as np

    if isinstance(dtype, tuple):
        if not isinstance(value, tuple | list | np.ndarray) or len(value) != len(dtype):
            raise not_an_element(value, semiring, f"tuples of {len(dtype)} numbers")
        return tuple(fit_dtype(part, kind, semiring) for part, kind in zip(value, dtype, strict=True))
    number: Any = value
    if dtype.kind == "f":
        number = real(value)
    elif dtype.kind != "c":
        number = integer(value)
    if (dtype.kind != "b" or number in (0, 1)) and isinstance(number, numbers.Number):
        try:
            with np.errstate(over="raise"):
                return dtype.type(number).item()
        except (OverflowError, FloatingPointError):
            pass
    raise not_an_element(value, semiring, f"{dtype} values")
