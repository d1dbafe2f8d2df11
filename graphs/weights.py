"""Edge weights as integers over one common denominator, so that sums and ties are exact."""

import math
import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.elements import largest_magnitude
from semiring.errors import InputError
from semiring.graphs.decimals import (
    POWERS_OF_TEN,
    parse_decimal,
    rounded_quotients,
    short_decimals,
    shortest_decimals,
)

Number = int | float | Fraction
Kind = type[int] | type[float] | type[Fraction]

_INFINITY = re.compile("[+-]?(inf|infinity|∞)")
_WORD_LIMIT = 2**62
_BLOCK = 8192  # the temporaries of one block stay in cache


@dataclass(frozen=True, eq=False)
class Weights:
    """Weight i is exactly `scaled[i] / scale`, and the user sees it, and sums of it, as a `kind`.

    `scaled` is read-only: int64 when every value is below 2**62 in size, else Python integers. If some
    weight is infinite, `infinite` is its sign there and 0 elsewhere, and `scaled` is 0 there.
    """

    scaled: NDArray[Any]
    scale: int
    kind: Kind
    infinite: NDArray[np.int8] | None = None

    def __post_init__(self) -> None:
        scaled = self.scaled.astype(
            np.int64 if largest_magnitude(self.scaled) < _WORD_LIMIT else object, copy=False
        )
        scaled = scaled.view()
        scaled.flags.writeable = False
        object.__setattr__(self, "scaled", scaled)
        if self.infinite is not None and not self.infinite.any():
            object.__setattr__(self, "infinite", None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Weights, (self.scaled, self.scale, self.kind, self.infinite)

    def take(self, edges: NDArray[Any]) -> "Weights":
        """The weights at the given positions, or where a mask is true."""
        infinite = None if self.infinite is None else self.infinite[edges]
        return Weights(self.scaled[edges], self.scale, self.kind, infinite)

    def followed_by(self, other: "Weights") -> "Weights":
        """These weights and then the `other` ones, which are on the same scale."""
        scaled = np.concatenate([self.scaled, other.scaled])
        return Weights(scaled, self.scale, self.kind, np.concatenate([self.infinities, other.infinities]))

    def negated(self) -> "Weights":
        """Each weight with the other sign."""
        return Weights(-self.scaled, self.scale, self.kind, -self.infinities)

    @property
    def infinities(self) -> NDArray[np.int8]:
        """1 where the weight is inf, -1 where it is -inf, and 0 elsewhere."""
        return np.zeros(len(self.scaled), np.int8) if self.infinite is None else self.infinite

    def tolist(self) -> list[Number]:
        """The weights as the user sees them."""
        weights: list[Number] = self.restore_array(self.scaled).tolist()
        if self.infinite is not None:
            for index in np.flatnonzero(self.infinite).tolist():
                weights[index] = math.copysign(math.inf, self.infinite[index])
        return weights

    def restore(self, total: int) -> Number:
        """Convert a sum of scaled weights to the user's kind of number.

        The result is a Fraction where the nearest float would be infinite, or 0 for a sum that is not.
        """
        total = int(total)
        if self.kind is int:
            return total
        if self.kind is Fraction:
            return Fraction(total, self.scale)
        try:
            nearest = total / self.scale
        except OverflowError:
            return Fraction(total, self.scale)
        return Fraction(total, self.scale) if total and not nearest else nearest

    def restore_array(self, totals: NDArray[Any]) -> NDArray[Any]:
        """`restore` for an array of finite integers: unchanged, float64, or objects if any is a Fraction."""
        if self.kind is int:
            return totals
        if self.kind is float and self.scale < 2**512:
            largest = largest_magnitude(totals)
            if largest <= 2**53 and float(self.scale) == self.scale:
                return np.asarray(totals.astype(np.float64) / float(self.scale))
            if largest < _WORD_LIMIT:
                flat = totals.astype(np.int64, copy=False).ravel()
                blocks = [rounded_quotients(block, self.scale) for block in _blocks(flat)]
                return np.concatenate(blocks).reshape(totals.shape)
            if largest < 2**1023:
                return np.asarray(totals.astype(object) / self.scale, dtype=np.float64)
        values = list(map(self.restore, totals.ravel().tolist()))
        all_floats = self.kind is float and Fraction not in set(map(type, values))
        return np.array(values, dtype=np.float64 if all_floats else object).reshape(totals.shape)


def exact_weights(
    values: Sequence[Any] | NDArray[Any], describe: Callable[[int], str], *, allow_infinite: bool = False
) -> Weights:
    """Scale numbers to integers. `describe(i)` names the owner of value i in errors, as in "edge a→b"."""
    try:
        return _finite_weights(values, describe)
    except InputError:
        if not allow_infinite:
            raise
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and not np.ma.is_masked(values):
        infinite = np.where(np.isinf(values), np.sign(values), 0).astype(np.int8)
        values = np.where(infinite, 0, values)
    else:
        infinite = np.array(list(map(sign_of_infinity, values)), np.int8)
        if infinite.any():
            values = [0 if sign else value for sign, value in zip(infinite.tolist(), values, strict=True)]
    return replace(_finite_weights(values, describe), infinite=infinite)


def concatenated(first: Weights, second: Weights) -> Weights:
    """Return both lists of weights as one, over a common denominator."""
    scale, parts = math.lcm(first.scale, second.scale), []
    kind = next(kind for kind in (Fraction, float, int) if kind in (first.kind, second.kind))
    for part in (first, second):
        factor = scale // part.scale
        fits_words = max(largest_magnitude(part.scaled), 1) * factor < _WORD_LIMIT
        scaled = part.scaled if fits_words else part.scaled.astype(object)
        parts.append(Weights(scaled * factor, scale, kind, part.infinite))
    return parts[0].followed_by(parts[1])


def sign_of_infinity(value: Any) -> int:
    """1 for inf, -1 for -inf and 0 for anything else, as a number or as text."""
    if isinstance(value, float | np.floating | Decimal | str | np.ndarray):
        text = str(value).strip().lower()
        if _INFINITY.fullmatch(text):
            return -1 if text.startswith("-") else 1
    return 0


def widened(values: NDArray[Any]) -> NDArray[Any]:
    """Convert float16 or float32 to the float64 with the same decimal spelling. Leave other arrays alone."""
    if values.dtype.kind != "f" or values.itemsize >= 8 or np.ma.is_masked(values):
        return values
    # A narrow float's shortest decimal has at most 9 digits, so the nearest float64 spells the same.
    distinct, inverse = np.unique(np.asarray(values), return_inverse=True)
    spelled = np.array([float(np.format_float_scientific(value)) for value in distinct])
    return np.asarray(spelled[inverse].reshape(values.shape))


def _finite_weights(values: Sequence[Any] | NDArray[Any], describe: Callable[[int], str]) -> Weights:
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise InputError(f"weights must be one number per edge, not an array of shape {values.shape}")
        if np.ma.is_masked(values):
            raise _bad_weight(describe(int(np.ma.getmaskarray(values).argmax())), np.ma.masked, "is missing")
        if values.dtype.kind in "biu":
            return Weights(np.array(values), 1, int)
        if values.dtype.kind == "f" and values.itemsize <= 8:
            return _float_weights(np.asarray(values), describe)
        values = list(values)
    types = set(map(type, values))
    if types <= {int, bool}:
        return Weights(integer_array(values), 1, int)
    if len(types) == 1 and types <= {np.int32, np.int64, np.float32}:
        return _finite_weights(np.array(values), describe)
    if types <= {int, float, np.float64} and (
        int not in types or all(abs(value) <= 2**53 for value in values if type(value) is int)
    ):
        return _float_weights(np.array(values, dtype=np.float64), describe)
    return _mixed_weights(values, describe)


def decimal_weights(digits: NDArray[Any], places: NDArray[Any], kind: Kind) -> Weights:
    """The weights digits[i] / 10**places[i], over the least power of ten that serves them all."""
    places = np.where(digits == 0, 0, places).astype(np.int32, copy=False)
    most = int(places.max(initial=0))
    while most > 0:
        finest = np.flatnonzero(places == most)
        if (digits[finest[:32]] % 10).any() or (digits[finest] % 10).any():
            break
        digits = digits.copy()
        digits[finest] //= 10
        places[finest] -= 1
        most = int(places.max(initial=0))
    shifts = np.where(digits == 0, 0, most - places)
    widest = int(shifts.max(initial=0))
    if not widest:
        return Weights(digits, 10**most, kind)
    if digits.dtype != object and widest < len(POWERS_OF_TEN):
        factors = POWERS_OF_TEN[shifts]
        if (np.abs(digits.astype(np.float64)) * factors).max(initial=0) < 1.5 * _WORD_LIMIT:
            return Weights(digits * factors, 10**most, kind)
    powers = np.zeros(widest + 1, dtype=object)
    for shift in np.flatnonzero(np.bincount(shifts)).tolist():
        powers[shift] = 10**shift
    return Weights(digits.astype(object) * powers[shifts], 10**most, kind)


def integer_array(values: Sequence[int]) -> NDArray[Any]:
    """Python integers as int64 if they all fit, else as they are."""
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(list(map(int, values)), dtype=object)


def _float_weights(values: NDArray[Any], describe: Callable[[int], str]) -> Weights:
    finite = np.isfinite(values)
    if not finite.all():
        first = int(finite.argmin())
        raise _bad_weight(describe(first), float(values[first]), "is not a finite number")
    values = widened(values).astype(np.float64, copy=False)
    if short := short_decimals(values):
        return Weights(short[0], 10 ** short[1], float)
    digits, places = zip(*map(shortest_decimals, _blocks(values)), strict=True)
    return decimal_weights(np.concatenate(digits), np.concatenate(places), float)


def _mixed_weights(values: Sequence[Any], describe: Callable[[int], str]) -> Weights:
    ratios, kinds = [], set()
    for index, value in enumerate(values):
        try:
            numerator, denominator, kind = _ratio(value)
        except ValueError as error:
            raise _bad_weight(describe(index), value, str(error)) from None
        ratios.append((numerator, denominator))
        kinds.add(kind)
    scale = math.lcm(*{denominator for _, denominator in ratios})
    scaled = integer_array([numerator * (scale // denominator) for numerator, denominator in ratios])
    if Fraction in kinds:
        return Weights(scaled, scale, Fraction)
    return Weights(scaled, scale, float if float in kinds else int)


def _ratio(value: Any) -> tuple[int, int, Kind]:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, numbers.Integral | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value), 1, int
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        return int(value.numerator), int(value.denominator), Fraction
    kind: Kind
    if isinstance(value, np.floating):
        text, kind = np.format_float_scientific(value), float
    elif isinstance(value, float):
        text, kind = float.__repr__(value), float
    elif isinstance(value, Decimal):
        text, kind = str(value), Fraction
    elif isinstance(value, str):
        text = value.strip()
        kind = int if text.lstrip("+-").isdigit() else float
    else:
        raise ValueError("is not an int, float, Decimal or Fraction")
    digits, places = parse_decimal(text)
    exact = digits * Fraction(10) ** -places
    return exact.numerator, exact.denominator, kind


def _bad_weight(owner: str, value: object, cause: str) -> InputError:
    return InputError(
        f"{owner} has weight {value!r:.60}, which {cause}; give it a finite length or leave the edge out"
    )


def _blocks(values: NDArray[Any]) -> list[NDArray[Any]]:
    return [values[start : start + _BLOCK] for start in range(0, len(values) or 1, _BLOCK)]
