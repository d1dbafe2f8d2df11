"""What a call saves where the job is small, the graph has been seen before, or the cache is empty."""

import gc
import json
import os
import signal
import subprocess
import sys
import time

import networkx
import numpy as np
import pytest
from hypothesis import given

from semiring import Graph, betweenness, edge_betweenness, shortest_paths
from semiring.algorithms.centrality import by_blocks
from semiring.backends.auto import compiling, searches
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.sweep.search.dispatch import Search
from semiring.backends.storage import csr
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps import interface
from semiring.graphs import grid
from tests.support import path_oracle as oracle
from tests.support.building import graph_of
from tests.support.kernels import needs_fast_loader
from tests.support.processes import run_python

SMALL_SWEEP = interface._SMALL_SWEEP


@given(case=oracle.cases(largest=8))
def test_a_small_graph_is_swept_whole_and_matches_brute_force(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interface, "_SMALL_SWEEP", SMALL_SWEEP)
        patch.delattr(by_blocks, "biconnected_components")
        scores = betweenness(graph_of(case), backend="numba")
    expected = [float(x / (2 - case.directed)) for x in oracle.traffic(case)[0]]
    assert list(scores.values()) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_vertex_without_arcs_out_has_one_event_for_all_its_levels(monkeypatch):
    events, run = [], Search.run
    monkeypatch.setattr(Search, "run", lambda search, *x: run(search, *x) or events.append(search.events))
    # Each vertex of the chain reaches the last one, and so all ten sinks, at another level.
    chain, sinks = [(v, v + 1) for v in range(4)], [(4, sink) for sink in range(5, 15)]
    scores = edge_betweenness(Graph.from_edges(chain + sinks, directed=True), backend="numba")
    assert list(scores.values()) == [(v + 1) * (14 - v) for v in range(4)] + [5] * 10
    assert events == [5 + 4 + 3 + 2 + 1 + 10]


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_calls_share_the_arcs_of_a_graph_while_it_lives(backend, monkeypatch):
    built, from_edges = [], Csr.from_edges
    monkeypatch.setattr(csr, "_kept", {})
    monkeypatch.setattr(Csr, "from_edges", lambda *edges: built.append(1) or from_edges(*edges))
    for side in (4, 5):
        graph, built[:] = grid(side, side), []
        for source in graph.nodes:
            assert shortest_paths(graph, sources=[source], backend=backend).distance(source, (0, 0)) == sum(
                source
            )
        assert len(built) == 1
        del graph
        gc.collect()
        assert not csr._kept


@pytest.mark.parametrize("loop", [csr._counting_sort, searches._search_for_goals])
def test_the_key_of_a_loop_does_not_depend_on_the_jobs_so_far(loop):
    before, graph = fingerprint(loop, []), grid(9, 9)
    betweenness(graph)
    assert csr._kept and compiling._saved
    assert before is not None and fingerprint(loop, []) == before


def test_arcs_that_can_change_are_not_shared():
    tails, heads = np.array([0]), np.array([1])
    assert Csr.shared(3, tails, heads, False).heads.tolist() == [1]
    heads[0] = 2
    assert Csr.shared(3, tails, heads, False).heads.tolist() == [2]


FIRST_COMMAND = """
import json, sys
{}
from semiring import betweenness, read_graph

scores = betweenness(read_graph("graph.txt"), workers={})
from semiring.backends.numba_backend.jit import Kernel

modules = [module for name, module in sys.modules.items() if name.startswith("semiring.")]
kernels = {{x for module in modules for x in vars(module).values() if isinstance(x, Kernel)}}
print(json.dumps([scores.backend, sorted(x.__name__ for x in kernels if x.compilations), scores]))
"""
FAILING_CHILD = """
from semiring.backends.numba_backend.compiler import second_process
second_process._PROGRAM = "raise SystemExit(1)"
"""
ALL_THREE = ["count_and_accumulate", "prune", "schedule_by_levels"]


@pytest.mark.slow
@needs_fast_loader
@pytest.mark.parametrize(
    ("prelude", "workers", "compiled_here"),
    [("", 2, []), ("", 1, ALL_THREE), (FAILING_CHILD, 2, ALL_THREE)],
    ids=["other processes", "one worker", "other processes fail"],
)
def test_a_first_job_compiles_only_what_it_needs(tmp_path, prelude, workers, compiled_here):
    graph = networkx.connected_watts_strogatz_graph(1500, 4, 0.01, seed=0)
    graph.add_edges_from((v, 1500 + v) for v in range(200))  # leaves, so that blocks are worth finding
    networkx.write_edgelist(graph, tmp_path / "graph.txt", data=False)
    cache = tmp_path / "kernels"
    printed = run_python(FIRST_COMMAND.format(prelude, workers), tmp_path, SEMIRING_CACHE_DIR=str(cache))
    backend, compiled, scores = json.loads(printed)
    assert (backend, compiled) == ("numba", compiled_here)
    expected = networkx.betweenness_centrality(graph, normalized=False)
    assert {int(v): score for v, score in scores.items()} == pytest.approx(expected, rel=1e-9)
    assert not list(cache.glob("find_distances*"))


DIRECTED_JOB = """
import os, sys, threading
import numpy as np
from semiring import Graph, betweenness
from semiring.backends.numba_backend import jit
from semiring.backends.numba_backend.sweep.search.bfs import schedule_by_levels

graph = Graph.from_edges(np.random.default_rng(0).integers(0, 3000, (12000, 2)).tolist(), directed=True)
"""
ON_FOUR_THREADS = """
from concurrent.futures import ThreadPoolExecutor
from semiring.backends.numba_backend.sweep import sweeper

together = threading.Barrier(4)
sweeper.compile_ahead = lambda *shares: (together.wait(60), jit.compile_ahead(*shares))
list(ThreadPoolExecutor(4).map(lambda _: betweenness(graph, method="sweep", workers=2), range(4)))
print(len(jit._second_processes))
"""


@pytest.mark.slow
@needs_fast_loader
def test_a_job_whose_kernels_are_cached_starts_no_compiler(tmp_path):
    for workers in (1, 2):  # the job prunes nothing, so the first run leaves that kernel missing
        script = DIRECTED_JOB + f"betweenness(graph, workers={workers}); print(len(jit._second_processes))"
        assert int(run_python(script, tmp_path, SEMIRING_CACHE_DIR=str(tmp_path / "kernels"))) == 0


@pytest.mark.slow
@needs_fast_loader
def test_threads_share_the_compilers(tmp_path):
    script = DIRECTED_JOB + ON_FOUR_THREADS
    assert int(run_python(script, tmp_path, SEMIRING_CACHE_DIR=str(tmp_path / "kernels"))) == 2


IDLE_COMPILER = """
import os, sys, time
from pathlib import Path
from semiring.backends.numba_backend.compiler.second_process import SecondProcess
import idle

process = SecondProcess.start(idle.serve, [], [Path("started")])
process.wait_for(Path("started"))
"""
IDLE = """
import os, sys, time

def serve(requests):
    with open("starting", "w") as file:
        file.write(str(sys.flags.optimize))
    os.rename("starting", "started")
    for _ in range(600):
        with open("heartbeat", "a") as file:
            file.write(".")
        time.sleep(0.05)
"""


def with_an_idle_compiler(folder, options, ending):
    (folder / "idle.py").write_text(IDLE)
    command = [sys.executable, *options, "-c", IDLE_COMPILER + ending]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_compiler_has_the_bytecode_of_its_caller(tmp_path):
    with_an_idle_compiler(tmp_path, ["-O"], "")
    assert (tmp_path / "started").read_text() == "1"


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_fork_lets_go_of_the_compilers_quietly(tmp_path):
    ending = "if child := os.fork(): os.waitpid(child, 0); print(process._child.poll())"
    run = with_an_idle_compiler(tmp_path, ["-W", "always::ResourceWarning"], ending)
    assert (run.stdout, run.stderr) == ("None\n", "")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_compiler_ends_when_its_caller_dies_of_a_signal(tmp_path):
    run = with_an_idle_compiler(tmp_path, [], f"os.kill(os.getpid(), {signal.SIGTERM:d})")
    assert run.returncode == -signal.SIGTERM
    for _ in range(10):
        time.sleep(0.5)
        before = (tmp_path / "heartbeat").read_text()
        time.sleep(0.5)
        if (tmp_path / "heartbeat").read_text() == before:
            return
    pytest.fail("the compiler is still running")
