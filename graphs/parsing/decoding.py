"""The one place where bytes become text."""

import codecs
import contextlib
import re
from collections.abc import Hashable, Iterable

from semiring.errors import InputError
from semiring.graphs.parsing.document import Document
from semiring.hints import argument, join

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
# Windows-1252, with its five unassigned bytes kept apart so that no two labels merge.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
# Mac Roman has é where Windows-1252 has Ž, which is why that letter may not follow a small one.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŠšŽžŒœ‘’“”–—…€£°ºª«»\xa0]|[À-ÿ]{3}|[ÂÃ][^\x00-\x7fÀ-ÿ]|[a-z]Ž")
_COMMON_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac-roman", "shift_jis", "gbk")
_ENTITY = re.compile(r"&#?\w{1,32};")

GUESSED_ENCODING = "not UTF-8, so read as Windows-1252"


def decode(document: Document, encoding: str | None) -> bool:
    """Make the document UTF-8 with plain line ends. Return whether its code page had to be guessed."""
    data, guessed = document.data, False
    encoding = encoding or _marked_encoding(data)
    if encoding or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").encode()
        except LookupError:
            cause = f"{encoding!r} is not a known text encoding; pass one such as " + argument(
                "encoding", "cp1252"
            )
            raise InputError(f"{document.name}: " + cause) from None
        except UnicodeError as error:
            if encoding:
                before = data[: getattr(error, "start", 0)].decode(encoding, "replace")
                cause = f"the text is cut off or is not {encoding}; name its encoding with " + argument(
                    "encoding"
                )
                raise document.error(len(re.findall("\r\n?|\n", before)) + 1, cause) from None
            data, guessed = data.decode("latin-1").translate(_WESTERN).encode(), True
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files that were joined have a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n").removesuffix(b"\x1a")
    document.data = data if data.endswith(b"\n") else data + b"\n"
    if (zero := data.find(b"\0")) >= 0:
        cause = "this is binary data; unpack an archive first, or name a text encoding with " + argument(
            "encoding"
        )
        raise document.error(document.line_at(zero), cause)
    return guessed


def check_guessed_labels(document: Document, labels: Iterable[Hashable]) -> bool:
    """Refuse labels that Windows-1252 makes nonsense of. Return whether any depends on the guess."""
    affected = [label for label in labels if isinstance(label, str) and not label.isascii()]
    label = next(filter(_NOT_WESTERN.search, affected), None)
    if label is not None:
        raise document.error(
            document.line_at(max(document.data.find(label.encode()), 0)),
            f"the file is not UTF-8, and as Windows-1252 it has the unlikely label {label!r}; "
            "name the code page that spells it right: " + join(", ", _readings(label)),
        )
    return bool(affected)


def _readings(label: str) -> list[str]:
    """Say what each common code page makes of a label that was decoded as Windows-1252."""
    data = bytes(_WESTERN.index(character) for character in label[:40] if character in _WESTERN)
    readings = []
    for code_page in _COMMON_CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            readings.append(argument("encoding", code_page) + f" for {data.decode(code_page)!r}")
    return [*readings, "or another " + argument("encoding")]


def unescape(text: str) -> str:
    """Replace &eacute; and &#233;. Unlike `html.unescape`, never drop a character or touch a bare &."""
    return _ENTITY.sub(_character, text)


def _character(entity: re.Match[str]) -> str:
    name = entity[0][1:]
    if name[0] != "#":
        from html.entities import html5

        return html5.get(name, entity[0])
    try:
        code = int(name[2:-1], 16) if name[1] in "xX" else int(name[1:-1])
        return chr(code).encode().decode() if code else entity[0]  # a surrogate fails to encode
    except (ValueError, OverflowError):
        return entity[0]


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit, delimiter and line end.
    even, odd = data[0:4096:2], data[1:4096:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) // 8 + 4 * low.count(0):
            return encoding
    declared = _XML_DECLARATION.match(data)
    # A declaration that can be read as ASCII is not in the UTF-16 that it may claim.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf-16") else None
