"""Workers, progress, Ctrl-C, and calls from several threads and processes."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from semiring import MinCount
from semiring.algorithms import betweenness, count_shortest_paths, diameter, k_shortest_paths
from semiring.backends import Sweeper, use_backend
from semiring.backends.execution.runner import Runner, tree_sum
from semiring.backends.execution.threads import map_on_threads
from semiring.errors import InputError
from semiring.graphs import grid
from semiring.testing import backend_fixture, backends_for
from tests.backends.execution.jobs import JOBS, MEASURES, tangle
from tests.support.processes import run_python

PATIENCE = 120  # seconds after which a test that would hang fails instead
slow = partial(pytest.param, marks=pytest.mark.slow)
backend = backend_fixture()


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name == "semiring"]


def all_stop():
    for thread in our_threads():
        thread.join(PATIENCE)
    return not our_threads()


@pytest.mark.parametrize("heaviest", [None, slow(3)])
@pytest.mark.parametrize("job", [job if job in ("betweenness", "sampled") else slow(job) for job in JOBS])
def test_results_do_not_depend_on_the_workers_to_the_last_bit(job, heaviest):
    graph, batches = tangle(1000, heaviest), []
    alone = JOBS[job](graph, backend="numba", workers=1, progress=lambda *_: batches.append(1))
    assert len(batches) > 1
    for workers in (2, 7):
        assert JOBS[job](graph, backend="numba", workers=workers) == alone


@pytest.mark.parametrize("count", [1, 2, 7, 16, 21])
@pytest.mark.parametrize("group", [2, 4, 8])
def test_aligned_groups_can_be_summed_first_without_moving_a_bracket(count, group):
    bracketed, parts = partial(tree_sum, add=lambda a, b: f"({a} {b})"), list(map(str, range(count)))
    assert bracketed(bracketed(parts[at : at + group]) for at in range(0, count, group)) == bracketed(parts)
    assert bracketed(parts).replace("(", "").replace(")", "").split() == parts


def test_threads_run_together_and_results_come_in_order():
    together, last_done = threading.Barrier(3, timeout=PATIENCE), threading.Event()

    def job(task):
        together.wait()
        return (last_done.set() if task == 2 else last_done.wait(PATIENCE), task)[1]

    assert list(map_on_threads(job, range(3), 3)) == [0, 1, 2]


def test_threads_keep_close_to_the_reader_and_end_when_it_leaves():
    started = []
    results = map_on_threads(started.append, range(1000), 2)
    next(results)
    results.close()
    assert all_stop() and len(started) <= 7


def test_an_error_on_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(map_on_threads(lambda task: 1 / task, range(-50, 50), 2))
    assert all_stop()


@pytest.mark.parametrize("job", ["betweenness", "edges", "distances", "counts", "stream", "widest"])
def test_progress_rises_to_the_total_on_the_callers_thread(small_batches, monkeypatch, job):
    monkeypatch.setattr(Sweeper, "concurrent", True)
    seen = []
    JOBS[job](
        grid(4, 5), backend="python", progress=lambda *report: seen.append((*report, threading.get_ident()))
    )
    assert seen == [(done, 20, threading.get_ident()) for done in range(1, 21)]


def test_the_bar_goes_to_standard_error(capsys):
    betweenness(grid(4, 5), progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "20/20" in err


@pytest.mark.parametrize("options", [{"progress": "yes"}, {"workers": 0}, {"workers": 1.5}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        betweenness(grid(1, 2), **options)


def test_ctrl_c_does_not_wait_for_a_batch_in_compiled_code():
    release, finished = threading.Event(), []

    def job(batch):
        os.kill(os.getpid(), signal.SIGINT)
        finished.append(release.wait(PATIENCE))

    try:
        with pytest.raises(KeyboardInterrupt):
            Runner(workers=1).sum(job, [np.arange(1)] * 100, concurrent=True)
        assert finished == []
    finally:
        release.set()
    assert all_stop() and finished == [True]


@pytest.mark.slow
def test_the_library_works_after_ctrl_c(backend):
    graph = tangle(1000)
    job = partial(betweenness, graph, sources=range(20), backend=backend)
    before = job()

    def interrupt(done, total):
        signal.default_int_handler(signal.SIGINT, None)

    with pytest.raises(KeyboardInterrupt):
        betweenness(graph, backend=backend, progress=interrupt)
    assert job() == before and all_stop()


INTERRUPTED = MEASURES | {
    "diameter": diameter,
    "routes": lambda graph, **options: k_shortest_paths(graph, 0, 100, 20, **options),
}


@pytest.mark.parametrize("backend", ["python", slow("numba")])
@pytest.mark.parametrize("name", INTERRUPTED)
def test_ctrl_c_stops_each_measure_early_and_it_works_afterwards(small_batches, name, backend):
    graph, whole, cut = tangle(200 if backend == "python" else 3000, heaviest=3), [], []
    job = partial(INTERRUPTED[name], graph, backend=backend, workers=2)
    before = job(progress=lambda *report: whole.append(report))

    def interrupt(*report):
        cut.append(report)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        job(progress=interrupt)
    assert len(cut) == 1 < len(whole)
    assert all_stop() and job() == before


AT_AN_IMPORT = """
import os, signal, sys, threading, time
from semiring.algorithms import betweenness
from semiring.graphs import grid

def job():
    return betweenness(grid(3, 3), backend="numba")[0, 1]

def midway(event, arguments):
    if event == "import" and arguments[0] == {module!r} and not reached.is_set():
        reached.set()
        {action}
        time.sleep(0.3)

reached = threading.Event()
sys.addaudithook(midway)
"""


@pytest.mark.slow
@pytest.mark.parametrize("module", ["llvmlite.binding.module", "numba.core.decorators"])
def test_ctrl_c_while_the_compiler_loads_leaves_it_whole(tmp_path, module):
    script = AT_AN_IMPORT.format(module=module, action="os.kill(os.getpid(), signal.SIGINT)")
    script += """
try:
    job()
except KeyboardInterrupt:
    print("stopped", job())
"""
    assert run_python(script, tmp_path, SEMIRING_CACHE_DIR="empty") == "stopped 5.0"


FORK = """
threading.Thread(target=job).start()
assert reached.wait(120)
if (child := os.fork()) == 0:
    signal.alarm(120)
    os._exit(int(job()))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize(
    "module", ["llvmlite.binding.module", "numba.core.decorators", "numba.cpython.listobj"]
)
def test_forking_while_another_thread_loads_or_runs_the_compiler(tmp_path, module):
    script = AT_AN_IMPORT.format(module=module, action="pass") + FORK
    assert run_python(script, tmp_path, SEMIRING_CACHE_DIR="empty") == "5"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize(
    "lock",
    [
        pytest.param("from numba.core.compiler_lock import global_compiler_lock as lock", id="compiler"),
        pytest.param("from semiring.backends.numba_backend.jit import compiler_lock as lock", id="loader"),
        pytest.param(
            "from semiring.backends.elements import DeclaredLayout; lock = DeclaredLayout._traced.lock",
            id="property",
            marks=pytest.mark.skipif(sys.version_info >= (3, 12), reason="a cached property has no lock"),
        ),
    ],
)
def test_a_child_inherits_no_held_lock(tmp_path, lock):
    script = f"""
import os, signal, threading, time
import semiring.algorithms, semiring.graphs
semiring.algorithms.shortest_paths(semiring.graphs.grid(2, 2))
{lock}
reached = threading.Event()

def job():
    {lock}
    with lock:
        reached.set()
        time.sleep(0.2)
    return 5
"""
    assert run_python(script + FORK, tmp_path) == "5"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize("work", ["shortest_paths(grid(2, 2))", "Matrix([[1]], MinPlus(), 'flint') ** 2"])
def test_the_fork_hook_is_registered_once_by_the_first_work_and_not_by_an_import(tmp_path, work):
    script = f"""
import os
hooks = []
os.register_at_fork = lambda before=None, **_: hooks.append(getattr(before, "__module__", None))
import semiring.frontends.cli
from semiring import MinPlus
from semiring.algorithms import shortest_paths
from semiring.backends import Matrix
from semiring.graphs import grid
for _ in range(3):
    print(hooks.count("semiring.backends.execution.fork_safety"))
    {work}
"""
    assert run_python(script, tmp_path).split() == ["0", "1", "1"]


@pytest.mark.parametrize(
    "method", [m if m == "fork" else slow(m) for m in multiprocessing.get_all_start_methods()]
)
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_other_processes_give_the_same_answer(method):
    job = partial(betweenness, tangle(1000), backend="numba", workers=2)
    expected = job()
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(job).result(PATIENCE) == expected


def test_threads_share_a_graph_and_keep_their_own_backends():
    names = backends_for(MinCount()) * 2
    graph, together = tangle(80), threading.Barrier(len(names), timeout=PATIENCE)

    def job(name):
        with use_backend(name):
            together.wait()
            result = count_shortest_paths(graph)
            return result.backend, result.counts.tolist(), betweenness(graph)

    with ThreadPoolExecutor(len(names)) as pool:
        found = list(pool.map(job, names))
    counts = count_shortest_paths(tangle(80), backend="python").counts.tolist()
    assert found == [(name, counts, betweenness(tangle(80), backend=name)) for name in names]
