"""The rules for cells that graphs and tables of results share: quotes in CSV, and the type of a column."""

import re
from collections.abc import Set
from typing import Literal

ValueType = Literal["boolean", "long", "double", "string"]
PARQUET_TYPES = {"boolean": "bool", "long": "int64", "double": "float64", "string": "string"}
"""Arrow's name for each type."""

BYTE_ORDER_MARK = "\ufeff"
"""Readers drop this character at the start of a line."""

# A reader may split at any of these delimiters, trim spaces, and take a line for a comment.
_NEEDS_QUOTES = re.compile(rf'[",;|\t\r\n]|^[\s#%{BYTE_ORDER_MARK}]|\s$')
# A label that already has apostrophes before the sign gets one more, so no two labels become one.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(?:\.[0-9]+)?")


def guarded(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def quoted(text: str) -> str:
    """Put a text in quotes if CSV or TSV would not keep it as it is."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def exact_type(kinds: Set[type], least: int, greatest: int) -> ValueType:
    """Return the narrowest type that holds values of these `kinds` exactly, given the integers' range."""
    if kinds == {bool}:
        return "boolean"
    if kinds == {int} and least >= -(2**63) and greatest < 2**63:
        return "long"
    return "double" if kinds <= {int, float} and max(-least, greatest) <= 2**53 else "string"
