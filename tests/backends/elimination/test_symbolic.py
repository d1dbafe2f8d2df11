"""The elimination tree and the fill, against elimination on sets of neighbours."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.backends.auto.compiling import compiler_for
from semiring.backends.registry import get_backend
from semiring.backends.separators.ordering import Pattern
from semiring.backends.separators.symbolic import FilledGraph
from semiring.backends.separators.tree import EliminationTree


def later_neighbours(order, edges):
    """For each position, the positions of the neighbours that its vertex has when it is eliminated."""
    position = {vertex: place for place, vertex in enumerate(order)}
    later = [set() for _ in order]
    for edge in edges:
        low, high = sorted(position[end] for end in edge)
        if low != high:
            later[low].add(high)
    for neighbours in later:
        for low, high in itertools.combinations(sorted(neighbours), 2):
            later[low].add(high)
    return [sorted(neighbours) for neighbours in later]


@pytest.mark.parametrize("backend", ["python", "numba"])
@given(size=st.integers(1, 60), density=st.floats(0, 2.5), seed=st.integers(0, 999))
def test_the_analysis_of_any_order_matches_elimination_on_sets(backend, size, density, seed):
    chance, compiler = random.Random(seed), compiler_for(get_backend(backend), 0)
    edges = [(chance.randrange(size), chance.randrange(size)) for _ in range(int(density * size))]
    order = chance.sample(range(size), size)
    pattern = Pattern.of(size, *np.array(edges, int).reshape(-1, 2).T)
    tree = EliminationTree.of(pattern, np.array(order), compiler)
    later = later_neighbours(tree.order.tolist(), edges)
    assert tree.fill == sum(map(len, later_neighbours(order, edges)))
    assert tree.degrees.tolist() == list(map(len, later))
    assert tree.parents.tolist() == [min(neighbours, default=-1) for neighbours in later]

    def climb(vertex):
        return {vertex} | (climb(later[vertex][0]) if later[vertex] else set())

    for count in (1, 3, 40):
        chosen = chance.choices(range(size), k=count)
        assert tree.ancestors(np.array(chosen)).tolist() == sorted(set().union(*map(climb, chosen)))
    assert tree.height == max(len(climb(vertex)) for vertex in range(size))

    graph = FilledGraph.of(tree, compiler)
    assert [graph.upper[a:b].tolist() for a, b in itertools.pairwise(graph.starts)] == later
    walks = [(i, k, j) for k, neighbours in enumerate(later) for i in neighbours for j in neighbours]
    i, k, j = np.array(walks, int).reshape(-1, 3).T
    expected = np.column_stack([graph.slots_of(i, j), graph.slots_of(i, k), graph.slots_of(k, j)]).tolist()
    chunks = graph.products(np.arange(tree.fill), compiler)
    assert sorted(row for chunk in chunks for row in np.column_stack(chunk).tolist()) == sorted(expected)
