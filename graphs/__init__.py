"""Graphs with exact weights: made from edges, converted from other libraries, read, written or generated."""

from typing import TYPE_CHECKING

from semiring.graphs.convert import as_graph
from semiring.graphs.generators import diamond_chain, grid, layered_graph
from semiring.graphs.graph import Graph
from semiring.lazy_names import importer_of

__all__ = [
    "Graph",
    "as_graph",
    "diamond_chain",
    "grid",
    "layered_graph",
    "read_demand",
    "read_graph",
    "write_graph",
]

# The file formats are imported on first use.
_LAZY_NAMES = {
    "semiring.graphs.reading": ["read_demand", "read_graph"],
    "semiring.graphs.writing": ["write_graph"],
}

if TYPE_CHECKING:
    from semiring.graphs.reading import read_demand, read_graph
    from semiring.graphs.writing import write_graph
else:
    __getattr__ = importer_of(globals(), _LAZY_NAMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
