"""Naming the formats that are not read, some of whose files would pass for the edge list of another graph."""

import re

from semiring.graphs.parsing.document import Document
from semiring.hints import argument

_DOT_COMMENTS = rb"(?:\s*+(?:(?:#|//).*+\n|/\*(?s:.*?)\*/)){0,1000}+\s*+"
_SIGNATURES = {
    "DOT": re.compile(rb"\s*+/\*\s|" + _DOT_COMMENTS + rb"(?i:(?:strict\s+)?(?:di)?graph)\b[^\n{]*+\s*\{"),
    "UCINET DL": re.compile(
        rb"\s*+dl[\s,]++(?:n[rcm]?\s*=|n[rc]?\s+[0-9]+[\s,]+(?:format|data|labels)|format\s*=)", re.I
    ),
    "GDF": re.compile(rb"\s*+(?:node|edge)def>", re.IGNORECASE),
}
_SUFFIXES = {".lgl": "LGL", ".adjlist": "an adjacency list", ".tgf": "TGF"}


def refuse_unread_format(document: Document) -> None:
    """Raise if the content or the extension shows a format that has no reader."""
    export = "which is not read; export it as CSV or GraphML"
    for name, signature in _SIGNATURES.items():
        if signature.match(document.data):
            raise document.error(1, f"this looks like {name}, {export}")
    if document.suffix in _SUFFIXES:
        advice = ", or pass " + argument("format", "edgelist") + " if each row is one edge"
        raise document.error(1, f"this looks like {_SUFFIXES[document.suffix]}, {export}" + advice)
