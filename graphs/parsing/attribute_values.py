"""The values of attributes from text. Whatever is not plainly a number or a truth value stays text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from semiring.graphs.attributes import Attributes, from_columns
from semiring.graphs.parsing.numerals import is_missing
from semiring.graphs.parsing.vertex_names import PLAIN_INTEGER

# A number has no plus and no leading zero, since 007 and +4930123 are codes.
_FLOAT = re.compile(r"-?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile("[-+]?(?:inf|infinity)|nan", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"-?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"-?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
# A plain space would make numbers of codes like 123 456 789.
_SPACED = re.compile("-?[1-9][0-9]{0,2}(?:[\u00a0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
_EITHER_MARK = re.compile("-?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Most programs write an exponent with a sign or after a point, so 12E3 is more likely a code.
_CODE = re.compile("[0-9]+[eE][0-9]+")
_DECLARED_INTEGER = re.compile("[-+]?[0-9]{1,600}")
_TRUTH = {"true": True, "false": False}
_INTEGER_TYPES = {"int", "integer", "long", "short", "byte", "biginteger"}


def plain_number(text: str) -> int | float | None:
    """Return the number that a text spells with a decimal point and no other marks, if it spells one."""
    if PLAIN_INTEGER.fullmatch(text):
        return int(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    if _FLOAT.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    return None


def number_or_text(text: str) -> Any:
    """Return the value of a text that a format has marked as a number. NaN is None."""
    number = plain_number(text)
    return text if number is None else None if number != number else number


def declared_value(text: str, kind: str) -> Any:
    """Return a value of one of the types of GraphML and GEXF, or the text if it is not of that type."""
    bare = text.strip()
    if kind in ("boolean", "bool"):
        return (_TRUTH | {"1": True, "0": False}).get(bare.lower(), text)
    if kind in _INTEGER_TYPES and _DECLARED_INTEGER.fullmatch(bare):
        return int(bare)
    if kind not in (*_INTEGER_TYPES, "float", "double", "bigdecimal"):
        return text
    number = plain_number(bare.removeprefix("+"))
    if number is None or number != number:
        return text if number is None else None
    if kind == "bigdecimal":
        return Decimal(bare)
    return number if isinstance(number, int) and abs(number) > 2**53 else float(number)


def typed_column(
    texts: Iterable[str], kind: str | None = None, decimal: str | None = None, delimiter: str = ","
) -> list[Any]:
    """Return the values of a column, with None for a blank.

    Without a declared `kind`, they are numbers only if every cell is one, or is a mark like NA. `decimal` is
    the decimal mark. If that is None it may be a comma only where the `delimiter` is not.
    """
    texts = list(texts)
    cells = set(texts) - {""}
    values: Mapping[str, Any]
    if kind is not None:
        has_commas = decimal == "," and kind != "string"
        values = {
            cell: declared_value(cell.replace(",", ".") if has_commas else cell, kind) for cell in cells
        }
    elif all(cell.lower() in _TRUTH for cell in cells):
        values = {cell: _TRUTH[cell.lower()] for cell in cells}
    else:
        values = _numbers(cells, decimal, delimiter) or {cell: cell for cell in cells}
    return list(map(values.get, texts))


def table_attributes(
    names: Sequence[str],
    cells: Mapping[int, Sequence[str]],
    kinds: Mapping[str, str],
    decimal: str | None,
    delimiter: str,
) -> Attributes | None:
    """Return the attributes of each row of a table, given the `cells` of some of its columns."""
    columns = {}
    for column, texts in cells.items():
        name = names[column] or f"column {column + 1}"
        while name in columns or (name != names[column] and name in names):
            name = f"{name} ({column + 1})"
        columns[name] = enumerate(typed_column(texts, kinds.get(names[column]), decimal, delimiter))
    return from_columns(columns, max(map(len, cells.values()), default=0))


def _numbers(cells: set[str], decimal: str | None, delimiter: str) -> dict[str, Any] | None:
    """Return the number in each of the cells that are not missing, or None if the column is text."""
    present = [cell for cell in cells if not is_missing(cell) and cell.lower() != "nan"]
    with_both = next((cell for cell in present if "." in cell and "," in cell), None)
    if decimal is None and with_both is not None:  # In 1,234.5 the later mark is the decimal one.
        decimal = max(".,", key=with_both.rindex)
    mark = decimal or _decimal_mark(present, delimiter)
    if mark is None:
        return None
    other = "," if mark == "." else "."
    numbers = {}
    for cell in present:
        bare = cell.replace(other, "") if decimal and _GROUPED[mark].fullmatch(cell) else cell
        bare = re.sub("[^-0-9.,]", "", bare) if _SPACED.fullmatch(bare) else bare
        number = None if other in bare or _CODE.fullmatch(bare) else plain_number(bare.replace(mark, "."))
        if number is None:
            return None
        numbers[cell] = number
    if any(isinstance(number, float) for number in numbers.values()):
        return {cell: float(number) if abs(number) <= 2**53 else number for cell, number in numbers.items()}
    return numbers


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """Return the mark that the cells show, or None if it may as well separate thousands, as in 1,234."""
    mark = "," if delimiter != "," and any("," in cell for cell in cells) else "."
    marked = [cell for cell in cells if mark in cell]
    may_group = mark == "," or delimiter == ";"
    return None if may_group and marked and all(map(_EITHER_MARK.fullmatch, marked)) else mark
