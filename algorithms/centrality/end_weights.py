"""Reading `source_weights=` and `target_weights=`: a number from 0 up for each vertex."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.inputs.labelled_frames import label_positions, vertex_entries
from semiring.algorithms.inputs.vertex_sets import warn_if_positions_look_like_labels
from semiring.backends.primitives import Array
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import is_series, python_values
from semiring.graphs.frames import is_frame
from semiring.graphs.weights import Weights, exact_weights
from semiring.hints import argument
from semiring.scalars import short_repr

VertexWeights = Mapping[Any, Any] | Iterable[Any] | None


class ScaledWeights(NamedTuple):
    """Vertex v weighs exactly ``whole[v] / scale``."""

    whole: Array
    scale: int

    def only_at(self, vertices: Array) -> "ScaledWeights":
        """Return these weights at `vertices`, and 0 elsewhere."""
        kept = np.zeros_like(self.whole)
        kept[vertices] = self.whole[vertices]
        return ScaledWeights(kept, self.scale)


def read_end_weights(graph: Graph, given: VertexWeights, name: str) -> ScaledWeights:
    """Read the argument called `name`. Without it each vertex weighs 1.

    A dict, a pandas series or a frame goes by label, and the vertices that it leaves out weigh 0. Any other
    collection has an entry for each vertex, in the order of ``graph.nodes``.
    """
    if given is None:
        return ScaledWeights(np.ones(graph.num_nodes, int), 1)
    named = argument(name, wording=name)
    if isinstance(given, Mapping):
        vertices, values = _positions(graph, list(given), named), python_values(given.values())
    elif is_frame(given):
        labels, values = vertex_entries(graph, given, named)
        vertices = _positions(graph, labels, named)
    elif is_series(given):
        vertices, values = _positions(graph, given.index.tolist(), named), python_values(given)  # type: ignore[attr-defined]
    else:
        vertices, values = np.arange(graph.num_nodes), _one_for_each_vertex(graph, given, named)

    def describe(entry: int) -> str:
        return f"vertex {graph.nodes[vertices[entry]]!r}"

    weights = weights_from_zero(values, describe, named)
    whole = np.zeros(graph.num_nodes, np.promote_types(weights.scaled.dtype, int))
    whole[vertices] = weights.scaled
    return ScaledWeights(whole, weights.scale)


def weights_from_zero(values: list[Any] | Array, describe: Callable[[int], str], named: str) -> Weights:
    """Read the `values` of the argument `named` exactly. `describe(i)` names the owner of value i."""
    if isinstance(values, list):
        values = [int(x) if isinstance(x, bool | np.bool_) else x for x in values]
    try:
        weights = exact_weights(values, describe)
        bad = np.flatnonzero(weights.scaled < 0).tolist()
    except InputError:  # its advice is about edges, so the entry is found again
        bad = [_first_unreadable(values)]
    if bad:
        (value,) = python_values(values[bad[0] : bad[0] + 1])
        problem = f"{describe(bad[0])} has weight {short_repr(value)}; it must be a finite number from 0 up"
        raise InputError("in " + named + ", " + problem)
    return weights


def _first_unreadable(values: list[Any] | Array) -> int:
    """Find by bisection the first entry that is not a finite number. There is one."""
    low, high = 0, len(values)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            exact_weights(values[low:middle], str)
            low = middle
        except InputError:
            high = middle
    return low


def _positions(graph: Graph, labels: list[Any], named: str) -> Array:
    vertices = label_positions(graph, labels, named)
    repeated = np.flatnonzero(np.bincount(vertices) > 1)
    if len(repeated):
        label = graph.nodes[repeated[0]]
        raise InputError(named + f" has several entries for vertex {label!r}; add them up first")
    return vertices


def _one_for_each_vertex(graph: Graph, given: Any, named: str) -> list[Any]:
    advice = "give a dict from vertices to numbers, or a list in the order of the graph's .nodes"
    is_ordered = isinstance(given, Iterable) and not isinstance(given, str | bytes | set | frozenset)
    if not is_ordered:
        raise InputError(named + f" cannot be a {type(given).__name__}; {advice}")
    values = python_values(given)
    if len(values) != graph.num_nodes:
        raise InputError(named + f" has {len(values):,} entries for {graph.num_nodes:,} vertices; {advice}")
    warn_if_positions_look_like_labels(graph, named, "a dict by vertex")
    return values
