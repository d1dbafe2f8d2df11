"""Brute force on scalars, and strategies for matrices. Nothing here touches arrays or kernels."""

from functools import reduce

from hypothesis import strategies as st


def product(semiring, a, b):
    return [
        [
            reduce(semiring.add, (semiring.mul(x, b[k][j]) for k, x in enumerate(row)), semiring.zero)
            for j in range(len(b[0]))
        ]
        for row in a
    ]


def masked(rows, mask, blank):
    return [
        [x if keep else blank for x, keep in zip(row, kept, strict=True)]
        for row, kept in zip(rows, mask, strict=True)
    ]


def witnesses(semiring, a, b):
    def first(row, j, total):
        terms = [semiring.mul(x, b[k][j]) for k, x in enumerate(row)]
        return -1 if total == semiring.zero else terms.index(total)

    return [
        [first(row, j, total) for j, total in enumerate(totals)]
        for row, totals in zip(a, product(semiring, a, b), strict=True)
    ]


def walks(semiring, a, longest):
    """The sum over all walks of at most `longest` edges."""
    indices = range(len(a))
    total = identity = [[semiring.one if i == j else semiring.zero for j in indices] for i in indices]
    for _ in range(longest):
        longer = product(semiring, a, total)
        total = [list(map(semiring.add, *rows)) for rows in zip(identity, longer, strict=True)]
    return total


@st.composite
def grids(draw, elements, height, width):
    """Rows filled from a few elements, so that ties are common and large shapes are quick to draw."""
    pool = draw(st.lists(elements, min_size=2, max_size=5))
    random = draw(st.randoms(use_true_random=True))
    return [random.choices(pool, k=width) for _ in range(height)]


@st.composite
def factors(draw, elements, largest=7):
    height, inner, width = (draw(st.integers(1, largest)) for _ in range(3))
    return draw(grids(elements, height, inner)), draw(grids(elements, inner, width))
