"""From the oracle's cases, and from short text, to graphs."""

import math
import re
from ast import literal_eval

from semiring.graphs import Graph


def graph_of(case):
    return Graph.from_edges(case.edges, directed=case.directed, nodes=range(case.size), multigraph=True)


def drawn(text, **options):
    """A graph from text such as "a-b b-c" or "a>b:0.5"."""
    found = re.findall(r"(\w+)[->](\w+)(?::(\S+))?", text)
    edges = [(u, v, literal_eval(weight)) if weight else (u, v) for u, v, weight in found]
    return Graph.from_edges(edges, directed=">" in text, **options)


def as_reported(case, paths):
    """The distance that the library should give for these shortest paths."""
    if not paths:
        return math.inf
    return float(paths[0].length) if any(isinstance(e[2], float) for e in case.edges) else paths[0].length
