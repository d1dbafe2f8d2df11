"""Minimum degree, compiled elimination in supernodes, and when `solve` chooses them."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, LogSumExp, Matrix, MinCount, MinPlus, Real
from semiring.algorithms.linalg import solving
from semiring.algorithms.linalg.elimination import numeric, plan, solver
from semiring.backends.execution.loops import interpreted
from semiring.backends.registry import get_backend
from semiring.backends.separators import minimum_degree, symbolic
from semiring.backends.separators.minimum_degree import minimum_degree_order
from semiring.backends.separators.ordering import Pattern
from semiring.backends.separators.tree import EliminationTree
from semiring.errors import DivergenceError, NegativeCycleError
from tests.backends.elimination.test_factor import SQUARE, blocks, grid_arcs, on_grid

slow = pytest.mark.slow


def tree_by_degree(pattern, compiler=interpreted):
    order = minimum_degree_order(pattern, compiler)
    assert sorted(order) == list(range(pattern.size))
    return EliminationTree.of(pattern, order, interpreted)


def fill_by_exact_degrees(size, edges):
    neighbours, fill = {vertex: set() for vertex in range(size)}, 0
    for u, v in edges:
        neighbours[u] |= {v} - {u}
        neighbours[v] |= {u} - {v}
    while neighbours:
        pivot = min(neighbours, key=lambda vertex: len(neighbours[vertex]))
        clique = neighbours.pop(pivot)
        fill += len(clique)
        for vertex in clique:
            neighbours[vertex] = (neighbours[vertex] | clique) - {vertex, pivot}
    return fill


@settings(max_examples=40)
@given(size=st.integers(1, 70), density=st.floats(0, 4), twins=st.integers(1, 3), seed=st.integers(0, 999))
def test_approximate_degrees_fill_about_as_much_as_exact_ones(size, density, twins, seed):
    chance, size = random.Random(seed), -(-size // twins)
    ends = [(chance.randrange(size), chance.randrange(size)) for _ in range(int(density * size))]
    copies = list(itertools.product(range(twins), repeat=2))
    edges = [(twins * u + i, twins * v + j) for u, v in ends for i, j in copies]
    tree = tree_by_degree(Pattern.of(twins * size, *np.array(edges, int).reshape(-1, 2).T))
    # Degrees up to 2 count as equal, which may add one edge for each vertex.
    assert tree.fill <= 1.15 * fill_by_exact_degrees(twins * size, edges) + twins * size


def test_a_chain_gets_a_shallow_tree_and_a_hub_comes_last():
    assert tree_by_degree(Pattern.of(1000, np.arange(999), np.arange(1, 1000))).height < 16
    assert minimum_degree_order(Pattern.of(300, np.full(300, 7), np.arange(300)), interpreted)[-1] == 7


@pytest.mark.parametrize("backend", ["python", pytest.param("numba", marks=slow)])
def test_the_order_is_the_same_in_pieces_and_can_be_given_up(monkeypatch, backend):
    pattern = Pattern.of(300, *np.random.default_rng(0).integers(300, size=(2, 450)))
    compiler = get_backend(backend)._loop_compiler() or interpreted
    expected = minimum_degree_order(pattern, interpreted).tolist()
    monkeypatch.setattr(minimum_degree, "_STEPS_IN_A_PIECE", 50)
    assert minimum_degree_order(pattern, compiler).tolist() == expected
    assert minimum_degree_order(pattern, compiler, 1000) is None


def test_the_lists_are_compacted_when_they_outgrow_their_room(monkeypatch):
    compactions, ranges = [], minimum_degree.ranges
    monkeypatch.setattr(minimum_degree, "ranges", lambda *runs: compactions.append(1) or ranges(*runs))
    ends = np.random.default_rng(0).integers(400, size=(2, 1200))
    assert tree_by_degree(Pattern.of(400, *ends)).fill < 1.05 * fill_by_exact_degrees(400, ends.T.tolist())
    assert compactions


@pytest.fixture(params=[(2, 0), (32, 0), (32, 11)], ids=["narrow", "wide", "with a core"])
def supernodes(request, monkeypatch):
    widest, core = request.param
    monkeypatch.setattr(symbolic, "_WIDEST_SUPERNODE", widest)
    monkeypatch.setattr(plan, "_cheapest_core", lambda tree, _: np.arange(tree.size) >= tree.size - core)


def tangled_grid(side, seed):
    """A grid without some of its arcs, and with enough random ones for cliques that fill several vectors."""
    chance = np.random.default_rng(seed)
    arcs = np.append(grid_arcs(side), chance.integers(side**2, size=(2, side**2)), axis=1)
    return chance, *np.unique(arcs[:, chance.random(arcs.shape[1]) < 0.8], axis=1)


@slow
@pytest.mark.parametrize("seed", range(3))
def test_supernodes_keep_the_order_of_factors_that_do_not_commute(supernodes, seed):
    chance, tails, heads = tangled_grid(11, seed)
    values, whole = chance.random((len(tails), 2, 2)) / 12, np.zeros((121, 2, 121, 2))
    whole[tails, :, heads, :] = values
    f = Matrix.from_entries(tails, heads, values.reshape(-1, 4), (121, 121), blocks).factor(backend="numba")
    assert f.backend == "numba" and f._solver.factors.plan.tree.degrees.max() > 16
    found = np.reshape(f[:, :].tolist(), (121, 121, 2, 2)).transpose(0, 2, 1, 3).reshape(242, 242)
    np.testing.assert_allclose(found, np.linalg.inv(np.eye(242) - whole.reshape(242, 242)), atol=1e-13)


@slow
@pytest.mark.parametrize("seed", range(3))
def test_supernodes_give_exact_sums_on_lengths_with_many_ties(supernodes, seed):
    chance, tails, heads = tangled_grid(11, seed)
    lengths, expected = chance.integers(1, 3, len(tails)), []
    for source in range(0, 121, 12):
        distances, counts = np.full(121, math.inf), np.zeros(121, int)
        distances[source], counts[source] = 0, 1
        for reach in range(1, 60):
            is_tight = (distances[tails] + lengths == reach) & (distances[heads] == math.inf)
            np.add.at(counts, heads[is_tight], counts[tails[is_tight]])
            distances[heads[is_tight]] = reach
        expected.append(list(zip(distances.tolist(), counts.tolist(), strict=True)))
    for semiring, values, part in [
        (MinCount(), [(length, 1) for length in lengths.tolist()], lambda pair: pair),
        (MinPlus(), lengths, lambda pair: pair[0]),
        (Boolean(), lengths > 0, lambda pair: pair[1] > 0),
    ]:
        f = Matrix.from_entries(tails, heads, values, (121, 121), semiring).factor(backend="numba")
        assert (f[::12].tolist(), f.backend) == ([list(map(part, row)) for row in expected], "numba")


@slow
def test_python_takes_only_the_stars_that_the_kernel_does_not_know(supernodes, monkeypatch):
    loops, star_of = [], numeric.star_of
    monkeypatch.setattr(numeric, "star_of", lambda semiring, a: loops.append(a) or star_of(semiring, a))
    chance, tails, heads = tangled_grid(11, 0)
    values = chance.random(len(tails)) / 6
    a = Matrix.from_entries(tails, heads, values, (121, 121), Real())
    expected = np.linalg.inv(np.eye(121) - a.to_numpy())
    np.testing.assert_allclose(a.factor(backend="numba")[:, :].to_numpy(), expected, atol=1e-13)
    assert not loops
    logarithms = Matrix.from_entries(tails, heads, np.log(values), (121, 121), LogSumExp())
    np.testing.assert_allclose(
        np.exp(logarithms.factor(backend="numba")[:, :].to_numpy()), expected, atol=1e-13
    )
    assert 0 < len(loops) < 121


@slow
@pytest.mark.parametrize(
    ("semiring", "usual", "round_the_square", "error"),
    [(MinPlus(), 9, -1, NegativeCycleError), (Real(), 0.01, 1.1, DivergenceError)],
)
def test_supernodes_name_a_cycle_that_diverges(supernodes, semiring, usual, round_the_square, error):
    with pytest.raises(error, match="14→15→21→20→14"):
        on_grid(6, semiring, usual, dict.fromkeys(SQUARE, round_the_square)).factor(backend="numba")


@slow
def test_numpy_takes_over_with_a_core_of_its_own_when_counts_outgrow_the_words():
    tails, heads = (ends[: 2 * 40 * 39] for ends in grid_arcs(40))
    f = Matrix.from_entries(tails, heads, 1, (1600, 1600), Counting()).factor(backend="numba")
    assert f[0, 1599] == math.comb(78, 39)
    f = Matrix.from_entries(tails, heads, 2**20, (1600, 1600), Counting()).factor(backend="numba")
    assert (f[0, 1599], f.backend) == (math.comb(78, 39) << 20 * 78, "numpy")
    assert len(f._solver.factors.core) >= 32


@slow
def test_dissection_is_tried_only_where_it_may_pay(monkeypatch):
    pytest.importorskip("pymetis")
    tried, shallow_order = [], plan.shallow_order
    monkeypatch.setattr(plan, "shallow_order", lambda pattern: tried.append(1) or shallow_order(pattern))
    on_grid(40, Real(), 0.2).factor(backend="numba")
    rungs = np.arange(4000).reshape(-1, 2)
    ladder = Matrix.from_entries(
        np.append(rungs[:-1], rungs[:, 0]), np.append(rungs[1:], rungs[:, 1]), 0.4, (4000, 4000), Real()
    )
    ladder.solve(Matrix(np.ones(4000), Real()), method="elimination", backend="numba")
    assert not tried
    assert ladder.factor(backend="numba")._solver.factors.plan.tree.height < 100


@slow
@pytest.mark.parametrize(
    ("shape", "weight", "iterates"),
    [("grid", 0.249, False), ("grid", 0.01, True), ("acyclic", 0.5, True), ("random", 0.22, True)],
)
def test_solve_does_not_start_an_iteration_that_promises_to_be_slower(monkeypatch, shape, weight, iterates):
    attempts, iterate = [], solving.iterate
    monkeypatch.setattr(solving, "iterate", lambda *arguments: attempts.append(1) or iterate(*arguments))
    tails, heads = (ends[: 2 * 50 * 49 if shape == "acyclic" else None] for ends in grid_arcs(50))
    if shape == "random":
        heads = np.random.default_rng(0).permutation(heads)
    a = Matrix.from_entries(tails, heads, weight, (2500, 2500), Real())
    x = a.solve(Matrix(np.ones(2500), Real()), backend="numba").to_numpy()
    np.testing.assert_allclose(x, 1 + np.bincount(tails, weight * x[heads], 2500), rtol=1e-12)
    assert bool(attempts) == iterates


@pytest.mark.parametrize(("weight", "eliminations"), [(-0.24, 1), (-0.25, 2)])
def test_signs_need_no_second_elimination_if_the_rows_add_up_to_less_than_one(
    monkeypatch, weight, eliminations
):
    calls, eliminate = [], solver.eliminate
    monkeypatch.setattr(solver, "eliminate", lambda *arguments: calls.append(1) or eliminate(*arguments))
    a = on_grid(4, Real(), weight)
    assert a.factor(backend="numpy")[:, :].to_numpy() == pytest.approx(
        np.linalg.inv(np.eye(16) - a.to_numpy())
    )
    assert len(calls) == eliminations
