"""Pictures of scores: a map or a drawing of the graph shaded by them, or else their distribution."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import matplotlib
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Bbox

from semiring.backends.primitives import Array
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.attributes import points_in
from semiring.graphs.graph import edge_table, position, vertex_attributes
from semiring.hints import argument, printable, warn

IMAGE_FORMATS = ("png", "svg", "pdf")

_MOST_VERTICES, _MOST_EDGES = 400, 3000
_ALL_LABELLED, _BEST_LABELLED = 60, 12
_LONGEST_LABEL, _BINS = 40, 60
_GREY, _OUTLINE = "#b8b8b8", "#303030"
_WIDEST_LINE, _WIDEST_DOT = 6.0, 17.0  # in points, for the highest score on a map
_CLOSEST = 8  # in points, between two marks that both have labels
# Where a label may stand from its place, in points. The first that is free is taken.
_OFFSETS = [
    (x * far, y * far)
    for far in (20, 38, 60)
    for x, y in ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
]
# Dollar signs and backslashes in labels are text, whatever the user's own settings are.
_LITERAL: Any = {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}


class _Marks(NamedTuple):
    """The vertices or the edges that have scores, in the order in which they are drawn."""

    ends: Array
    """A row for each mark, with its one vertex or the two ends of its edge."""
    values: Array
    colours: Any
    sizes: Array
    """The diameter of each dot or the width of each line, in points."""

    @property
    def are_edges(self) -> bool:
        return bool(self.ends.shape[1] == 2)


def draw(
    graph: Graph,
    scores: Mapping[Any, Any],
    title: str,
    *,
    of_edges: bool = False,
    coordinates: Mapping[Any, Sequence[float]] | None = None,
) -> Figure:
    """Draw a graph shaded by its scores, or a histogram of the scores if the graph is large.

    On a map, the width of an edge or the size of a vertex also grows with its score, and the highest scores
    are drawn last. In any picture of over 60 vertices, only the highest scores are labelled.

    Parameters
    ----------
    graph : Graph
        The graph. Past 400 vertices or 3,000 edges, the histogram is drawn, unless the picture is a map.
    scores : mapping
        A number by vertex, or under other keys in the order of ``graph.nodes``; or a number for each edge.
        Infinite scores, and vertices without one, are grey in a graph and are left out of a histogram.
    title : str
        What the scores measure. It labels the colour bar or the horizontal axis.
    of_edges : bool, default False
        Whether the keys of `scores` are edges, as pairs of vertices.
    coordinates : mapping, optional
        The point (x, y) of each vertex, with both in the same unit. The picture is then a map, at any size.
        By default they are the "x" and "y" in ``graph.node_data``, if every vertex has both.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage.

    Raises
    ------
    InputError
        If `coordinates` lacks a finite point for some vertex.

    Warns
    -----
    RuntimeWarning
        If only some of the vertices have an "x" and a "y".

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
    places = _own_places(graph) if coordinates is None else _places(graph, coordinates)
    is_large = graph.num_nodes > _MOST_VERTICES or graph.num_edges > _MOST_EDGES
    with matplotlib.rc_context(_LITERAL):
        figure = Figure(figsize=_figure_size(places), layout="constrained")
        axes = figure.add_subplot()
        if is_large and places is None:
            _draw_distribution(axes, values, title, "edges" if of_edges else "vertices")
            return figure
        shades, is_map = _shades(values), places is not None
        if of_edges:
            pairs = [[position(graph, end) for end in edge[:2]] for edge in scores]
            ends = np.array(pairs, int).reshape(-1, 2)
        else:
            ends, values = np.arange(graph.num_nodes)[:, None], _by_vertex(graph, scores, values)
        if places is None:
            places = _layout(graph.num_nodes, _ends(graph))
        else:
            axes.set_aspect("equal", adjustable="datalim")
        marks = _marks(graph.num_nodes, ends, values, shades, is_map=is_map)
        diameters = _draw_marks(axes, graph, places, marks, is_large=is_large)
        axes.set_axis_off()
        _draw_colour_bar(figure, axes, shades, values, title)
        if graph.num_nodes <= _ALL_LABELLED:
            _label_every_vertex(axes, graph, places, marks, diameters)
        else:
            _label_highest(figure, axes, graph, places, marks)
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


def _draw_colour_bar(figure: Figure, axes: Axes, shades: ScalarMappable, values: Array, title: str) -> None:
    """Draw the scale of the colours. Where all scores are equal, it has only their colour and their value."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) > 1:
        _spell_out_thousands(figure.colorbar(shades, ax=axes, label=title, shrink=0.7).ax.yaxis, values)
        return
    colour = shades.to_rgba(distinct)[0] if len(distinct) else _GREY
    swatch = ScalarMappable(Normalize(0, 1), ListedColormap([colour]))
    bar = figure.colorbar(swatch, ax=axes, label=title, shrink=0.2, aspect=6)
    bar.set_ticks([0.5], labels=[f"{distinct[0]:,.10g}" if len(distinct) else "none"])


def _draw_distribution(axes: Axes, values: Array, title: str, things: str) -> None:
    finite = values[np.isfinite(values)]
    axes.hist(finite, bins=_bins(finite), log=bool(finite.size))
    axes.yaxis.set_major_formatter("{x:,g}")  # the default for a logarithmic axis needs mathematical text
    axes.yaxis.set_minor_formatter("")
    _spell_out_thousands(axes.xaxis, values)
    heading = f"Distribution over {len(finite):,} {things}"
    if len(finite) < len(values):
        heading += f", leaving out {len(values) - len(finite):,} unreachable"
    axes.set(xlabel=title, ylabel=things, title=heading)


def _spell_out_thousands(axis: Axis, values: Array) -> None:
    """Write 3,500,000 where Matplotlib would write 3.5 and put 1e6 at the end of the axis."""
    if 1000 <= np.abs(values[np.isfinite(values)]).max(initial=0) < 1e9:
        axis.set_major_formatter("{x:,.12g}")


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


def _own_places(graph: Graph) -> Array | None:
    """Return the graph's own x and y, if they place every vertex and do not put all on one point."""
    points = points_in(vertex_attributes(graph) or ())
    if len(set(points) - {None}) < 2:
        return None
    if None in points:
        warn(f"the vertex {graph.nodes[points.index(None)]!r} has no x and y, so the picture is not a map")
        return None
    return np.array(points)


def _figure_size(places: Array | None) -> tuple[float, float]:
    """Return a width and a height in inches. Those of a map follow its shape."""
    if places is None or not len(places):
        return 9, 7
    width, height = np.ptp(places, axis=0).tolist()
    if width >= height:
        return 10, max(8.5 * height / width if width else 0, 4)
    return max(8.5 * width / height + 1.5, 5), 8.5


def _dot_diameter(size: int) -> float:
    """Return the diameter, in points, of a vertex whose size says nothing."""
    return math.sqrt(np.clip(8000 / max(size, 1), 25, 250))


def _marks(size: int, ends: Array, values: Array, shades: ScalarMappable, *, is_map: bool) -> _Marks:
    """Colour the marks of a graph with `size` vertices. On a map, size and sort them by score too."""
    are_edges = ends.shape[1] == 2
    sizes = np.full(len(values), 1.8 if are_edges else _dot_diameter(size))
    if is_map:
        order = np.argsort(_ranks(values), kind="stable")
        ends, values = ends[order], values[order]
        shares = np.ma.filled(shades.norm(np.ma.masked_invalid(values)), 0)
        thinnest = float(np.clip((18 if are_edges else 10) / math.sqrt(max(len(values), 1)), 0.2, 1.2))
        # Where many scores are high, as distances are, the widest marks would cover the whole map.
        crowding = math.sqrt(max(1, (shares**1.5).sum() / 150))
        if are_edges:
            sizes = thinnest + shares * _WIDEST_LINE / crowding
        else:
            sizes = np.sqrt((5 * thinnest) ** 2 + shares**1.5 * (_WIDEST_DOT / crowding) ** 2)
    return _Marks(ends, values, shades.to_rgba(np.ma.masked_invalid(values)), sizes)


def _ranks(values: Array) -> Array:
    """Return the values with infinity lowest, since it stands for no score."""
    return np.where(np.isfinite(values), values, -math.inf)


def _draw_marks(axes: Axes, graph: Graph, places: Array, marks: _Marks, *, is_large: bool) -> Array:
    """Draw the marks, and the rest of the graph in grey. Return the diameter of each vertex."""
    diameters = np.full(graph.num_nodes, 0 if is_large else 0.6 * _dot_diameter(graph.num_nodes))
    if not marks.are_edges:
        diameters[marks.ends[:, 0]] = marks.sizes
    ends = marks.ends if marks.are_edges else _ends(graph)
    colours = marks.colours if marks.are_edges else [_GREY] * len(ends)
    widths = marks.sizes if marks.are_edges else np.full(len(ends), 0.3 if is_large else 0.6)
    if graph.directed and not is_large:
        _draw_arrows(axes, places[ends], colours, widths, diameters[ends[:, 1]] / 2)
    else:
        axes.add_collection(
            LineCollection(list(places[ends]), colors=colours, linewidths=widths, capstyle="round", zorder=2)
        )
    if not marks.are_edges:
        x, y = places[marks.ends[:, 0]].T
        outlines = np.where(marks.sizes > 6, 0.4, 0).tolist()  # The highest colour is faint against white.
        axes.scatter(
            x, y, marks.sizes**2, color=marks.colours, edgecolors=_OUTLINE, linewidths=outlines, zorder=3
        )
    elif not is_large:
        axes.scatter(places[:, 0], places[:, 1], diameters**2, color=_GREY, linewidths=0, zorder=3)
    if marks.are_edges and (is_large or not graph.directed) and (wide := widths > 2.5).any():
        segments = list(places[ends[wide]])
        axes.add_collection(
            LineCollection(
                segments, colors=_OUTLINE, linewidths=widths[wide] + 0.8, capstyle="round", zorder=1
            )
        )
    axes.autoscale_view()
    return diameters


def _draw_arrows(axes: Axes, segments: Array, colours: Any, widths: Array, gaps: Array) -> None:
    """Draw curved arrows, so that opposite ones lie apart. Each stops a gap short of its head."""
    for (tail, head), colour, width, gap in zip(segments, colours, widths, gaps, strict=True):
        arrow = FancyArrowPatch(
            tail,
            head,
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.08",
            mutation_scale=8 + width,
            shrinkB=gap,
            color=colour,
            linewidth=width,
        )
        axes.add_artist(arrow)


def _label_every_vertex(axes: Axes, graph: Graph, places: Array, marks: _Marks, diameters: Array) -> None:
    """Label the vertices, from the one with the highest score, or the highest sum over its edges, down."""
    values = np.repeat(np.nan_to_num(marks.values, posinf=0), marks.ends.shape[1])
    prominence = np.bincount(marks.ends.ravel(), values, graph.num_nodes)
    for vertex in np.argsort(-prominence, kind="stable").tolist():
        offset = 0, diameters[vertex] / 2 + 2
        _label(axes, _name(graph, [vertex]), places[vertex], offset, horizontalalignment="center")


def _label_highest(figure: Figure, axes: Axes, graph: Graph, places: Array, marks: _Marks) -> None:
    """Label the highest scores, each where it covers no other label and none of their marks."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # A new layout would move the labels onto each other.
    pixels, centres = figure.dpi / 72, places[marks.ends].mean(axis=1)
    chosen = _highest(marks.values, axes.transData.transform(centres) / pixels)
    spots = centres[chosen]
    taken = [Bbox([point, point]).padded(8 * pixels) for point in axes.transData.transform(spots)]
    room = Bbox.from_extents(0, 0, axes.bbox.x1, figure.bbox.y1)
    for mark, spot in zip(chosen, spots, strict=True):
        label = _label(axes, _name(graph, marks.ends[mark].tolist()), spot, (0, 0))
        for x, y in _OFFSETS:
            across = "left" if x > 0 else "right" if x else "center"
            label.set(position=(x, y), ha=across, va="bottom" if y > 0 else "top" if y else "center")
            box = label.get_window_extent().padded(pixels)
            if room.contains(*box.p0) and room.contains(*box.p1) and not box.count_overlaps(taken):
                taken.append(box)
                _draw_leader(axes, spot, np.array([x, y]) * pixels)
                break
        else:
            label.remove()


def _draw_leader(axes: Axes, spot: Array, offset: Array) -> None:
    """Draw a line from a mark to its label, which stands an `offset` in pixels away."""
    end = axes.transData.inverted().transform(axes.transData.transform(spot) + offset)
    x, y = zip(spot, end, strict=True)
    axes.add_artist(Line2D(x, y, color=_OUTLINE, linewidth=0.6, zorder=3.5, clip_on=False))


def _highest(values: Array, points: Array) -> list[int]:
    """Return the marks to label. One that lies almost on a higher one, as on the same road, is left out."""
    ranks, chosen = _ranks(values), list[int]()
    lowest = ranks[np.isfinite(ranks)].min(initial=math.inf)
    for mark in np.argsort(-ranks, kind="stable")[:_BEST_LABELLED].tolist():
        if ranks[mark] > lowest and all(
            math.dist(points[mark], points[other]) > _CLOSEST for other in chosen
        ):
            chosen.append(mark)
    return chosen


def _name(graph: Graph, ends: list[int]) -> str:
    texts = [printable(str(graph.nodes[vertex])) for vertex in ends]
    longest = _LONGEST_LABEL // len(texts)
    texts = [text if len(text) <= longest else f"{text[: longest - 1]}…" for text in texts]
    return (" → " if graph.directed else " – ").join(texts)


def _label(axes: Axes, text: str, place: Array, offset: tuple[float, float], **settings: Any) -> Any:
    background = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.5}
    point = tuple(place.tolist())
    return axes.annotate(
        text, point, offset, textcoords="offset points", size=8, bbox=background, zorder=4, **settings
    )


def _layout(size: int, ends: Array) -> Array:
    """Return a point for each vertex, the same on every run."""
    skeleton = nx.empty_graph(size)
    skeleton.add_edges_from(ends.tolist())
    connected = size > 2 and nx.is_connected(skeleton)
    places = nx.kamada_kawai_layout(skeleton) if connected else nx.spring_layout(skeleton, seed=0)
    return np.array([places[vertex] for vertex in range(size)]).reshape(size, 2)
