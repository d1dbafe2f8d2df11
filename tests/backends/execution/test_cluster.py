import os
import signal
import time

import pytest
from distributed import Client, LocalCluster

from semiring import Capped, Counting, KShortest, LogSumExp, Pareto, Property, Provenance, Semiring
from semiring.algorithms import all_pairs, betweenness, count_shortest_paths, stream_counts
from semiring.errors import DivergenceError, InputError, TooLargeError
from semiring.graphs import Graph, diamond_chain, grid
from tests.backends.execution.jobs import JOBS, tangle


@pytest.fixture(scope="module")
def client():
    """Not the default client, so that nothing can find it except through `client=`."""
    address = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, **address) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("the cluster never got there")


def tasks_on(client):
    return dict(client.cluster.scheduler.tasks)


class Tracked(Counting):
    """Notes each process that unpickles it, and so the graph that it travels with."""

    def __init__(self, log):
        vars(self).update(log=log)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.log, "a") as file:
            print(os.getpid(), file=file)


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(
    ("backend", "size"),
    [("python", 24), *(pytest.param(name, 700, marks=pytest.mark.slow) for name in ("numpy", "numba"))],
)
def test_results_equal_the_local_ones_to_the_last_bit(client, small_batches, backend, size, job):
    graph = tangle(size, heaviest=3)
    assert JOBS[job](graph, client=client, backend=backend) == JOBS[job](graph, backend=backend)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["flint", pytest.param("numba", marks=pytest.mark.slow)])
def test_counts_of_many_words_come_back(client, backend):
    result = count_shortest_paths(diamond_chain(70), sources=[0, 3], client=client, backend=backend)
    assert (result.count(0, 210), result.count(3, 210), result.backend) == (2**70, 2**69, backend)


def test_a_semiring_that_the_workers_cannot_import(client):
    here = os.getpid()

    class Remote(Semiring):
        zero, one, properties = 0, 99, Property.SELECTIVE

        def add(self, a, b):
            return max(a, b)

        def mul(self, a, b):
            return min(a, b) if os.getpid() != here else 0

    graph = Graph.from_edges([("a", "b", 5), ("b", "c", 3), ("a", "c", 2)])
    for method in ("sweep", "iteration", "elimination"):
        assert all_pairs(graph, Remote(), method=method, client=client)["a", "c"] == 3


def test_elimination_and_its_errors_come_back(client):
    assert all_pairs(grid(2, 2), Capped(9), client=client)[(0, 0), (1, 1)] == 9
    triangle = Graph.from_edges([(u, v, -0.5) for u, v in ["ab", "bc", "ca"]])
    for method in ("elimination", "iteration"):
        with pytest.raises(DivergenceError) as caught:
            all_pairs(triangle, LogSumExp(), method=method, client=client, backend="python")
        assert len(caught.value.cycle) > 1 and set(caught.value.cycle) <= set("abc")


@pytest.mark.slow
def test_the_graph_goes_once_to_each_worker_and_few_blocks_are_in_flight(client, small_batches, tmp_path):
    log, held = tmp_path / "log", []
    blocks = stream_counts(
        tangle(3000), Tracked(log), sources=range(36), block_size=6, client=client, backend="python"
    )
    for _ in blocks:
        held.append(sum("run_all" in key for key in tasks_on(client)))
        wait_until(lambda: not any(client.processing().values()))
        client.amm.run_once()  # as it does every two seconds, to drop copies that seem to be spare
    assert sorted(map(int, log.read_text().split())) == sorted(client.run(os.getpid).values())
    assert 0 < max(held) <= 8


def test_only_the_total_of_the_partial_sums_comes_back(client, small_batches, monkeypatch):
    fetched, seen = [], []
    gather = client._gather
    monkeypatch.setattr(
        client, "_gather", lambda futures, **more: fetched.extend(futures) or gather(futures, **more)
    )
    betweenness(tangle(40), client=client, backend="python", progress=lambda *report: seen.append(report))
    assert [future.key.split("-")[1] for future in fetched] == ["add"]
    assert seen == [(done, 40) for done in range(1, 41)]


def interrupt(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("job", "options", "error"),
    [
        ("betweenness", {"progress": interrupt}, KeyboardInterrupt),
        ("counts", {"progress": interrupt}, KeyboardInterrupt),
        ("counts", {"memory": 1}, TooLargeError),
    ],
)
def test_a_call_that_fails_leaves_nothing_on_the_cluster(client, small_batches, job, options, error):
    with pytest.raises(error) as caught:
        JOBS[job](tangle(100), client=client, backend="python", **options)
    wait_until(lambda: not tasks_on(client))
    assert caught.traceback  # which still holds the futures


@pytest.mark.slow
@pytest.mark.parametrize("job", ["betweenness", pytest.param("counts", marks=pytest.mark.slow)])
def test_workers_may_die_in_the_middle_of_a_run(client, small_batches, job):
    graph, survivors = tangle(150), list(client.run(os.getpid).values())
    dying = 1 if job == "betweenness" else 2  # when both die, no copy of the graph is left

    def kill(done, total):
        while 2 * done > total and len(survivors) > 2 - dying:
            os.kill(survivors.pop(), signal.SIGKILL)

    assert JOBS[job](graph, client=client, backend="python", progress=kill) == JOBS[job](
        graph, backend="python"
    )
    assert len(survivors) == 2 - dying
    client.wait_for_workers(2)


def test_an_address_is_not_a_client():
    with pytest.raises(InputError, match=r"dask\.distributed\.Client"):
        betweenness(grid(1, 2), client="scheduler")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("semiring", "side"), [(KShortest(3), 3), (KShortest(10), 12), (Pareto(), 3), (Provenance(), 3)], ids=repr
)
def test_searches_for_several_walks_run_on_a_cluster(client, semiring, side):
    graph = grid(side, side)
    assert all_pairs(graph, semiring, client=client).matrix == all_pairs(graph, semiring).matrix
