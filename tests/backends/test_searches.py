"""The single searches in plain Python, against Floyd and Warshall's algorithm."""

import itertools
import math

import numpy as np
import pytest

from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps import connectivity
from semiring.backends.sweeps.searches import Trail, bellman_ford_potentials, dijkstra, least_totals

SIZE = 7


def random_graphs(least_length):
    """Yield tails, heads, lengths, and the least length of a walk of one or more arcs between each pair."""
    rng = np.random.default_rng(0)
    for count in list(range(15)) * 10:
        tails, heads = rng.integers(SIZE, size=(2, count))
        lengths = rng.integers(least_length, 3, size=count).tolist()
        walks = [[math.inf] * SIZE for _ in range(SIZE)]
        for tail, head, length in zip(tails, heads, lengths, strict=True):
            walks[tail][head] = min(walks[tail][head], length)
        for via, start, end in itertools.product(range(SIZE), repeat=3):
            walks[start][end] = min(walks[start][end], walks[start][via] + walks[via][end])
        yield tails, heads, lengths, walks


def test_both_searches_find_the_distances():
    for tails, heads, lengths, walks in random_graphs(0):
        leaving = Csr.from_edges(SIZE, tails, heads, False).leaving_with(lengths)
        expected = {vertex: length for vertex, length in enumerate(walks[0]) if length < math.inf} | {0: 0}
        labels = [0] + [math.inf] * (SIZE - 1)
        assert [labels[vertex] for vertex in dijkstra([0], leaving, labels)] == sorted(expected.values())
        assert {vertex: labels[vertex] for vertex in expected} == least_totals(0, leaving) == expected


def test_potentials_are_found_unless_a_cycle_is_negative():
    for tails, heads, lengths, walks in random_graphs(-2):
        found = bellman_ford_potentials(Csr.from_edges(SIZE, tails, heads, False), lengths)
        if any(walks[vertex][vertex] < 0 for vertex in range(SIZE)):
            assert isinstance(found, Trail)
            assert tails[found.edges].tolist() == found.vertices == np.roll(heads[found.edges], 1).tolist()
            assert sum(lengths[edge] for edge in found.edges) < 0
        else:
            assert found == [min(0, *column) for column in zip(*walks, strict=True)]


@pytest.mark.parametrize("most_arcs", [-1, 100], ids=["scipy", "kosaraju"])
def test_an_arc_is_on_a_cycle_if_a_walk_leads_back(most_arcs, monkeypatch):
    monkeypatch.setattr(connectivity, "_MOST_ARCS_WITHOUT_SCIPY", most_arcs)
    for tails, heads, _, walks in random_graphs(0):
        expected = [walks[head][tail] < math.inf for tail, head in zip(tails, heads, strict=True)]
        assert connectivity.arcs_on_cycles(SIZE, tails, heads).tolist() == expected
