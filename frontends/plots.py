"""Pictures of scores: a map or a drawing of the graph shaded by them, or else their distribution."""

import contextlib
import heapq
import math
from collections.abc import Mapping, Sequence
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
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table, position
from semiring.hints import argument, printable

IMAGE_FORMATS = ("png", "svg", "pdf")

_MOST_VERTICES, _MOST_EDGES = 400, 3000
_ALL_LABELLED, _BEST_LABELLED = 60, 15
_LONGEST_LABEL, _BINS = 40, 60
_GREY = "#b8b8b8"
# Dollar signs and backslashes in labels are text, whatever the user's own settings are.
_LITERAL: Any = {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}


def draw(
    graph: Graph,
    scores: Mapping[Any, Any],
    title: str,
    *,
    of_edges: bool = False,
    coordinates: Mapping[Any, Sequence[float]] | None = None,
) -> Figure:
    """Draw a graph shaded by its scores, or a histogram of the scores if the graph is large.

    Parameters
    ----------
    graph : Graph
        The graph. Past 400 vertices or 3,000 edges, the histogram is drawn, unless there are `coordinates`.
    scores : mapping
        A number by vertex, or under other keys in the order of ``graph.nodes``; or a number for each edge.
        Infinite scores, and vertices without one, are grey in a graph and are left out of a histogram.
    title : str
        What the scores measure. It labels the colour bar or the horizontal axis.
    of_edges : bool, default False
        Whether the keys of `scores` are edges, as pairs of vertices.
    coordinates : mapping, optional
        The point (x, y) of each vertex, with both in the same unit. The picture is then a map, at any size.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage.

    Raises
    ------
    InputError
        If `coordinates` lacks a finite point for some vertex.

    Examples
    --------
    >>> from semiring.algorithms import betweenness
    >>> from semiring.graphs import Graph
    >>> g = Graph.from_edges([("a", "b"), ("b", "c")])
    >>> figure = draw(g, betweenness(g), "betweenness")
    >>> [label.get_text() for label in figure.axes[0].texts]
    ['b', 'a', 'c']
    """
    values, title = _as_floats(list(scores.values()), printable(title))
    with matplotlib.rc_context(_LITERAL):
        figure = Figure(figsize=(9, 7), layout="constrained")
        axes = figure.add_subplot()
        is_large = graph.num_nodes > _MOST_VERTICES or graph.num_edges > _MOST_EDGES
        if is_large and coordinates is None:
            _draw_distribution(axes, values, title, "edges" if of_edges else "vertices")
            return figure
        shades, scored_edges = _shades(values), None
        if of_edges:
            scored_edges = np.array([[position(graph, end) for end in edge[:2]] for edge in scores], int)
            scored_edges = scored_edges.reshape(-1, 2)
        else:
            values = _by_vertex(graph, scores, values)
        if coordinates is None:
            places = _layout(graph.num_nodes, _ends(graph))
        else:
            places = _places(graph, coordinates)
            axes.set_aspect("equal")
        (_draw_large_map if is_large else _draw_graph)(axes, graph, places, scored_edges, values, shades)
        axes.set_axis_off()
        figure.colorbar(shades, ax=axes, label=title, shrink=0.7)
        if graph.num_nodes > _ALL_LABELLED and not is_large:
            _thin_labels(figure, axes)
    return figure


def save(figure: Figure, stream: BinaryIO, image_format: str) -> None:
    """Write a figure as an image, with dollar signs and backslashes in its labels kept as text.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        A figure from `draw`.
    stream : binary file
        Where to write the image.
    image_format : {"png", "svg", "pdf"}
        The format of the image.

    Examples
    --------
    >>> import io
    >>> from semiring.graphs import Graph
    >>> stream = io.BytesIO()
    >>> save(draw(Graph.from_edges([("a", "b")]), {"a": 0, "b": 1}, "score"), stream, "pdf")
    >>> stream.getvalue()[:4]
    b'%PDF'
    """
    with matplotlib.rc_context(_LITERAL):
        figure.savefig(stream, format=image_format, dpi=150)


def _as_floats(scores: list[Any], title: str) -> tuple[Array, str]:
    """Return the scores as floats, and their title. If one is too large, return their logarithms."""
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
    heading = f"Distribution over {len(finite):,} {things}"
    if len(finite) < len(values):
        heading += f", leaving out {len(values) - len(finite):,} unreachable"
    axes.set(xlabel=title, ylabel=things, title=heading)


def _bins(values: Array) -> Any:
    """Return the number of bins, or for whole numbers the edges of bins that span equally many of them.

    With unequal spans, a histogram of whole numbers would show false gaps and peaks.
    """
    if not values.size or (values % 1).any() or np.abs(values).max() > 2**51:
        return _BINS
    width = np.ptp(values) // _BINS + 1
    return np.arange(values.min() - 0.5, values.max() + width, width)


def _ends(graph: Graph) -> Array:
    table = edge_table(graph)
    return np.column_stack([table.tails, table.heads])


def _by_vertex(graph: Graph, scores: Mapping[Any, Any], values: Array) -> Array:
    """Return the `values` of `scores` in the order of the vertices, with infinity for those left out."""
    if len(scores) == graph.num_nodes and set(scores) != set(graph.nodes):
        return values  # the keys are not labels, so only their order counts
    ordered = np.full(graph.num_nodes, math.inf)
    ordered[[position(graph, node) for node in scores]] = values
    return ordered


def _places(graph: Graph, coordinates: Mapping[Any, Sequence[float]]) -> Array:
    places = np.full((graph.num_nodes, 2), math.nan)
    for vertex, node in enumerate(graph.nodes):
        with contextlib.suppress(KeyError, TypeError, ValueError):
            x, y = coordinates[node]
            places[vertex] = x, y
    unplaced = np.flatnonzero(~np.isfinite(places).all(axis=1))
    if len(unplaced):
        fault = f" has no finite point (x, y) for the vertex {graph.nodes[unplaced[0]]!r}"
        raise InputError(argument("coordinates", wording="coordinates") + fault)
    return places


def _draw_large_map(
    axes: Axes, graph: Graph, places: Array, scored_edges: Array | None, values: Array, shades: ScalarMappable
) -> None:
    """Draw as `_draw_graph` does, without labels or arrows, and with the highest scores on top."""
    order = np.argsort(np.nan_to_num(values, posinf=-math.inf), kind="stable")
    colours: Any = shades.to_rgba(np.ma.masked_invalid(values[order]))
    width = float(np.clip(100 / math.sqrt(graph.num_nodes), 0.3, 2.5))  # of a line, in points
    if scored_edges is None:
        axes.add_collection(LineCollection(list(places[_ends(graph)]), colors=_GREY, linewidths=width / 3))
        x, y = places[order].T
        axes.scatter(x, y, s=(2.5 * width) ** 2, color=colours, linewidths=0, zorder=3)
    else:
        segments = list(places[scored_edges[order]])
        axes.add_collection(LineCollection(segments, colors=colours, linewidths=width, capstyle="round"))
    axes.autoscale_view()


def _draw_graph(
    axes: Axes, graph: Graph, places: Array, scored_edges: Array | None, values: Array, shades: ScalarMappable
) -> None:
    """Draw `graph`. The `values` belong to the ends in `scored_edges`, or to the vertices if that is None."""
    size, ends = graph.num_nodes, _ends(graph) if scored_edges is None else scored_edges
    colours: Any = shades.to_rgba(np.ma.masked_invalid(values))
    area = float(np.clip(8000 / max(size, 1), 25, 250))  # of a vertex's marker, in square points
    radius = math.sqrt(area) / 2
    if scored_edges is None:
        _draw_edges(axes, places[ends], [_GREY] * len(ends), 0.6, graph.directed, radius)
        vertex_colours, prominence = colours, values
    else:
        _draw_edges(axes, places[ends], colours, 1.8, graph.directed, radius)
        vertex_colours = _GREY
        prominence = np.bincount(ends.ravel(), weights=np.repeat(values, 2), minlength=size)
    axes.scatter(places[:, 0], places[:, 1], s=area, color=vertex_colours, edgecolors="white", zorder=3)
    _label_vertices(axes, graph, places, np.nan_to_num(prominence, posinf=0), radius)


def _draw_edges(axes: Axes, segments: Array, colours: Any, width: float, arrows: bool, radius: float) -> None:
    if not arrows:
        axes.add_collection(LineCollection(list(segments), colors=colours, linewidths=width))
        return
    for (tail, head), colour in zip(segments, colours, strict=True):
        arrow = FancyArrowPatch(
            tail,
            head,
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.08",
            mutation_scale=9,
            shrinkB=radius,
            color=colour,
            linewidth=width,
        )
        axes.add_artist(arrow)


def _label_vertices(axes: Axes, graph: Graph, places: Array, prominence: Array, radius: float) -> None:
    """Label the vertices from the most prominent down: all in a small graph, and otherwise the first few."""
    size = graph.num_nodes
    labelled = size if size <= _ALL_LABELLED else _BEST_LABELLED
    for vertex in heapq.nlargest(labelled, range(size), key=lambda vertex: prominence[vertex]):
        text = printable(str(graph.nodes[vertex]))
        if len(text) > _LONGEST_LABEL:
            text = f"{text[: _LONGEST_LABEL - 1]}…"
        axes.annotate(
            text,
            places[vertex],
            xytext=(0, radius + 2),
            textcoords="offset points",
            horizontalalignment="center",
            size=8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )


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
    """Return a point for each vertex, the same on every run."""
    skeleton = nx.empty_graph(size)
    skeleton.add_edges_from(ends.tolist())
    connected = size > 2 and nx.is_connected(skeleton)
    places = nx.kamada_kawai_layout(skeleton) if connected else nx.spring_layout(skeleton, seed=0)
    return np.array([places[vertex] for vertex in range(size)]).reshape(size, 2)
