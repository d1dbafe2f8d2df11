"""Plain loops for products, and for graphs too long to list every path. None uses the library."""

import random
from itertools import combinations, pairwise, product
from math import inf

from hypothesis import settings
from hypothesis import strategies as st

from tests.support.path_oracle import Case

few = settings(max_examples=15)
"""For the tests that run once for each backend."""


def min_plus(a, b):
    return [
        [min(x + y for x, y in zip(row, column, strict=True)) for column in zip(*b, strict=True)] for row in a
    ]


def first_witnesses(a, b):
    def first(row, column):
        terms = [x + y for x, y in zip(row, column, strict=True)]
        return -1 if min(terms) == inf else terms.index(min(terms))

    return [[first(row, column) for column in zip(*b, strict=True)] for row in a]


def min_count(a, b, reduce):
    def entry(row, column):
        terms = [(x + y, m * n) for (x, m), (y, n) in zip(row, column, strict=True)]
        least = min(terms)[0]
        return least, 0 if least == inf else reduce(sum(count for length, count in terms if length == least))

    return [[entry(row, column) for column in zip(*b, strict=True)] for row in a]


def plus_times(a, b):
    return [
        [sum(x * y for x, y in zip(row, column, strict=True)) for column in zip(*b, strict=True)] for row in a
    ]


@st.composite
def factors(draw, left, right=None, largest=6):
    """Two matrices that can be multiplied, with entries from short lists."""
    height, inner, width = (draw(st.integers(1, largest)) for _ in range(3))

    def matrix(rows, columns, values):
        return [[draw(st.sampled_from(values)) for _ in range(columns)] for _ in range(rows)]

    return matrix(height, inner, left), matrix(inner, width, right or left)


def arcs_of(case):
    return [(u, v, int(weight), number) for u, v, weight, number in case.arcs()]


def distances(case):
    """Relax every arc until nothing changes."""
    arcs, table = arcs_of(case), []
    for source in range(case.size):
        row, before = [0 if v == source else inf for v in range(case.size)], None
        while row != before:
            before = row.copy()
            for u, v, weight, _ in arcs + arcs[::-1]:
                row[v] = min(row[v], row[u] + weight)
        table.append(row)
    return table


def path_sums(case, zero=0, one=1, add=lambda x, y: x + y, extend=lambda total, edge: total):
    """The sums over shortest paths, along the tight arcs in order of distance. Weights are positive."""
    arcs, table = arcs_of(case), []
    for source, row in enumerate(distances(case)):
        sums = [one if v == source else zero for v in range(case.size)]
        for u, v, weight, number in sorted(arcs, key=lambda arc: row[arc[0]]):
            if row[u] + weight == row[v] < inf:
                sums[v] = add(sums[v], extend(sums[u], number))
        table.append(sums)
    return table


def length_of(case, path):
    """The least weight of a path through these vertices, which must be distinct and joined."""
    assert len(set(path)) == len(path)
    return sum(min(w for u, v, w, _ in case.arcs() if (u, v) == step) for step in pairwise(path))


def thin_graph(widths, directed, weights=(1,), seed=0, back=False):
    """Layers of these widths, numbered at random, and a lone vertex. Undirected wide ones are cliques."""
    draw = random.Random(seed)
    size = sum(widths) + 1
    names = iter(draw.sample(range(size), size))
    layers, ends = [[next(names) for _ in range(width)] for width in widths], []
    for layer, following in pairwise(layers):
        joins = [(u, v) for u, v in product(layer, following) if u == layer[0] or draw.random() < 0.8]
        ends += joins + [(v, u) for u, v in joins if back]
    ends += [pair for layer in layers if len(layer) > 4 and not directed for pair in combinations(layer, 2)]
    return Case(size, [(u, v, draw.choice(weights)) for u, v in ends], directed)
