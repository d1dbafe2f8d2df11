"""The worked example in the docstring of `anchors` shows what the kernel does."""

import re
from fractions import Fraction

import numpy as np
import pytest

from semiring.algorithms.centrality.brandes import VERTEX_BETWEENNESS
from semiring.backends.execution.loops import interpreted
from semiring.backends.numba_backend.hierarchy import anchors
from semiring.backends.numba_backend.hierarchy.backward import HierarchyBatch, Workspace, count_paths_of_arcs
from semiring.backends.separators.customization import Shortcuts
from semiring.backends.separators.hierarchy import Hierarchy
from semiring.backends.separators.ordering import Pattern
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.sweeps.double_words import INFINITY
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.recurrence import PairWeights

NAMES = "fedcba"  # in the order of elimination
A, B, C, D, E, F = map(NAMES.index, "abcdef")


def run_example():
    """Return the scores, and the state that the kernel leaves behind."""
    drawn = re.findall(r"(\w) --(\d)--> (?=(\w))", anchors.__doc__)
    tails, heads, lengths = np.array([(NAMES.index(u), NAMES.index(v), int(w)) for u, w, v in drawn]).T.copy()
    graph = EdgeList(size=6, tails=tails, heads=heads, lengths=lengths, directed=True)
    tree = EliminationTree.of(Pattern.of(6, tails, heads), np.arange(6), interpreted)
    hierarchy = Hierarchy.in_words(graph, Shortcuts.of(tree, interpreted), interpreted)
    assert tree.parents[:-1].tolist() == [E, D, C, B, A]
    assert hierarchy.num_arcs == len(drawn)
    triangles, space = hierarchy.expansion(interpreted).triangles, Workspace(hierarchy, 1)
    tables = hierarchy, triangles, count_paths_of_arcs(hierarchy, triangles), space
    weights = PairWeights(np.ones(6, np.int64), np.ones(6, np.int64))
    batch = HierarchyBatch(*tables, np.array([A, B]), VERTEX_BETWEENNESS, weights)
    return batch.first_pass(exact=False).scores, space.vertices, space.anchors


def lanes(row):
    """The lanes of a and b. The kernel sorts the sources by position, which puts b first."""
    return row[1::-1].tolist()


@pytest.mark.slow
def test_the_table_of_the_example():
    scores, vertices, stack = run_example()
    table = []
    for vertex in (A, B, C, D, E, F):
        place = vertices.anchor[vertex]
        rows = ["-", "-"]
        if stack.vertex[place] == vertex:
            rows = [
                ",".join("inf" if x >= INFINITY else f"{x:g}" for x in lanes(array[place]))
                for array in (stack.distances, stack.counts)
            ]
        scalars = f"{vertices.offset[vertex]}", f"{vertices.factor[vertex]:g}"
        table.append(
            [NAMES[vertex], NAMES[stack.vertex[place]], *scalars, *rows, f"{Fraction(scores[vertex])}"]
        )
    assert table == [line.split() for line in re.findall(r"^[a-f]  .*", anchors.__doc__, re.MULTILINE)]


def test_the_steps_of_the_adjoint_in_the_example():
    _, vertices, stack = run_example()
    c, f = vertices.anchor[[C, F]]
    assert lanes(stack.path_weight[f]) == [1 / 2, 1]
    assert (vertices.delta[E], vertices.share[E], stack.all_paths[c]) == (1 / 2, 1 / 2, 2)
    assert vertices.delta[D] == 3 / 2
    assert (stack.anchored_weight[c], lanes(stack.path_weight[c])) == (2, [1, 1])
    assert lanes(stack.delta[c] - stack.path_weight[c]) == [3, 2]  # on leaving, c adds itself as a target
