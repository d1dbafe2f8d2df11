"""The order of a contraction, its slices, and the refusal of networks that are out of reach."""

import itertools
import random
import tracemalloc

import networkx
import numpy as np
import opt_einsum
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Counting, MinCount, Real, TensorNetwork, einsum
from semiring.algorithms.linalg.einsum import annealing, order, plans, tensors
from semiring.algorithms.linalg.einsum.plans import Hypergraph
from semiring.backends.execution.loops import interpreted
from semiring.errors import InputError, TooLargeError, UnsupportedError
from tests.support.strategies import words

NOT_BOTH = np.array([[1, 1], [1, 0]])
CHAIN = "ab,bc,cd,de->ae"
MATRICES = [np.random.default_rng(0).integers(0, 9, shape) for shape in [(2, 3), (3, 4), (4, 5), (5, 6)]]


def on_edges(edges, table=NOT_BOTH):
    return [item for edge in edges for item in (table, edge)]


def cubic(size):
    return networkx.random_regular_graph(3, size, seed=0).edges


def hypergraph(edges):
    return Hypergraph(tuple(map(frozenset, edges)), frozenset(), (2,) * (1 + max(map(max, edges))))


@pytest.fixture
def products(monkeypatch):
    """The rows, terms and columns of each product."""
    shapes, product = [], tensors.batched_product

    def recorded(backend, layout, a, b):
        shapes.append((*a.shape[1:], b.shape[2]))
        return product(backend, layout, a, b)

    monkeypatch.setattr(tensors, "batched_product", recorded)
    return shapes


@pytest.mark.parametrize(
    ("optimize", "shapes"),
    [
        ([(2, 3), (0, 1), (1, 0)], [(4, 5, 6), (2, 3, 4), (2, 4, 6)]),
        (["einsum_path", (1, 2, 3), (0, 1)], [(3, 4, 5), (3, 5, 6), (2, 3, 6)]),
        (lambda inputs, output, sizes, limit: [(1, 2), (0, 2), (1, 0)], [(3, 4, 5), (2, 3, 5), (2, 5, 6)]),
        (False, [(2, 3, 4), (2, 4, 5), (2, 5, 6)]),
    ],
)
def test_the_order_that_is_asked_for_is_taken(optimize, shapes, products):
    result = einsum(CHAIN, *MATRICES, semiring=Counting(), optimize=optimize)
    assert np.array_equal(result.to_numpy(), np.linalg.multi_dot(MATRICES))
    assert products == shapes


@pytest.mark.parametrize("optimize", ["greedy", "dp", "branch-2", "random-greedy", opt_einsum.RandomGreedy])
def test_the_optimisers_of_opt_einsum_plug_in(optimize):
    state, optimize = random.getstate(), optimize if isinstance(optimize, str) else optimize(max_repeats=2)
    network = TensorNetwork(*on_edges(networkx.cycle_graph(6).edges), semiring=Counting(), optimize=optimize)
    assert network.value == 18
    assert random.getstate() == state


@pytest.mark.slow
def test_cotengra_plugs_in():
    optimiser = pytest.importorskip("cotengra").RandomGreedyOptimizer(max_repeats=4, parallel=False)
    network = on_edges(networkx.petersen_graph().edges)
    assert TensorNetwork(*network, semiring=Counting(), optimize=optimiser).value == 76


def test_the_order_is_in_the_form_of_opt_einsum():
    network = TensorNetwork("ab,bc,cd,de", *MATRICES, semiring=Counting())
    assert opt_einsum.contract("ab,bc,cd,de->", *MATRICES, optimize=network.order) == network.value
    assert (
        TensorNetwork("ab,bc,cd,de", *MATRICES, semiring=Real(), optimize=network.order).order
        == network.order
    )
    single = TensorNetwork([1, 2], "i", semiring=Counting())
    assert einsum("i->", [1, 2], semiring=Counting(), optimize=single.order) == 3


@pytest.mark.parametrize(
    ("optimize", "message"),
    [
        ("fastest", "no optimiser 'fastest'"),
        (3, "none of these"),
        ([0, 1], "none of these"),
        ([(0, 1)], "leaves 3 tensors"),
        ([(0, 1), (0, 3)], "step 1 .* from 0 to 2"),
        ([(1, 1)], "distinct"),
        ([(0, -1)], "from 0 to 3"),
    ],
)
def test_a_bad_order_is_explained(optimize, message):
    with pytest.raises(InputError, match=message):
        einsum(CHAIN, *MATRICES, semiring=Counting(), optimize=optimize)


def test_no_order_swaps_factors_that_may_not_commute():
    letters = [[frozenset(letter)] * 2 for letter in "abc"]
    assert einsum("i,i,i->", *letters, semiring=words, optimize=[(2, 1), (1, 0)]) == {"abc"}
    with pytest.raises(UnsupportedError, match="commutative"):
        einsum("i,i,i->", *letters, semiring=words, optimize=[(0, 2), (0, 1)])


def test_annealing_keeps_the_sum(monkeypatch):
    monkeypatch.setattr(annealing, "compiler_for", lambda *_: interpreted)
    edges = list(networkx.petersen_graph().edges)
    graph = hypergraph(edges)
    start = plans.followed(graph, order.left_to_right(len(edges)))
    found = annealing.annealed(graph, start, 3000, 1.0, 0)
    assert found.terms < start.terms
    assert einsum(*on_edges(edges), [], semiring=Counting(), optimize=plans.path_of(found.pairs)) == 76


@pytest.mark.slow
def test_the_search_beats_greed_and_is_the_same_compiled_or_not(monkeypatch):
    graph, state = hypergraph(cubic(180)), random.getstate()
    found = order.quick_plan.__wrapped__(graph)
    assert 2 * found.cost < min(plans.followed(graph, pairs).cost for pairs in order._greedy_orders(graph))
    assert found == order.quick_plan.__wrapped__(graph)
    assert random.getstate() == state
    compiled = annealing.annealed(graph, found, 60_000, 1.0, 0)
    monkeypatch.setattr(annealing, "compiler_for", lambda *_: interpreted)
    assert annealing.annealed(graph, found, 60_000, 1.0, 0) == compiled


@given(st.lists(st.frozensets(st.integers(0, 6), min_size=1, max_size=3), min_size=3, max_size=9))
def test_the_bounds_on_every_order_hold_for_the_one_that_is_found(inputs):
    inputs, sizes = tuple(inputs), (2, 3, 4, 5, 6, 7, 8)
    output = frozenset(i for i in range(7) if sum(i in indices for indices in inputs) == 1)
    found = order.quick_plan(Hypergraph(inputs, output, sizes))
    assert order.least_terms(inputs, sizes) <= found.terms
    assert order.least_entries(inputs, sizes) <= found.peak_entries


@pytest.mark.parametrize("memory", [None, "1GB"])
@pytest.mark.parametrize(
    "edges", [list(itertools.combinations(range(80), 2)), cubic(800)], ids=["dense", "sparse"]
)
def test_a_hopeless_network_is_refused_with_its_cost_and_without_annealing(edges, memory, monkeypatch):
    monkeypatch.setattr(order, "annealed", None)
    monkeypatch.setattr(tensors, "batched_product", None)
    with pytest.raises(TooLargeError, match=r"10\^\d+.* terms.*out of reach"):
        TensorNetwork(*on_edges(edges), semiring=Counting(), memory=memory)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "memory"), [(300, None), (400, "1GB"), (200, 500)])
def test_a_refusal_follows_a_short_search_only(size, memory, monkeypatch):
    monkeypatch.setattr(order, "best_plan", None)
    with pytest.raises(TooLargeError, match="terms"):
        TensorNetwork(*on_edges(cubic(size)), semiring=Counting(), memory=memory)


def test_the_output_is_sliced_too_but_must_fit():
    stack = np.random.default_rng(0).integers(0, 5, (7, 9, 9))
    slices = []
    result = einsum(
        "bij,bjk,bki->ib",
        stack,
        stack,
        stack,
        semiring=Counting(),
        memory=2000,
        progress=lambda *r: slices.append(r),
    )
    assert np.array_equal(result.to_numpy(), np.einsum("bij,bjk,bki->ib", stack, stack, stack))
    assert len(slices) > 7
    with pytest.raises(TooLargeError, match="allowed by memory=; keep fewer indices in the output"):
        einsum("bij,bjk->bik", stack, stack, semiring=Counting(), memory=2000)


@pytest.mark.slow
@pytest.mark.parametrize("ask", [TensorNetwork.marginal, TensorNetwork.marginals])
@pytest.mark.parametrize(
    ("semiring", "entry", "side", "memory"),
    [(Real(), 1, 100, 8 * 10**6), (Counting(), 2**800, 18, 2 * 10**6)],
    ids=["floats", "growing counts"],
)
def test_slices_stay_within_the_memory(semiring, entry, side, memory, ask):
    arguments = on_edges(itertools.combinations(range(4), 2), [[entry] * side] * side)
    answers, peaks = [], []
    for limit in (None, memory):
        network = TensorNetwork(*arguments, semiring=semiring, memory=limit, optimize=False)
        tracemalloc.start()
        answers.append(ask(network))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert answers[0] == answers[1]
    assert peaks[1] < memory < peaks[0]


def test_an_interruption_stops_the_slices(products):
    def interrupt(done, total):
        counts.append(total)
        raise KeyboardInterrupt

    counts, edges = [], list(itertools.combinations(range(12), 2))
    with pytest.raises(KeyboardInterrupt):
        einsum(*on_edges(edges), [], semiring=Counting(), memory=2000, workers=2, progress=interrupt)
    assert len(products) <= 8 * len(edges) < counts[0] * len(edges) / 2


@pytest.mark.slow
def test_slices_run_on_a_cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    table = [[(0.1, 1), (-0.1, 1)], [(-0.1, 1), (0.1, 1)]]
    arguments = on_edges(networkx.petersen_graph().edges, table)

    def answers(**options):
        network = TensorNetwork(*arguments, semiring=MinCount(), memory=1000, **options)
        return network.value, network.marginals(), network.best(), network.sample(5, seed=0)

    expected = answers()
    with distributed.Client(
        n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1"
    ) as client:
        assert answers(client=client) == expected
        monkeypatch.setattr(tensors, "batched_product", None)  # only the worker's process can multiply now
        assert einsum(*arguments, [], semiring=MinCount(), memory=1000, client=client) == expected[0]
