"""How many threads run: quotas, `NUMBA_NUM_THREADS`, `workers=`, and a system that has no room for more."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import OpenBLASController, ThreadpoolController, threadpool_limits

from semiring import Boolean, Counting, MaxMin
from semiring.algorithms import all_pairs, count_shortest_paths, shortest_paths, stream_shortest_paths
from semiring.backends import Matrix
from semiring.backends.execution import cgroups, threads
from semiring.backends.execution.cores import available_cores, limited_blas, thread_limit
from semiring.backends.execution.memory import threads_that_fit
from semiring.backends.execution.runner import Runner
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numpy_backend import blas
from semiring.errors import TooLargeError
from semiring.graphs import Graph
from tests.backends.execution.jobs import tangle
from tests.support.processes import run_python


@pytest.fixture
def eight_cores(machine, monkeypatch):
    machine({})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("semiring.backends.execution.cores._ALL_CORES", 8)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


NESTED = {"proc/self/cgroup": "0::/pod/job"}
DOCKER = {"proc/self/cgroup": "6:cpuset:/other\n5:cpu,cpuacct:/docker/1f\n0::/"}


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        (NESTED | {"groups/pod/job/cpu.max": "max 100000"}, 8),
        (NESTED | {"groups/pod/job/cpu.max": "250000 100000"}, 3),
        (NESTED | {"groups/pod/job/cpu.max": "400000 100000", "groups/pod/cpu.max": "100000 50000"}, 2),
        (NESTED | {"groups/cpu.max": "1000 100000"}, 1),
        (NESTED | {"groups/pod/cpu.max": "6400000 100000", "groups/other/cpu.max": "1000 100000"}, 8),
        (DOCKER | version_1("groups/cpu/docker/1f", -1) | version_1("groups/cpu/other", 1000), 8),
        (DOCKER | version_1("groups/cpu/docker/1f", -1) | version_1("groups/cpu/docker", 200_000), 2),
        (DOCKER | version_1("groups/cpu", 300_000), 3),
    ],
)
def test_cpu_quotas_bind(eight_cores, machine, files, cores):
    machine(files)
    assert Runner().threads == cores


def test_a_group_is_found_where_part_of_its_hierarchy_is_mounted(machine, tmp_path):
    mount = f"33 32 0:30 /docker {tmp_path}/elsewhere rw master:9 - cgroup cgroup rw,cpu,cpuacct"
    machine(DOCKER | {"proc/self/mountinfo": mount} | version_1("elsewhere/1f", 200_000))
    assert cgroups.cpu_quota() == 2


@pytest.mark.parametrize(("value", "expected"), [("1", 1), ("3", 3), ("99", 8), ("", 8), ("0", 8), ("x", 8)])
def test_numbas_variable_lowers_the_default_only(eight_cores, monkeypatch, value, expected):
    monkeypatch.setenv("NUMBA_NUM_THREADS", value)
    assert (Runner().threads, Runner(workers=5).threads) == (expected, 5)


def test_a_limit_ends_with_its_block(eight_cores):
    with thread_limit(2), thread_limit(None):
        assert available_cores() == 2
    assert available_cores() == 8


@pytest.fixture
def started(eight_cores, monkeypatch):
    """For each piece of work that started threads, their number."""
    counts, start = [], threads._start_threads
    monkeypatch.setattr(
        threads, "_start_threads", lambda work, count: counts.append(count) or start(work, count)
    )
    return counts


@pytest.mark.parametrize(
    "job",
    [
        lambda graph, **options: shortest_paths(graph, method="elimination", **options),
        lambda graph, **options: shortest_paths(graph, method="zwick", seed=0, **options),
        lambda graph, **options: all_pairs(graph, MaxMin(), method="elimination", **options),
    ],
    ids=["elimination", "paper", "all_pairs"],
)
def test_compiled_products_keep_to_the_workers(started, monkeypatch, job):
    monkeypatch.setattr("semiring.backends.numba_backend.matmul.blocking._LEAST_SHARE", 1)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 8)
    graph = tangle(70, heaviest=3)
    alone = job(graph, backend="numba", workers=1).to_numpy()
    assert max(started, default=1) == 1
    assert np.array_equal(job(graph, backend="numba", workers=3).to_numpy(), alone)
    assert 1 < max(started) <= 3


@pytest.mark.parametrize("unit", [1, 0.5, pytest.param(np.pi, marks=pytest.mark.slow)])
def test_conversions_keep_to_the_workers_of_their_result(started, monkeypatch, unit):
    monkeypatch.setattr("semiring.backends.numba_backend.sweep.output.to_numpy._ENTRIES_PER_TASK", 100)
    graph = Graph.from_edges([(v, v + 1, unit * (1 + v % 7)) for v in range(1500)])

    def threads_of_conversions(**options):
        options |= {"backend": "numba", "sources": range(800)}
        results = [shortest_paths(graph, **options), *stream_shortest_paths(graph, **options)]
        started.clear()
        for result in results:
            assert np.array_equal(result.to_numpy(), result.distances.to_numpy())
        return max(started, default=1)

    assert threads_of_conversions(workers=1) <= 1 < threads_of_conversions()


@pytest.fixture
def blas_setting(eight_cores):
    """A function that reads the number of threads of NumPy's BLAS, which starts as four."""
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.lib_controllers:
        pytest.skip("this BLAS has no setting for its threads")
    with libraries.limit(limits=4):
        yield lambda: min(library.num_threads for library in libraries.lib_controllers)


@pytest.fixture
def during_products(blas_setting, monkeypatch):
    """The setting of BLAS at each of its products."""
    settings = set()

    class Spy:
        def __getattr__(self, name):
            if name in ("float32", "float64"):  # chosen next to each product
                settings.add(blas_setting())
            return getattr(np, name)

    monkeypatch.setattr(blas, "np", Spy())
    return settings


@pytest.mark.parametrize(("workers", "expected"), [(1, 1), (2, 2), (6, 4), (None, 4)])
def test_blas_keeps_to_the_workers_and_is_restored(during_products, blas_setting, workers, expected):
    graph, options = tangle(100), {"backend": "numpy", "workers": workers}
    count_shortest_paths(graph, method="seidel", **options)
    shortest_paths(graph, method="elimination", **options)
    all_pairs(graph, Boolean(), method="elimination", **options)
    assert (during_products, blas_setting()) == ({expected}, 4)


def test_blas_keeps_to_numbas_variable(during_products, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert (Matrix(np.ones((50, 50), int), Counting(), "numpy") ** 2)[0, 0] == 50
    assert during_products == {1}


def test_blas_is_restored_when_overlapping_products_end_out_of_order(blas_setting):
    first, second, seen = limited_blas(), limited_blas(), []
    for product, workers in [(first, 1), (second, 2)]:
        with thread_limit(workers):
            product.__enter__()
        seen.append(blas_setting())
    for product in (first, second):
        product.__exit__(None, None, None)
        seen.append(blas_setting())
    assert seen == [1, 1, 2, 4]


@pytest.fixture
def blas_without_owner(blas_setting):
    """Like `blas_setting`, but no thread owns the setting, as one does in a limit of threadpoolctl 3.8."""
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()
    return blas_setting


def test_other_threads_can_limit_blas_after_a_product(blas_without_owner):
    def limit_to_two():
        with threadpool_limits(2, "blas"):
            return blas_without_owner()

    with thread_limit(1), limited_blas():
        assert blas_without_owner() == 1
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limit_to_two).result() == 2


@pytest.mark.parametrize("fixture", ["blas_setting", "blas_without_owner"])
def test_blas_is_restored_when_products_overlap_on_two_threads(request, fixture):
    setting, first, second = request.getfixturevalue(fixture), limited_blas(), limited_blas()

    def start(product):
        with thread_limit(1):
            product.__enter__()

    with ThreadPoolExecutor(1) as other:
        start(first)
        other.submit(start, second).result()
        first.__exit__(None, None, None)
        assert setting() == 1
        other.submit(second.__exit__, None, None, None).result()
        assert setting() == 4


@pytest.mark.parametrize(("mebibytes", "expected"), [(0, 1), (600, 4), (10**5, 32)])
def test_threads_leave_half_of_the_address_space(machine, mebibytes, expected):
    limits = f"Max stack size  {8 << 20}  unlimited\nMax address space  {(mebibytes + 1) << 20}  unlimited"
    machine({"proc/self/limits": limits, "proc/self/status": "VmSize:  1024 kB"})
    assert threads_that_fit(32) == expected


@pytest.mark.parametrize("brief", [False, True])
@pytest.mark.parametrize("allowed", [0, 2])
def test_the_work_is_done_by_the_threads_that_could_start(monkeypatch, allowed, brief):
    permits, start = [True] * allowed, threading.Thread.start

    def start_if_permitted(thread):
        if not permits:
            raise RuntimeError("can't start new thread")
        permits.pop()
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_permitted)
    assert list(map_on_threads(str, range(500), 32, brief=brief)) == list(map(str, range(500)))


@pytest.mark.slow
@pytest.mark.parametrize("brief", [False, True])
def test_tasks_that_run_out_of_memory_are_repeated_on_fewer_threads(started, brief):
    def job(task):
        if task >= 40 and started[-1] > 2:
            raise MemoryError
        return task

    assert list(map_on_threads(job, range(100), 8, brief=brief)) == list(range(100))
    assert started == ([7, 3, 1] if brief else [8, 4, 2])


@pytest.mark.parametrize("concurrent", [False, True])
def test_a_batch_that_never_fits_is_too_large(concurrent):
    with pytest.raises(TooLargeError, match="memory ran out during a batch"):
        Runner(workers=4).sum(lambda _: bytearray(2**60), [np.arange(1)] * 9, concurrent)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_many_workers_give_the_answer_under_an_address_limit(tmp_path):
    script = """
import resource, psutil
from semiring.algorithms import betweenness
from tests.backends.execution.jobs import tangle

graph = tangle(4000)
expected = betweenness(graph, backend="numba", workers=1)
for room in (10**8, 4 * 10**8):
    limit = psutil.Process().memory_info().vms + room
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
    print(betweenness(graph, backend="numba", workers=32) == expected)
"""
    assert run_python(script, tmp_path).split() == ["True", "True"]
