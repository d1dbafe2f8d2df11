"""Brute force: list every simple path. It shares no code with the library."""

import math
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from hypothesis import strategies as st


class Case(NamedTuple):
    """A multigraph on the vertices 0 to size - 1, with edges (u, v, weight)."""

    size: int
    edges: list
    directed: bool

    def arcs(self):
        for number, (u, v, weight) in enumerate(self.edges):
            yield u, v, exact(weight), number
            if not self.directed:
                yield v, u, exact(weight), number


class Path(NamedTuple):
    vertices: tuple
    edges: tuple
    length: Fraction


def exact(weight):
    return Fraction(repr(weight)) if isinstance(weight, float) else Fraction(weight)


def simple_paths(case, source):
    arcs, pending = list(case.arcs()), [Path((source,), (), Fraction(0))]
    while pending:
        path = pending.pop()
        yield path
        for u, v, weight, number in arcs:
            if u == path.vertices[-1] and v not in path.vertices:
                pending.append(Path((*path.vertices, v), (*path.edges, number), path.length + weight))


def lightest_cycle(case):
    """The least weight of a cycle; an undirected edge is one."""
    weights = [
        path.length + weight
        for source in range(case.size)
        for path in simple_paths(case, source)
        for u, v, weight, _ in case.arcs()
        if (u, v) == (path.vertices[-1], source)
    ]
    return min(weights, default=math.inf)


def shortest(case):
    """{(u, v): every shortest path}"""
    found = {pair: [] for pair in product(range(case.size), repeat=2)}
    for source in range(case.size):
        for path in simple_paths(case, source):
            found[source, path.vertices[-1]].append(path)
    least = {pair: min((path.length for path in paths), default=None) for pair, paths in found.items()}
    return {pair: [path for path in paths if path.length == least[pair]] for pair, paths in found.items()}


def traffic(case, sources=None, targets=None, endpoints=False):
    """The betweenness of each vertex and of each edge, summed over ordered pairs."""
    through, along = [Fraction(0)] * case.size, [Fraction(0)] * len(case.edges)
    for (u, v), paths in shortest(case).items():
        if u != v and (sources is None or u in sources) and (targets is None or v in targets):
            for path in paths:
                for vertex in path.vertices if endpoints else path.vertices[1:-1]:
                    through[vertex] += Fraction(1, len(paths))
                for edge in path.edges:
                    along[edge] += Fraction(1, len(paths))
    return through, along


POSITIVE = [
    [1],
    [1, 2],
    [1, 1, 2, 3],
    [0.1, 0.2, 0.3],
    [Fraction(1, 3), Fraction(2, 3), 1],
    [10**11, 2 * 10**11, 2 * 10**11 + 1],
    [2**70, 2**70 + 1, 2**71 + 1, 1],
    [1.0, 1e-23, 2.0],
    [10**60, 1, 10**60 + 1],
]
ANY_SIGN = [[0, 1], [0, 1, 2, 2], [-1, 0, 1, 2, 3, 3], [-0.1, 0.1, 0.2, 0.3], [-(2**70), 2**70, 2**71, 1]]


@st.composite
def cases(draw, palettes=POSITIVE, directed=None, acyclic=False, largest=7):
    """Small multigraphs whose weights come from one short list, so that ties are common."""
    size = draw(st.integers(1, largest))
    pairs = [(u, v) for u in range(size) for v in range(size) if u != v]
    ends = draw(st.lists(st.sampled_from(pairs), min_size=size - 1, max_size=2 * size)) if pairs else []
    if acyclic:
        order = draw(st.permutations(range(size)))
        ends = [(order[min(pair)], order[max(pair)]) for pair in ends]
    weights = st.sampled_from(draw(st.sampled_from(palettes)))
    directed = acyclic or (draw(st.booleans()) if directed is None else directed)
    return Case(size, [(u, v, draw(weights)) for u, v in ends], directed)
