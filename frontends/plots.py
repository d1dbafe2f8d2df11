"""Pictures of scores: the graph shaded by them, or their distribution if it is too large to draw."""

import heapq
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, BinaryIO

import matplotlib
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Bbox

from semiring.backends.primitives import Array
from semiring.frontends.display import printable
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table, position

IMAGE_FORMATS = ("png", "svg", "pdf")

_MOST_VERTICES, _MOST_EDGES = 400, 3000
_ALL_LABELLED, _BEST_LABELLED = 60, 15
_LONGEST_LABEL, _BINS = 40, 60
_GREY = "#b8b8b8"
_LABEL_STYLE: Any = {"ha": "center", "size": 8, "bbox": {"fc": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}}
# Dollar signs and backslashes in labels are text, whatever the user's own settings are.
_LITERAL: Any = {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}


def draw(graph: Graph, scores: Mapping[Any, Any], title: str, *, of_edges: bool = False) -> Figure:
    """A figure of `scores`, by vertex or by edge. Infinite ones are grey, or left out of a distribution."""
    values, title = _as_floats(list(scores.values()), printable(title))
    with matplotlib.rc_context(_LITERAL):
        figure = Figure(figsize=(9, 7), layout="constrained")
        axes = figure.add_subplot()
        if graph.num_nodes > _MOST_VERTICES or graph.num_edges > _MOST_EDGES:
            _draw_distribution(axes, values, title, "edges" if of_edges else "vertices")
        else:
            shades = _shades(values)
            _draw_graph(axes, graph, list(scores) if of_edges else None, values, shades)
            figure.colorbar(shades, ax=axes, label=title, shrink=0.7)
            if graph.num_nodes > _ALL_LABELLED:
                _thin_labels(figure, axes)
    return figure


def save(figure: Figure, stream: BinaryIO, image_format: str) -> None:
    with matplotlib.rc_context(_LITERAL):
        figure.savefig(stream, format=image_format, dpi=150)


def _as_floats(scores: list[Any], title: str) -> tuple[Array, str]:
    """Scores too large for a float are shown by their logarithms."""
    if all(abs(score) < 1e300 or abs(score) == math.inf for score in scores):
        return np.array(scores, dtype=float), title
    sizes = [Fraction(score) if 0 < score < math.inf else None for score in scores]
    logarithms = [
        math.log10(size.numerator) - math.log10(size.denominator) if size else math.inf for size in sizes
    ]
    return np.array(logarithms), f"log10 of {title}"


def _shades(values: Array) -> ScalarMappable:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    palette = matplotlib.colormaps["viridis"].with_extremes(bad=_GREY)
    return ScalarMappable(Normalize(low, high if high > low else low + max(abs(low), 1)), palette)


def _draw_distribution(axes: Axes, values: Array, title: str, things: str) -> None:
    finite = values[np.isfinite(values)]
    axes.hist(finite, bins=_bins(finite), log=bool(finite.size))
    axes.yaxis.set_major_formatter("{x:,g}")  # the default for a logarithmic axis needs mathematical text
    axes.yaxis.set_minor_formatter("")
    left_out = f", leaving out {len(values) - len(finite):,} unreachable" * (len(finite) < len(values))
    axes.set(xlabel=title, ylabel=things, title=f"Distribution over {len(finite):,} {things}{left_out}")


def _bins(values: Array) -> Any:
    """Each bin holds equally many whole numbers, or a histogram of them would show false gaps and peaks."""
    if not values.size or (values % 1).any() or np.abs(values).max() > 2**51:
        return _BINS
    width = np.ptp(values) // _BINS + 1
    return np.arange(values.min() - 0.5, values.max() + width, width)


def _draw_graph(
    axes: Axes, graph: Graph, scored_edges: list[Any] | None, values: Array, shades: ScalarMappable
) -> None:
    table, size = edge_table(graph), graph.num_nodes
    ends = np.column_stack([table.tails, table.heads])
    places = _layout(size, ends)
    colours: Any = shades.to_rgba(np.ma.masked_invalid(values))
    area = float(np.clip(8000 / max(size, 1), 25, 250))
    if scored_edges is None:
        edge_colours, vertex_colours, width, prominence = [_GREY] * len(ends), colours, 0.6, values
    else:
        ends = np.array([[position(graph, end) for end in edge] for edge in scored_edges], int).reshape(-1, 2)
        edge_colours, vertex_colours, width = colours, _GREY, 1.8
        prominence = np.bincount(ends.ravel(), np.repeat(values, 2), size)
    if graph.directed:
        style: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.08", "mutation_scale": 9}
        for (tail, head), colour in zip(places[ends], edge_colours, strict=True):
            gap = math.sqrt(area) / 2
            axes.add_artist(FancyArrowPatch(tail, head, color=colour, lw=width, shrinkB=gap, **style))
    else:
        axes.add_collection(LineCollection(list(places[ends]), colors=edge_colours, linewidths=width))
    axes.scatter(places[:, 0], places[:, 1], s=area, color=vertex_colours, edgecolors="white", zorder=3)
    labelled = size if size <= _ALL_LABELLED else _BEST_LABELLED
    for vertex in heapq.nlargest(labelled, range(size), key=np.nan_to_num(prominence, posinf=0).__getitem__):
        text = printable(str(graph.nodes[vertex]))
        text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        above = 0, math.sqrt(area) / 2 + 2
        axes.annotate(text, places[vertex], above, textcoords="offset points", **_LABEL_STYLE)
    axes.set_axis_off()


def _thin_labels(figure: Figure, axes: Axes) -> None:
    """Remove each label that would overlap one of a higher score."""
    figure.draw_without_rendering()
    taken: list[Bbox] = []
    for label in list(axes.texts):
        box = label.get_window_extent()
        if any(map(box.overlaps, taken)):
            label.remove()
        else:
            taken.append(box)


def _layout(size: int, ends: Array) -> Array:
    """A point for each vertex, the same on every run."""
    skeleton = nx.empty_graph(size)
    skeleton.add_edges_from(ends.tolist())
    connected = size > 2 and nx.is_connected(skeleton)
    places = nx.kamada_kawai_layout(skeleton) if connected else nx.spring_layout(skeleton, seed=0)
    return np.array([places[vertex] for vertex in range(size)]).reshape(size, 2)
