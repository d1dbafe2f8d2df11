"""Exact numbers from columns of text."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.decimals import Integers, parse_decimal
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.tokenizer import Fields, Mask
from semiring.graphs.weights import Weights, decimal_weights, exact_weights, integer_array, sign_of_infinity
from semiring.hints import argument, counted

SPREADSHEET_ERROR = re.compile(r"#(?:N/A|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|FORMULA [A-Z ]+)!|NAME\?)")
"""What a spreadsheet shows in a cell that has failed."""

_LONGEST = 32  # longer numerals are parsed one by one
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER_LIKE = re.compile(r"[-+−]?([.,]?[0-9][0-9.,'’\s]*([eEdD][-+]?[0-9]+)?|(?i:nan|inf|infinity|∞))")
_UNIT = re.compile(r"^[$€£]\s?|\s?(?:[$€£%]|k?m|mi|min|ms|s|h|/[0-9]+)$")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")


def is_number(text: str) -> bool:
    """Whether the text is meant as a number, in any common notation, or is a calculation that failed."""
    if text.startswith("#"):
        return SPREADSHEET_ERROR.fullmatch(text) is not None and not is_missing(text)
    return _NUMBER_LIKE.fullmatch(text) is not None


def is_quantity(text: str) -> bool:
    """Whether the text is a number, or an amount like $3, 3 km or 1/3 that must not be passed over."""
    return is_number(text) or is_number(_UNIT.sub("", text))


def is_missing(text: str) -> bool:
    """Whether the text stands for an absent value, if it is in a column of numbers."""
    return text.lower() in ("", "na", "n/a", "#n/a", "null", "none", "-", "?")


def scan_naturals(fields: Fields) -> tuple[Integers, Mask]:
    """The value of each field, and whether it is one to eighteen digits and nothing else."""
    lengths = fields.ends - fields.starts
    good = (lengths > 0) & (lengths <= 18)
    values = np.zeros(len(fields), dtype=np.int64)
    for offset in range(int(lengths.max(initial=0, where=good))):
        digit, inside = fields.byte(offset) - np.uint8(ord("0")), offset < lengths
        good &= (digit < 10) | ~inside
        if not good.any():
            break
        values = np.where(inside, values * 10 + digit, values)
    return values, good


def vertex_numbers(fields: Fields, count: int) -> NDArray[np.int32]:
    """The positions of vertices that the file numbers from 1 to `count`."""
    values, good = scan_naturals(fields)
    fields.require(good & (values >= 1) & (values <= count), f"{{}} is not a vertex number from 1 to {count}")
    return (values - 1).astype(np.int32)


def join_blocks(blocks: list[NDArray[Any]]) -> NDArray[Any]:
    """The blocks of a column as one array."""
    return np.concatenate(blocks) if blocks else np.empty(0, dtype=np.int32)


@dataclass
class _Numerals:
    """Numeral i is digits[i] / 10**places[i], with marks[i] (or 0) taken as its decimal mark."""

    digits: NDArray[Any]
    places: Integers
    marks: NDArray[np.uint8]
    groupable: Mask
    """Written like 1,234, where the mark may as well separate thousands."""
    good: Mask
    """Which numerals `_scan` has parsed."""
    integral: bool


class WeightColumn:
    """Collects weights block by block, and then settles what their points and commas mean.

    `decimal` is the decimal mark, or None to infer it. A lone 1,234 is always ambiguous. With
    `decimal_comma_likely`, as in a file split at semicolons, so is a lone 1.234. `advice` ends each error,
    and `noun` is what errors call a number.

    If the weights are `ignored`, any text is accepted and read as 0. Only infinities are kept, because they
    mean that there is no edge.
    """

    def __init__(
        self,
        document: Document,
        decimal: str | None = ".",
        *,
        decimal_comma_likely: bool = False,
        advice: str = "",
        ignored: bool = False,
        noun: str = "weight",
    ) -> None:
        self._document, self._decimal, self._decimal_comma_likely = document, decimal, decimal_comma_likely
        self._advice = advice or "correct it, or ignore weights with " + argument("weighted", False)
        self._ignored, self._noun = ignored, noun
        self._count = 0
        self._digits: list[NDArray[Any]] = []
        self._places: list[NDArray[Any]] = []
        self._group_marks: list[NDArray[Any]] = []
        self._infinite: dict[int, int] = {}  # the sign of each infinite weight, by its position
        self._integral = True
        self._certain: dict[str, Fields] = {}  # the first numeral that shows each mark to be the decimal one
        self._doubtful: dict[str, Fields] = {}  # the first numeral like 1,234 for each mark
        self._grouping = False  # whether a numeral like 1,234,567 shows that thousands are separated

    def add(self, fields: Fields) -> None:
        """Parse the next block."""
        if self._ignored:
            self._find_infinities(fields)
        else:
            self._parse(fields)
        self._count += len(fields)

    def _find_infinities(self, fields: Fields) -> None:
        if not any(mark in fields.data for mark in (b"f", b"F", "∞".encode())):
            return
        lead = _without_sign(fields)[1].byte(0)
        suspects = np.flatnonzero(np.isin(lead, [ord("i"), ord("I"), "∞".encode()[0]]))
        for index, text in zip(suspects.tolist(), fields[suspects].texts(), strict=True):
            if sign := sign_of_infinity(text.replace("−", "-")):
                self._infinite[self._count + index] = sign

    def _parse(self, fields: Fields) -> None:
        fields.require(fields.ends > fields.starts, f"the {self._noun} is missing; " + self._advice)
        numerals = _scan(fields)
        if not numerals.good.all():
            self._parse_rest(fields, numerals)
        for mark in ".,":
            marked = numerals.marks == ord(mark)
            for examples, kind in (
                (self._certain, ~numerals.groupable),
                (self._doubtful, numerals.groupable),
            ):
                if mark not in examples and (found := marked & kind).any():
                    examples[mark] = fields[[found.argmax()]]
        self._integral &= numerals.integral
        self._digits.append(numerals.digits)
        self._places.append(numerals.places.astype(np.int16))
        self._group_marks.append(np.where(numerals.groupable, numerals.marks, np.uint8(0)))

    def finish(self, *, integral: bool | None = None) -> Weights:
        """All the weights: integers if none has a decimal mark or an exponent, unless `integral` says."""
        if self._ignored:
            weights = Weights(np.broadcast_to(np.int64(0), self._count), 1, int)
        else:
            weights = self._finite_weights(integral)
        if not self._infinite:
            return weights
        infinite = np.zeros(len(weights.scaled), np.int8)
        infinite[list(self._infinite)] = list(self._infinite.values())
        return replace(weights, infinite=infinite)

    def _finite_weights(self, integral: bool | None) -> Weights:
        mark = self._decimal_mark()
        digits, places = join_blocks(self._digits), join_blocks(self._places)
        self._digits.clear()  # or the largest array would be held twice
        places[join_blocks(self._group_marks) == ord(_OTHER_MARK[mark])] = 0
        if integral is None:
            integral = self._integral and mark not in self._doubtful
        if not places.any():
            return Weights(digits, 1, int if integral else float)
        if int(places.max(initial=0)) * len(places) - int(places.sum(dtype=np.int64)) > limits.MAX_PADDING:
            cause = f"at one common scale the weights are past the limit of {limits.MAX_PADDING:,} digits"
            raise self._document.error(None, cause)
        return decimal_weights(digits, places, float)

    def _decimal_mark(self) -> str:
        """Return the decimal mark of the column, or raise if its numerals disagree or leave it open."""
        mark = self._decimal or next(iter(self._certain), None)
        settle = "pass " + argument("decimal", ".") + " or " + argument("decimal", ",")
        if mark is not None and _OTHER_MARK[mark] in self._certain:
            cause = f"the {self._noun} {{}} does not fit the decimal mark {mark!r}"
            raise self._certain[_OTHER_MARK[mark]].error(0, f"{cause}; write all {self._noun}s the same way")
        if self._decimal is None and not self._grouping:
            assumed = mark
            if assumed is None and not self._decimal_comma_likely:
                assumed = "."
            for doubted, example in self._doubtful.items():
                if doubted != assumed:
                    cause = f"in the {self._noun} {{}}, {doubted!r} may mark decimals or thousands; " + settle
                    raise example.error(0, cause)
        return mark or "."

    def _parse_rest(self, fields: Fields, numerals: _Numerals) -> None:
        """Parse, one by one and into `numerals`, the fields that `_scan` could not."""
        rest = np.flatnonzero(~numerals.good)
        values = []
        for index, text in zip(rest.tolist(), fields[rest].texts(), strict=True):
            text = text.strip().replace("−", "-")
            if sign := sign_of_infinity(text):
                self._infinite[self._count + index], text = sign, "0"
            mark = next((candidate for candidate in ",." if candidate in text), "")
            numerals.groupable[index] = False
            if grouped := _GROUPED.fullmatch(text):
                whole, separator, _, fraction = grouped.groups()
                if separator in ".," and not fraction and whole.count(separator) == 1:
                    numerals.groupable[index] = True
                else:
                    mark = grouped[3] or _OTHER_MARK.get(separator, "")
                    text = whole.replace(separator, "") + (f".{fraction}" if fraction else "")
                    self._grouping |= separator in ".,"
            try:
                value, numerals.places[index] = parse_decimal(
                    text.replace(",", ".").lower().replace("d", "e")
                )
            except ValueError as error:
                raise fields.error(index, f"the {self._noun} {{}} {error}; " + self._advice) from None
            values.append(value)
            numerals.marks[index] = ord(mark) if mark else 0
            numerals.integral &= bool(text.lstrip("+-").isdigit() or numerals.groupable[index])
        parsed = integer_array(values)
        numerals.digits = numerals.digits.astype(parsed.dtype, copy=False)
        numerals.digits[rest] = parsed


def parse_weights(fields: Fields, decimal: str | None = ".", *, ignored: bool = False) -> Weights:
    """Parse a whole column of weights at once."""
    column = WeightColumn(fields.document, decimal, ignored=ignored)
    column.add(fields)
    return column.finish()


def with_default_weight(
    document: Document, weights: Weights, given: Mask, *, ignored: bool = False
) -> Weights:
    """Spread weights over the edges that were given one. The others weigh 1, and the summary says so."""
    if given.all():
        return weights
    if not ignored:
        missing = int(np.count_nonzero(~given))
        document.notes.append(f"weight 1 for {counted(missing, 'edge')} without another")
    scaled = np.full(
        len(given), weights.scale, dtype=weights.scaled.dtype if weights.scale < 2**62 else object
    )
    scaled[given] = weights.scaled
    infinite = np.zeros(len(given), np.int8)
    infinite[given] = weights.infinities
    return replace(weights, scaled=scaled, infinite=infinite)


def _scan(fields: Fields) -> _Numerals:
    """Parse the numerals of the usual form whose digits fit a word, all at once, a character at a time."""
    negative, fields = _without_sign(fields)
    lengths = fields.ends - fields.starts
    good = lengths <= _LONGEST
    stops = np.where(good, lengths, 0)  # where the digits end and any exponent begins
    digits = np.zeros(len(fields), dtype=np.int64)
    marks, mark_at = np.zeros(len(fields), dtype=np.uint8), np.zeros(len(fields), dtype=np.int64)
    for offset in range(int(stops.max(initial=0))):
        byte, inside = fields.byte(offset), offset < stops
        digit = byte - np.uint8(ord("0"))
        is_digit = inside & (digit < 10)
        if offset >= 18:
            good &= ~is_digit | (digits < (2**63 - 9) // 10)
        digits = np.where(is_digit, digits * 10 + digit, digits)
        if len(others := np.flatnonzero(inside & ~is_digit)):
            found = byte[others]
            is_mark = ((found == ord(".")) | (found == ord(","))) & (marks[others] == 0)
            is_exponent = (found == ord("e")) | (found == ord("E"))
            marks[others[is_mark]], mark_at[others[is_mark]] = found[is_mark], offset
            stops[others[is_exponent]] = offset
            good[others[~is_mark & ~is_exponent]] = False
    good &= stops > np.where(marks != 0, 1, 0)  # There is a digit beside any mark.
    places = np.where(marks != 0, stops - mark_at - 1, 0)
    plain = stops == lengths
    groupable = plain & (places == 3) & (mark_at >= 1) & (mark_at <= 3) & (fields.byte(0) != ord("0"))
    if len(scientific := np.flatnonzero(good & ~plain)):
        downwards, tails = _without_sign(replace(fields, starts=fields.starts + stops + 1)[scientific])
        exponents, whole = scan_naturals(tails)
        good[scientific] = whole & (exponents < 1000)
        places[scientific] += np.where(downwards, exponents, -exponents)
    integral = bool((~good | groupable | (plain & (marks == 0))).all())
    return _Numerals(np.where(negative, -digits, digits), places, marks, groupable, good, integral)


def _without_sign(fields: Fields) -> tuple[Mask, Fields]:
    lead = fields.byte(0)
    negative = lead == ord("-")
    signed = negative | (lead == ord("+"))
    return negative, replace(fields, starts=np.where(signed, fields.starts + 1, fields.starts))


EXACT_WEIGHT = "exact_weight"
"""The attribute in which `write_graph` spells the weights that a number in the file can only approximate."""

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
