"""The attribute in which `write_graph` spells the weights that a number in the file can only approximate."""

import math
from collections.abc import Sequence
from fractions import Fraction

from semiring.graphs.decimals import parse_decimal
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document
from semiring.graphs.weights import Weights, exact_weights, sign_of_infinity

EXACT_WEIGHT = "exact_weight"

_ROUNDING = Fraction(1, 10**15)
_SMALLEST_DOUBLE = Fraction(1, 2**1074)
_LARGEST_DOUBLE = 2**1023


def refined_weights(document: Document, rounded: Weights, texts: Sequence[str]) -> Weights:
    """Return the weights that `texts` spell as 1/3 or in decimal, if `rounded` are their roundings.

    Otherwise another program has changed the weights since they were written, and `rounded` is returned.
    """
    try:
        values = [_exact_value(text) for text in texts]
    except (ValueError, ZeroDivisionError):
        values = []
    if len(values) != len(rounded.scaled) or not all(map(_rounds_to, values, rounded.tolist())):
        document.notes.append(f"{EXACT_WEIGHT!r} ignored, because it does not agree with the weights")
        return rounded
    _check_common_denominator(document, values)
    spelled = [value if "/" in text else text for value, text in zip(values, texts, strict=True)]
    return exact_weights(spelled, lambda row: f"edge {row + 1}", allow_infinite=True)


def _exact_value(text: str) -> Fraction | float:
    if sign := sign_of_infinity(text):
        return sign * math.inf
    numerator, slash, denominator = text.partition("/")
    return _decimal(numerator) / _decimal(denominator) if slash else _decimal(text)


def _decimal(text: str) -> Fraction:
    digits, places = parse_decimal(text)
    return digits * Fraction(10) ** -places


def _rounds_to(exact: Fraction | float, rounded: Fraction | float) -> bool:
    if not isinstance(exact, Fraction):  # an infinity
        return exact == rounded
    if rounded in (math.inf, -math.inf):
        return abs(exact) > _LARGEST_DOUBLE and (exact > 0) == (rounded > 0)
    return abs(exact - Fraction(rounded)) <= abs(exact) * _ROUNDING + _SMALLEST_DOUBLE


def _check_common_denominator(document: Document, values: Sequence[Fraction | float]) -> None:
    scale = 1
    for denominator in {value.denominator for value in values if isinstance(value, Fraction)}:
        scale = math.lcm(scale, denominator)
        digits = scale.bit_length() * math.log10(2)
        if digits * len(values) > limits.MAX_PADDING or digits > limits.MAX_DENOMINATOR_DIGITS:
            raise document.error(None, "the common denominator of the weights is past the limit on digits")
