"""Products over `LogSumExp` and `Real` against NumPy, and `einsum` on the independent sets of grids."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import race, ratio, seconds, table
from semiring import Counting, LogSumExp, MinCount, Real, Semiring, einsum
from semiring.algorithms.linalg.einsum.order import best_plan, quick_plan
from semiring.backends import Matrix
from semiring.graphs import grid

STATES, STEPS = 8, 1000
SIZE = 500
SIDES = (12, 16)

Row = Sequence[object]

_numbers = np.random.default_rng(0)


def run(data: Path) -> None:
    """Print the tables. The inputs are generated, so `data` is not read."""
    header = ["semiring", "NumPy", "Time over NumPy's"]
    table(f"{STEPS} steps of a forward algorithm with {STATES} states", ["Semiring", *header], forward_rows())
    table(f"A {SIZE} x {SIZE} product", ["Entries", *header], product_rows())
    table("Independent sets by einsum, order included", ["Grid", "Semiring", "Result", "Time"], grid_rows())


def forward_rows() -> Iterator[Row]:
    transitions = np.log(_numbers.dirichlet(np.ones(STATES), STATES))
    emissions = np.log(_numbers.random((STEPS, STATES)))
    own = Semiring.define("a user's", add=np.logaddexp, mul=np.add, zero=-math.inf, one=0, dtype="float64")

    def in_numpy() -> Any:
        state = np.zeros(STATES)
        for emission in emissions:
            state = np.logaddexp.reduce(state[:, None] + transitions, axis=0) + emission
        return state

    def in_matrices(step: Matrix, rows: list[Matrix]) -> Any:
        state = Matrix(np.zeros(STATES), step.semiring)
        for emission in rows:
            state = (state @ step) * emission
        return state.to_numpy()

    for semiring in (LogSumExp(), own):
        ours = partial(in_matrices, Matrix(transitions, semiring), list(Matrix(emissions, semiring)))
        yield semiring, *_compared(ours, in_numpy)


def product_rows() -> Iterator[Row]:
    a, b = _numbers.normal(0, 5, (2, SIZE, SIZE))
    cases = [
        ("Real", Real(), 1, np.matmul),
        ("LogSumExp, against a shift for each row and column", LogSumExp(), 1, _shifted),
        # At this scale a shift for each row and column gives -inf for nearly every entry.
        (
            "LogSumExp with deviation 5,000, against a shift for each entry",
            LogSumExp(),
            1000,
            _entry_by_entry,
        ),
    ]
    for name, semiring, scale, peer in cases:
        ours = partial(operator.matmul, Matrix(scale * a, semiring), Matrix(scale * b, semiring))
        yield name, *_compared(ours, partial(peer, scale * a, scale * b))
    from_arrays = partial(_product, LogSumExp(), a, b)
    yield "LogSumExp, with conversion in and out", *_compared(from_arrays, partial(_shifted, a, b))


def grid_rows() -> Iterator[Row]:
    one, zero = MinCount().one, MinCount().zero
    for side in SIDES:
        [(time, count)] = race(partial(_independent_sets, side, Counting(), [1, 1], [[1, 1], [1, 0]]))
        assert count == _count_cell_by_cell(side)
        yield f"{side} x {side}", Counting(), f"{count:.3e} sets", seconds(time)
        tables = [one, (-1, 1)], [[one, one], [one, zero]]
        [(time, largest)] = race(partial(_independent_sets, side, MinCount(), *tables))
        assert largest == (-side * side // 2, 2)  # the two colours of a chessboard
        yield f"{side} x {side}", MinCount(), f"{largest[1]} sets of {-largest[0]}", seconds(time)


def _compared(ours: Callable[[], Any], theirs: Callable[[], Any]) -> Row:
    (our_time, found), (their_time, expected) = race(ours, theirs)
    assert np.allclose(np.asarray(found), expected, rtol=1e-12, atol=1e-9)
    return seconds(our_time), seconds(their_time), ratio(our_time / their_time)


def _product(semiring: Semiring, a: Any, b: Any) -> Any:
    return (Matrix(a, semiring) @ Matrix(b, semiring)).to_numpy()


def _shifted(a: Any, b: Any) -> Any:
    rows, columns = a.max(axis=1, keepdims=True), b.max(axis=0, keepdims=True)
    return np.log(np.exp(a - rows) @ np.exp(b - columns)) + rows + columns


def _entry_by_entry(a: Any, b: Any) -> Any:
    rows = []
    for row in a:
        terms = row[:, None] + b
        largest = terms.max(axis=0)
        rows.append(np.log(np.exp(terms - largest).sum(axis=0)) + largest)
    return np.array(rows)


def _independent_sets(side: int, semiring: Semiring, vertex: Any, edge: Any) -> Any:
    quick_plan.cache_clear()
    best_plan.cache_clear()
    graph = grid(side, side)
    network = [item for node in graph.nodes for item in (vertex, [node])]
    network += [item for ends in graph.edges for item in (edge, ends)]
    return einsum(*network, [], semiring=semiring)


def _count_cell_by_cell(side: int) -> int:
    """Count the independent sets by dynamic programming over the latest cell of each column."""
    counts = {0: 1}
    for cell in range(side * side):
        bit, following = 1 << (cell % side), dict[int, int]()
        for chosen, count in counts.items():
            following[chosen & ~bit] = following.get(chosen & ~bit, 0) + count
            if not chosen & (bit | bit >> 1):
                following[chosen | bit] = following.get(chosen | bit, 0) + count
        counts = following
    return sum(counts.values())
