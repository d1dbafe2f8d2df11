"""Counts and lists as they appear in messages."""

from collections.abc import Sequence


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return a count with its noun, as in "1 edge" and "2,000 edges"."""
    noun = singular if count == 1 else (plural or f"{singular}s")
    return f"{count:,} {noun}"


def first_few(items: Sequence[object], most: int) -> str:
    """Return the `repr` of up to `most` items, followed by an ellipsis if there are more."""
    shown = ", ".join(map(repr, items[:most]))
    return f"{shown}, ..." if len(items) > most else shown
