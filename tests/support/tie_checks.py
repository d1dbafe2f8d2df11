"""Comparing the paths that tie among computed floats with those that tie among exact fractions."""

from fractions import Fraction

import pytest

from semiring.algorithms import betweenness, count_shortest_paths
from tests.support import path_oracle as oracle


def in_floats(case):
    return case._replace(edges=[(u, v, float(w)) for u, v, w in case.edges])


def with_infinitesimals(case):
    """Each edge on a cycle of length 0 made longer, by far too little to matter beside any other length."""
    edges = []
    for u, v, weight in case.edges:
        back = [path.length for path in oracle.simple_paths(case, v) if path.vertices[-1] == u]
        edges.append((u, v, weight + Fraction(-weight in back, 10**9)))
    return case._replace(edges=edges)


def assert_same_paths(graph, case, method="auto", **options):
    """Counts, paths and betweenness in `graph` are those that brute force finds in `case`."""
    counts = count_shortest_paths(graph, method=method, **options)
    for (u, v), paths in oracle.shortest(case).items():
        expected = sorted(list(path.vertices) for path in paths)
        assert (counts.count(u, v), sorted(counts.paths(u, v))) == (len(paths), expected)
        assert counts.path(u, v) in (expected or [None])
    through = [score / (2 - case.directed) for score in oracle.traffic(case)[0]]
    assert list(betweenness(graph, **options).values()) == pytest.approx(through, rel=1e-12)
