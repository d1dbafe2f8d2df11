"""How the files of each format start. These are apart from the readers, which load only when needed."""

import re

_XML_PROLOGUE = rb"(?:\s*+(?:<\?[^>]*+>|<!--(?s:.*?)-->|<!DOCTYPE[^>\[]*+>)){0,100}+\s*+"
"""A pattern for what may stand before the root element."""

GEXF = re.compile(_XML_PROLOGUE + rb"<(?:\w+:)?gexf\b")
GML = re.compile(
    rb'(?:\s*+(?:#.*+|(?!graph\b)[a-z]\w*+[ \t]++(?:"[^"]*+"|[0-9.]++)'
    rb"|(?!graph\b)[a-z]\w*+\s*+\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])){0,100}+\s*+graph\s*+\[",
    re.IGNORECASE,
)
GRAPHML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml|html)", re.IGNORECASE)
JSON = re.compile(rb'\s*+[\[{]\s*[\[{"]')
MATRIX_MARKET = re.compile(rb"\s*%%?\s*MatrixMarket", re.IGNORECASE)
NETWORKX = re.compile(rb"(?:\s*+#.*+\n)*+\s*+[^\n{]++(?<=[ \t,;|])\{(?:'.*)?\}[ \t]*\n")
NUMPY = re.compile(rb"\x93NUMPY|PK\x03\x04|PK\x05\x06")
PAJEK = re.compile(rb"(?:\s*+[%#].*+\n)*+\s*+\*(?:vertices|network)\b", re.IGNORECASE)
DIMACS = re.compile(rb"(?:\s*+c.*+\n)*+\s*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*\n", re.IGNORECASE)
TNTP = re.compile(
    rb"(?:\s*+(?:~|<).*+\n){0,50}?\s*+<\s*(?:NUMBER OF (?:ZONES|NODES|LINKS)|TOTAL OD FLOW)\s*>"
    rb"|From \tTo \tVolume \t",  # the heading of the published flows
    re.IGNORECASE,
)
