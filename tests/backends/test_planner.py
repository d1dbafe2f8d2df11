"""The planner's choices between searches and a hierarchy, the work that they take, and ski rental."""

import random
from collections import Counter, defaultdict

import networkx
import numpy as np
import pytest

from semiring import Graph, betweenness, closeness, shortest_paths
from semiring.backends.auto import compiling, hierarchies, searches
from semiring.backends.auto.compiling import Access, Kernels
from semiring.graphs import grid
from tests.support.kernels import load_cached, needs_fast_loader
from tests.support.processes import run_python


def weighted(edges):
    numbers = random.Random(0)
    return Graph.from_edges([(u, v, numbers.randint(1, 99)) for u, v in edges])


def ladder():
    return weighted(grid(3, 1500).edges)


def expander():
    return weighted(networkx.random_regular_graph(6, 1500, seed=0).edges)


@pytest.fixture
def stages(monkeypatch):
    """How often each stage of measuring or building has run."""
    calls = Counter()

    def count(owner, name, stage):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: calls.update([stage]) or original(*arguments))

    count(searches, "_trial_searches", "guess")
    count(hierarchies, "minimum_degree_order", "order")
    count(hierarchies.Peeled, "order", "dissection")
    count(hierarchies.Hierarchy, "in_words", "shortcuts")
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("measure", [betweenness, closeness])
def test_small_separators_get_one_hierarchy_for_any_number_of_workers(measure, stages):
    scores = measure(ladder(), backend="numba", workers=1)
    assert (scores.method, stages) == ("elimination", {"guess": 1, "order": 1, "shortcuts": 1})
    assert scores == measure(ladder(), backend="numba", workers=3)
    searched = measure(ladder(), backend="numba", method="sweep")
    np.testing.assert_allclose(scores.to_numpy(), searched.to_numpy(), rtol=1e-12)


@pytest.mark.slow
def test_no_shortcut_is_built_for_an_expander(stages):
    assert betweenness(expander(), backend="numba").method == "sweep"
    assert stages.keys() <= {"guess", "order"}


@pytest.mark.slow
def test_a_few_sources_are_not_worth_an_order(stages):
    assert shortest_paths(ladder(), sources=[(0, 0), (1, 1)], backend="numba").method == "sweep"
    assert stages.keys() <= {"guess"}


@pytest.mark.slow
def test_a_job_of_milliseconds_is_not_measured(stages):
    assert betweenness(weighted(grid(5, 5).edges), backend="numba").method == "sweep"
    assert not stages


@pytest.mark.parametrize(("scans", "is_slow"), [(10**6, True), (1, False)])
def test_a_pilot_settles_a_close_comparison(scans, is_slow):
    path = np.arange(4000)
    task = searches.SweepTask("forward", searches.EdgeList(4001, path, path + 1, path + 1, False), 4000)
    pilots = []

    def pilot(groups):
        pilots.append(groups)
        return searches.Steps(scans=scans)

    time = searches.SearchTime(task, path, lambda loop: loop, pilot)
    guess = time.seconds
    assert time.exceeds(guess / 100) and not time.exceeds(guess * 100) and not pilots
    assert [time.exceeds(guess) for _ in range(2)] == [is_slow] * 2
    assert len(pilots) == 1


def test_repeated_jobs_pay_for_loading_and_then_for_compiling(monkeypatch):
    load_cached(monkeypatch)
    monkeypatch.setattr(compiling, "_saved", defaultdict(float))
    kernels = Kernels("a module that is never loaded", 2.0)
    granted = [compiling.claim(kernels, 1e-3) for _ in range(2000)]
    assert granted == sorted(granted) and set(granted) == set(Access)
    assert 1e-3 * granted.index(Access.ANY) < kernels.seconds_to_compile
    assert compiling.claim(kernels.of("another variant"), 1e-3) is Access.NONE


LOOP = """
import sys
from semiring import shortest_paths
from semiring.graphs import grid

g = grid(30, 30)
ran = [shortest_paths(g, sources=[v], backend={!r}) for v in g.nodes[:200]]
assert [x.distance(v, (29, 29)) for x, v in zip(ran, g.nodes)] == [58 - sum(v) for v in g.nodes[:200]]
print(ran[0].backend, ran[-1].backend, "numba" in sys.modules)
"""


@pytest.mark.slow
@needs_fast_loader
def test_a_short_loop_uses_a_cached_kernel_but_compiles_none(tmp_path):
    def run(backend):
        return run_python(LOOP.format(backend), tmp_path, SEMIRING_CACHE_DIR=str(tmp_path / "kernels"))

    assert run("auto") == "python python False"
    assert run("numba") == "numba numba True"
    assert run("auto") == "python numba False"
