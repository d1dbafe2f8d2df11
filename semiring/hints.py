"""The wording of errors and warnings, which names arguments so that a front end can spell them its own way.

Advice such as "pass weighted=False" is right in Python and wrong on the command line, where it should be
"pass --unweighted". So the text of an error or a warning is a `Message`: a string in Python's spelling that
also remembers which of its parts name an argument.

Join the parts with ``+``. An f-string gives a plain string, which every front end shows as it is.

>>> message = "the cycle has weight 0; pass " + argument("weighted", False)
>>> message
'the cycle has weight 0; pass weighted=False'
>>> spelled(message, lambda hint: "--unweighted")
'the cycle has weight 0; pass --unweighted'
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from types import FrameType
from typing import Any, NamedTuple


class Hint(NamedTuple):
    """An argument that a message names.

    `value` is ``...`` if the message suggests none. `wording` is the text that Python users see.
    """

    name: str
    value: Any
    wording: str


class Message(str):
    """A string whose `parts` are pieces of plain text and hints."""

    parts: tuple[str | Hint, ...]

    def __new__(cls, *pieces: str | Hint) -> "Message":
        parts = [
            part for piece in pieces for part in (piece.parts if isinstance(piece, Message) else [piece])
        ]
        text = "".join(part.wording if isinstance(part, Hint) else part for part in parts)
        message = super().__new__(cls, text)
        message.parts = tuple(parts)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors are pickled, and a plain string does not tie the pickle to this module.
        return str, (str(self),)


def argument(name: str, value: Any = ..., *, wording: str | None = None) -> Message:
    """Name an argument, as ``name=value``, as ``name=`` if there is no value, or in the `wording` given."""
    if wording is None:
        wording = f"{name}=" if value is ... else f"{name}={value!r}"
    return Message(Hint(name, value, wording))


def join(separator: str, messages: Iterable[str]) -> Message:
    """Join messages as `str.join` does, and keep their hints."""
    pieces = [piece for message in messages for piece in (separator, message)]
    return Message(*pieces[1:])


def message_of(problem: BaseException | str) -> Message:
    """Return the text of an error or a warning, with any hints that it has."""
    if isinstance(problem, str):
        return Message(problem)
    if len(problem.args) == 1 and isinstance(problem.args[0], Message):
        return problem.args[0]
    return Message(str(problem))


def hints_of(problem: BaseException | str) -> list[Hint]:
    """Return the arguments that an error or a warning names, in order."""
    return [part for part in message_of(problem).parts if isinstance(part, Hint)]


def spelled(problem: BaseException | str, spell: Callable[[Hint], str]) -> str:
    """Return the text of an error or a warning, with each hint as `spell` writes it."""
    return "".join(spell(part) if isinstance(part, Hint) else part for part in message_of(problem).parts)


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return a count with its noun, as in "1 edge" and "2,000 edges"."""
    noun = singular if count == 1 else (plural or f"{singular}s")
    return f"{count:,} {noun}"


def first_few(items: Sequence[object], most: int) -> str:
    """Return the `repr` of up to `most` items, followed by an ellipsis if there are more."""
    shown = ", ".join(map(repr, items[:most]))
    return f"{shown}, ..." if len(items) > most else shown


def printable(text: str) -> str:
    """Return `text` with control characters escaped, since they would steer a terminal or spoil an SVG."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


# NetworkX's dispatcher stands between its user and the backend.
_PASSED_OVER = ("semiring", "networkx")


def warn(message: str) -> None:
    """Issue a `RuntimeWarning` that points at the user's call, however deep it arises. It keeps any hints."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and str(frame.f_globals.get("__name__")).partition(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
