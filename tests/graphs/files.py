"""Reading graphs from literals, and comparing them."""

import io

from semiring.graphs import read_graph
from semiring.graphs.reading import read_with_summary


def stream(content, name=None):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return file


def read(content, name=None, **options):
    return read_graph(stream(content, name), **options)


def summary(content, name=None, **options):
    return read_with_summary(stream(content, name), **options)[1]


def rows(graph):
    """The edges as (u, v) or (u, v, weight)."""
    if not graph.weighted:
        return list(graph.edges)
    return [(*edge, weight) for edge, weight in zip(graph.edges, graph.weights, strict=True)]
