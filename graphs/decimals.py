"""Exact conversions between binary floats and decimals, a whole array at a time."""

import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MAX_DIGITS = 10_000
"""The most digits that a written number may have on either side of its point, exponent included."""

POWERS_OF_TEN = 10 ** np.arange(19, dtype=np.int64)
_FLOAT_POWERS = np.array([float(10**k) for k in range(23)])  # 10**22 is the last that a float holds exactly
_NUMBER = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_MARGIN = 1e-9  # far above the error of the two-float arithmetic below; closer calls are made exactly


def is_decimal(text: str) -> bool:
    """Whether the text spells a finite number as Python would."""
    return _NUMBER.fullmatch(text) is not None


def parse_decimal(text: str) -> tuple[int, int]:
    """Return (digits, places) such that the text spells digits / 10**places, or raise ValueError."""
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError("is not a finite number")
    sign, whole, fraction, exponent = match.groups("")
    too_long = len(exponent) > 9
    places = 0 if too_long else len(fraction) - int(exponent or 0)
    if too_long or max(places, len(whole), len(whole) + len(fraction) - places) > MAX_DIGITS:
        raise ValueError(f"is past the limit of {MAX_DIGITS:,} digits")
    digits = sign + whole + fraction
    # Decimal is not subject to the interpreter's limit on the length of integer literals.
    return (int(digits) if len(digits) < 600 else int(Decimal(digits))), places


def shortest_decimals(values: Floats) -> tuple[Integers, Integers]:
    """Return (digits, places) such that digits / 10**places is what `repr` writes for each finite value."""
    size = np.abs(values)
    in_range = (size >= 1e-6) & (size < 1e16)
    size = np.where(in_range, size, 1.0)
    places = np.clip(16 - np.floor(np.log10(size)).astype(np.int64), 0, 22)
    power = _FLOAT_POWERS[places]
    high, low = _two_product(size, power)
    floor = np.floor(low)
    whole, fraction = high.astype(np.int64) + floor.astype(np.int64), low - floor
    # whole + fraction is the value with 17 digits before the point; all within `reach` reads back as it.
    reach = np.spacing(size) * power / 2
    sure = in_range & (whole >= 10**16) & (whole < 10**17) & (np.abs(fraction - 0.5) > _MARGIN)
    digits = whole + (fraction > 0.5)
    for step in (10, 100):
        below = whole // step * step
        rest = whole - below + fraction
        gap = np.minimum(rest, step - rest)
        sure &= (np.abs(gap - reach) > _MARGIN) & (np.abs(rest - step / 2) > _MARGIN)
        digits = np.where(gap < reach, below + step * (rest > step / 2), digits)
    sure &= (np.frexp(size)[0] != 0.5) | (gap == 0)  # floats lie twice as close below a power of two
    digits = np.where(values < 0, -digits, digits)
    digits[values == 0] = 0
    unsure = np.flatnonzero(~sure & (values != 0))
    if len(unsure):
        digits[unsure], places[unsure] = np.array([parse_decimal(repr(x)) for x in values[unsure].tolist()]).T
    return digits, places


def short_decimals(values: Floats) -> tuple[Integers, int] | None:
    """Return (digits, places), with one count of places for all, if 15 digits spell every value."""
    largest = float(np.abs(values).max(initial=0))
    for places, power in enumerate(_FLOAT_POWERS):
        if largest >= 1e15 / power:
            break
        # Two decimals of 15 digits never round to the same float, so one that reads back is the shortest.
        if all((np.rint(part * power) / power == part).all() for part in (values[:32], values)):
            return np.rint(values * power).astype(np.int64), places
    return None


def rounded_quotients(numerators: Integers, denominator: int) -> Floats:
    """Divide a flat array, each below 2**62 in size, by an integer below 2**512, rounding once."""
    high, divisor = numerators.astype(np.float64), float(denominator)
    low = (numerators - high.astype(np.int64)).astype(np.float64)
    guess = high / divisor
    product, error = _two_product(guess, np.array(divisor))
    correction = ((high - product) - error + low - guess * float(denominator - int(divisor))) / divisor
    quotients = guess + correction * (1 + _MARGIN)
    unsure = np.flatnonzero(quotients != guess + correction * (1 - _MARGIN))
    quotients[unsure] = numerators[unsure].astype(object) / denominator
    return quotients


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Dekker's product: the rounded a * b, and exactly what the rounding lost."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(a: Floats) -> tuple[Floats, Floats]:
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high
