"""Elements that are NumPy arrays or named tuples."""

import math
import operator
import pickle
from typing import NamedTuple

import numpy as np
import pytest

from semiring import Lex, MinPlus, Semiring, check_laws
from semiring.algorithms import all_pairs
from semiring.backends import Matrix
from semiring.errors import InputError, LawError
from semiring.testing import backend_fixture, check_backend
from tests.support.building import drawn
from tests.support.strategies import INF

backend = backend_fixture()

BLOCKS = {"add": operator.add, "mul": operator.matmul, "zero": np.zeros((2, 2)), "one": np.eye(2)}
blocks = Semiring.define("blocks", **BLOCKS)
costs = Semiring.define(
    "costs",
    add=lambda a, b: min(a, b, key=tuple),
    mul=operator.add,
    zero=np.full(2, INF),
    one=np.zeros(2),
    properties=["selective", "cancellative"],
)
TILES = np.random.default_rng(0).random((3, 3, 2, 2)) / 4


class Route(NamedTuple):
    length: float
    ways: float


def keep_shorter(a, b):
    if a.length == b.length:
        return Route(a.length, a.ways + b.ways)
    return a if a.length < b.length else b


def extend(a, b):
    return Route(math.fabs(a.length) + b.length, a.ways * b.ways)


routes = Semiring.define(
    "routes", add=keep_shorter, mul=extend, zero=Route(INF, 0), one=Route(0, 1), dtype=("float64", "int64")
)


def flat(tiles):
    return np.block([[np.asarray(tile) for tile in row] for row in tiles])


@pytest.mark.parametrize("semiring", [blocks])
@pytest.mark.parametrize("rows", [TILES, TILES.tolist(), list(TILES), [list(row) for row in TILES]])
def test_matrices_of_blocks_multiply_and_close_as_flat_ones(semiring, rows, backend):
    a, whole = Matrix(rows, semiring), flat(TILES)
    assert np.allclose(flat((a @ a + a).tolist()), whole @ whole + whole)
    assert np.allclose(flat(a.closure().tolist()), np.linalg.inv(np.eye(6) - whole))
    assert pickle.loads(pickle.dumps(a)) == a != a.T
    assert np.allclose(a[0] @ Matrix(list(TILES[:, 0]), semiring), (whole @ whole)[:2, :2])


@pytest.mark.parametrize("semiring", [blocks])
@pytest.mark.parametrize("method", ["auto", "elimination", "iteration"])
def test_walks_whose_edges_carry_arrays(semiring, method, backend):
    a, b = TILES[0, :2]
    sums = all_pairs(drawn("s>t t>s"), semiring, values=[a, b], method=method)
    assert np.allclose(sums["s", "t"], np.linalg.inv(np.eye(2) - a @ b) @ a)


@pytest.mark.parametrize("semiring", [costs])
@pytest.mark.parametrize("method", ["sweep", "topological", "elimination", "iteration"])
def test_best_paths_whose_edges_carry_arrays(semiring, method, backend):
    values = {("s", "a"): [1, 5], ("a", "t"): [1, 1], ("s", "t"): [2, 7]}
    best = all_pairs(drawn("s>a a>t s>t"), semiring, values=values, method=method)
    assert (best["s", "t"].tolist(), best.path("s", "t")) == ([2, 6], ["s", "a", "t"])


def test_the_checks_take_arrays():
    check_laws(blocks, TILES[0])
    check_laws(Lex(costs, MinPlus()), [([1, 2], 3), ([1, 2], 1)])
    check_backend("numpy", {costs: [[1, 2], [1, 3]]})
    with pytest.raises(LawError, match="a·b = b·a"):
        check_laws(Semiring.define("claimed", **BLOCKS, properties="commutative"), TILES[0])


def test_a_matrix_keeps_its_own_copy_of_an_array():
    tile = np.eye(2)
    a = Matrix([[tile]], blocks)
    tile[0, 0] = 7
    assert a[0, 0][0, 0] == 1


def test_arrays_take_no_dtype():
    with pytest.raises(InputError, match="leave it out"):
        Semiring.define("blocks", **BLOCKS, dtype="float64")


@pytest.mark.slow
@pytest.mark.parametrize("semiring", [routes])
def test_named_tuples_keep_their_names(semiring, backend):
    a = Matrix([[Route(1, 2), (2, 1)], [Route(2, 1), Route(3, 5)]], routes)
    assert ((a @ a)[0, 1].length, (a + a).tolist()[1][1].ways, a.closure()[0, 1].length) == (3, 10, 2)
    values = {("s", "a"): Route(1, 2), ("a", "t"): Route(1, 3), ("s", "t"): Route(2, 1)}
    for method in ("topological", "elimination", "iteration"):
        assert all_pairs(drawn("s>a a>t s>t"), routes, values=values, method=method)["s", "t"].ways == 7
    check_laws(routes, [Route(1, 2), Route(1, 3), (2.5, 1)])
