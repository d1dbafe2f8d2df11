"""XML through Expat. Entities are refused, never expanded or fetched."""

import re
from abc import ABC, abstractmethod
from xml.parsers import expat

from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document

TOO_DEEP = f"elements are nested past the limit of {limits.MAX_DEPTH}"

_DECLARATION = re.compile(rb"\s*<\?xml[^>]*\?>")
_CUSTOM_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<>]+;")
_NO_ENTITIES = "XML entities are not expanded; write the text out in full"
_PIECE = 1 << 26


class XmlReader(ABC):
    """Calls `start`, `characters` and `end` for each element of a document."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._declaration

    @abstractmethod
    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Take an opening tag, and raise `TOO_DEEP` if it lies past the limit on nesting."""

    @abstractmethod
    def characters(self, text: str) -> None:
        """Take a piece of the text between tags."""

    @abstractmethod
    def end(self, name: str) -> None:
        """Take a closing tag."""

    def parse(self) -> None:
        """Go through the whole document."""
        data = self.document.data
        # The text is UTF-8 by now whatever it declares, and Expat allows no space before a declaration.
        declaration = _DECLARATION.match(data)
        start = declaration.end() if declaration else 0
        try:
            self.parser.Parse(b"\n" * data.count(b"\n", 0, start), False)
            for offset in range(start, len(data), _PIECE):
                self.parser.Parse(data[offset : offset + _PIECE], False)
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"the XML is malformed or cut off ({expat.ErrorString(error.code)})"
            raise self.document.error(error.lineno, cause) from None

    def error(self, cause: str) -> Exception:
        """Return the error for a fault at the current element."""
        return self.document.error(self.parser.CurrentLineNumber, cause)

    def _declaration(self, *_: object) -> None:
        raise self.error(_NO_ENTITIES)

    def _doctype(self, *_: object) -> None:
        # Under a DTD that it has not read, Expat drops unknown entities from attributes without a word.
        if entity := _CUSTOM_ENTITY.search(self.document.data):
            raise self.document.error(self.document.line_at(entity.start()), _NO_ENTITIES)
