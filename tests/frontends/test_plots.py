"""Pictures of scores."""

import io
from math import inf
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import pytest

from semiring.errors import InputError
from semiring.frontends.plots import draw, save
from semiring.graphs import Graph, as_graph, grid

PATH = Graph.from_edges([("a", "b"), ("b", "c")])
LOWEST, HIGHEST = (list(matplotlib.colormaps["viridis"](end)) for end in (0.0, 1.0))


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("betweenness diamond.txt --plot p.png", b"\x89PNG"),
        ("betweenness ties.txt --edges --directed --exact --plot p.pdf", b"%PDF"),
        ("distances ties.txt --from a --plot p.svg", b"<?xml"),
    ],
)
def test_a_plot_comes_beside_the_table(cli, line, start):
    outcome = cli(f"{line} -q")
    assert outcome == cli(line.partition("--plot")[0] + "-q")
    assert Path(line.split()[-1]).read_bytes().startswith(start)


def test_vertices_are_shaded_by_score_and_unreachable_ones_are_grey():
    low, high, (red, green, blue, _) = (
        draw(PATH, {"a": 0, "b": 4, "c": inf}, "score").axes[0].collections[-1].get_facecolors().tolist()
    )
    assert (low, high) == (LOWEST, HIGHEST)
    assert red == green == blue


def test_edges_are_shaded_by_score():
    figure = draw(PATH, {("a", "b"): 3, ("b", "c"): 1}, "score", of_edges=True)
    assert figure.axes[0].collections[0].get_colors().tolist() == [HIGHEST, LOWEST]


def test_labels_are_drawn_literally():
    labels, stream = ["$x^2$", r"$\nonsense{$", "<b>&", "\x01"], io.BytesIO()
    graph = Graph.from_edges([labels[:2], labels[2:]])
    with matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": True}):
        save(draw(graph, dict.fromkeys(labels, 1), "from $a$"), stream, "svg")
    texts = set(ElementTree.fromstring(stream.getvalue()).itertext())
    assert {*labels[:3], "\\x01", "from $a$"} <= texts


def test_a_large_graph_gets_the_distribution_and_huge_scores_their_logarithm():
    graph = grid(30, 30)
    (axes,) = draw(graph, {node: 10**place for place, node in enumerate(graph.nodes)}, "count").axes
    assert sum(bar.get_height() for bar in axes.patches) == 900
    assert axes.get_xlabel() == "log10 of count"


@pytest.mark.slow
def test_labels_of_a_crowded_graph_do_not_overlap():
    g = Graph.from_edges((f"a rather long name {i}", f"a rather long name {i + 1}") for i in range(70))
    figure = draw(g, {node: i for i, node in enumerate(g.nodes)}, "score")
    labels = figure.axes[0].texts
    boxes = [label.get_window_extent() for label in labels]
    assert labels[0].get_text() == g.nodes[-1]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("distinct", [1, 28, 90])
def test_evenly_spread_whole_numbers_give_even_bars(distinct):
    g = grid(distinct, 500 // distinct + 1)
    bars = draw(g, {node: node[0] for node in g.nodes}, "row").axes[0].patches
    assert {bar.get_height() for bar in bars} == {g.num_nodes / len(bars)}


def test_scores_go_by_their_vertices_and_those_without_one_are_grey():
    high, grey, low = draw(PATH, {"c": 0, "a": 4}, "score").axes[0].collections[-1].get_facecolors().tolist()
    assert (low, high) == (LOWEST, HIGHEST)
    assert grey[0] == grey[1] == grey[2]


@pytest.mark.parametrize("side", [3, 30])
def test_a_map_puts_each_score_at_its_place(side):
    graph = grid(side, side)
    points = {(row, column): (10 * column, -row) for row, column in graph.nodes}
    scores = dict.fromkeys(graph.nodes, 0) | {(1, 2): 5}
    dots = draw(graph, scores, "score", coordinates=points).axes[0].collections[-1]
    assert dots.get_offsets()[dots.get_facecolors().tolist().index(HIGHEST)].tolist() == [20, -1]
    scores = dict.fromkeys(graph.edges, 0) | {((0, 1), (0, 2)): 5}
    lines = draw(graph, scores, "score", of_edges=True, coordinates=points).axes[0].collections[0]
    assert lines.get_segments()[lines.get_colors().tolist().index(HIGHEST)].tolist() == [[10, 0], [20, 0]]


@pytest.mark.parametrize("point", [None, (1,), (0, inf), "xy"])
def test_a_map_needs_a_point_for_every_vertex(point):
    with pytest.raises(InputError, match="for the vertex 'b'"):
        draw(PATH, {"a": 1}, "score", coordinates={"a": (0, 0), "b": point})


def test_the_command_line_finds_x_and_y_by_name(cli, folder, monkeypatch):
    figures = []
    monkeypatch.setattr("semiring.frontends.plots.save", lambda figure, *_: figures.append(figure))
    (folder / "points.csv").write_text("id,lat,lon\nb,1,-2\na,3,4.5\n")
    assert cli("harmonic g --cutoff 2 --coordinates points.csv --plot p.png", "a b\n").status == 0
    assert figures[0].axes[0].collections[-1].get_offsets().tolist() == [[4.5, 3], [-2, 1]]
    assert figures[0].axes[1].get_ylabel() == "harmonic within 2"


def test_scores_under_other_keys_go_by_their_order():
    colours = draw(PATH, dict(enumerate([4, 0, 0])), "score").axes[0].collections[-1].get_facecolors()
    assert colours.tolist() == [HIGHEST, LOWEST, LOWEST]


def placed_grid(side):
    peer = nx.grid_2d_graph(side, side)
    for row, column in peer:
        peer.nodes[row, column].update(x=str(10 * column), y=-row)  # OSMnx saves its numbers as text
    return as_graph(peer, attributes=True)


@pytest.mark.parametrize("side", [9, 30])
def test_a_graph_with_x_and_y_is_a_map_whose_highest_scores_are_largest_last_and_labelled(side):
    graph = placed_grid(side)
    axes = draw(graph, dict.fromkeys(graph.nodes, 0) | {(1, 2): 5, (0, 0): inf, (4, 8): 3}, "score").axes[0]
    dots = axes.collections[-1]
    assert dots.get_offsets()[-2:].tolist() == [[80, -4], [20, -1]]
    assert dots.get_sizes()[-1] > dots.get_sizes()[-2] > dots.get_sizes()[:-2].max()
    assert [label.get_text() for label in axes.texts] == ["(1, 2)", "(4, 8)"]
    scores = dict.fromkeys(graph.edges, 0) | {((0, 1), (0, 2)): 5, ((4, 7), (4, 8)): 3}
    axes = draw(graph, scores, "score", of_edges=True).axes[0]
    lines, widths = axes.collections[0], axes.collections[0].get_linewidths()
    assert lines.get_segments()[-1].tolist() == [[10, 0], [20, 0]]
    assert widths[-1] > widths[-2] > max(widths[:-2])
    assert [label.get_text() for label in axes.texts] == ["(0, 1) – (0, 2)", "(4, 7) – (4, 8)"]


def test_a_graph_with_some_points_is_no_map():
    peer = nx.path_graph(3)
    peer.add_nodes_from([(0, {"x": 50, "y": 0}), (2, {"x": 60, "y": 1})])
    with pytest.warns(RuntimeWarning, match="vertex 1 has no x and y"):
        dots = draw(as_graph(peer, attributes=True), {0: 1}, "score").axes[0].collections[-1]
    assert abs(dots.get_offsets()).max() < 2


def test_the_command_draws_a_map_of_a_file_with_positions(cli, monkeypatch):
    figures = []
    monkeypatch.setattr("semiring.frontends.plots.save", lambda figure, *_: figures.append(figure))
    assert cli("harmonic g --plot p.png", '*Vertices 2\n1 "a" 5 6\n2 "b" 7 8\n*Edges\n1 2\n').status == 0
    assert figures[0].axes[0].collections[-1].get_offsets().tolist() == [[5, 6], [7, 8]]


@pytest.mark.parametrize(("score", "shown"), [(0.25, "0.25"), (inf, "none")])
def test_the_colour_bar_of_equal_scores_shows_only_that_score(score, shown):
    bar = draw(PATH, dict.fromkeys("abc", score), "score").axes[1]
    assert [label.get_text() for label in bar.get_yticklabels()] == [shown]
