"""The order of elimination with and without METIS, and the process that keeps METIS from the caller."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from semiring import Matrix, MinPlus
from semiring.algorithms import betweenness
from semiring.algorithms.linalg.elimination.factorization import factor
from semiring.backends.execution.loops import interpreted
from semiring.backends.separators import ordering, ordering_process
from semiring.backends.separators.ordering import Pattern, fill_reducing_order, shallow_order
from semiring.backends.separators.tree import EliminationTree
from semiring.errors import TooLargeError
from semiring.graphs import grid
from tests.support.processes import ROOT, run_python

PATIENCE = 60  # seconds after which a test that would hang fails instead
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def grid_pattern(side, isolated=0):
    cells = np.arange(side * side).reshape(side, side)
    tails, heads = np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])
    return Pattern.of(side * side + isolated, tails, heads)


def random_pattern(size):
    return Pattern.of(size, *np.random.default_rng(0).integers(size, size=(2, 4 * size)))


def tree_of(pattern, order):
    assert sorted(order) == list(range(pattern.size))
    return EliminationTree.of(pattern, order, interpreted)


def orderers(caller=None):
    """The living processes that order for `caller`."""
    found = []
    for child in psutil.Process(caller).children():
        try:
            found += [child] if "ordering_libraries" in " ".join(child.cmdline()) else []
        except psutil.NoSuchProcess:
            continue
    return found


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


def busy_orderer(caller=None):
    return wait_for(lambda: [child for child in orderers(caller) if child.cpu_times().user > 0.1])[0]


@pytest.fixture(autouse=True)
def no_process_kept():
    vars(ordering_process._kept).clear()


@pytest.fixture
def metis():
    if os.name != "posix":
        pytest.skip("METIS is not used on Windows")
    return pytest.importorskip("pymetis")


@pytest.fixture
def no_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)


@pytest.fixture(params=["metis", "no_metis"])
def either_library(request):
    request.getfixturevalue(request.param)


def test_the_fill_of_a_grid_is_low_and_its_tree_shallow(either_library):
    pattern = grid_pattern(40, isolated=10)
    order = fill_reducing_order(pattern)
    assert order.tolist() == fill_reducing_order(pattern).tolist()
    assert tree_of(pattern, order).fill < 0.4 * tree_of(pattern, np.arange(1610)).fill
    assert tree_of(pattern, order).height < 200


def test_a_chain_gets_a_shallow_tree(either_library):
    chain = Pattern.of(2000, np.arange(1999), np.arange(1, 2000))
    assert tree_of(chain, shallow_order(chain)).height < 30


def test_elimination_is_right_in_either_order(either_library):
    graph, options = grid(12, 12), {"backend": "python", "exact": True, "sources": [(0, 0), (6, 5)]}
    by_elimination = betweenness(graph, method="elimination", **options)
    assert by_elimination == betweenness(graph, method="sweep", **options)
    size, lower, upper = grid_pattern(12)
    steps = Matrix.from_entries([*lower, *upper], [*upper, *lower], [1] * 528, (size, size), MinPlus())
    assert factor(steps, "numpy")[0].tolist() == [sum(divmod(cell, 12)) for cell in range(size)]


@pytest.mark.parametrize(("hubs", "others"), [(1, 3000), (5, 400), (150, 0)])
def test_minimum_degree_leaves_hubs_out_and_puts_them_last(no_metis, monkeypatch, hubs, others):
    size, arcs, minimum_degree = hubs + others, [], ordering._minimum_degree
    monkeypatch.setattr(ordering, "_minimum_degree", lambda *csr: arcs.extend(csr[1]) or minimum_degree(*csr))
    pattern = Pattern.of(size, *np.divmod(np.arange(hubs * size), size))
    assert tree_of(pattern, fill_reducing_order(pattern)).fill == len(pattern.lower)
    assert not arcs


@pytest.mark.slow
@pytest.mark.smoke
def test_the_order_is_that_of_pymetis(metis, tmp_path):
    script = """
import pymetis
cells = [divmod(cell, 20) for cell in range(400)]
near = [[k for k, (a, b) in enumerate(cells) if abs(a - x) + abs(b - y) == 1] for x, y in cells]
print(list(pymetis.nested_dissection(near)[0]))
"""
    assert str(fill_reducing_order(grid_pattern(20)).tolist()) == run_python(script, tmp_path)


@pytest.mark.slow
@pytest.mark.smoke
def test_minimum_degree_is_the_same_in_another_process(no_metis, monkeypatch):
    expected = fill_reducing_order(grid_pattern(12)).tolist()
    assert not orderers()
    monkeypatch.setattr(ordering, "_MOST_ARCS_IN_PROCESS", 0)
    monkeypatch.delattr(ordering, "load_minimum_degree")
    assert fill_reducing_order(grid_pattern(12)).tolist() == expected


@pytest.mark.parametrize("obstacle", ["broken library", "no interpreter", "embedded"])
def test_minimum_degree_steps_in_if_metis_cannot_start(monkeypatch, tmp_path, obstacle):
    with monkeypatch.context() as absent:
        absent.setitem(sys.modules, "pymetis", None)
        expected = fill_reducing_order(grid_pattern(12)).tolist()
    if obstacle == "broken library":
        monkeypatch.setattr(ordering_process, "metis_library", lambda: __file__)
    else:
        monkeypatch.setattr(
            sys, "executable", str(tmp_path / ("app" if obstacle == "embedded" else "python"))
        )
    assert fill_reducing_order(grid_pattern(12)).tolist() == expected
    assert not orderers()


def test_orderings_share_a_process_without_forking_and_replace_one_that_ended(metis, monkeypatch):
    monkeypatch.delattr(os, "fork")
    expected = fill_reducing_order(grid_pattern(12)).tolist()
    (first,) = orderers()
    monkeypatch.setattr(ordering_process, "_REUSE_SECONDS", PATIENCE)
    fill_reducing_order(grid_pattern(13))
    assert orderers() == [first]
    first.kill()
    wait_for(lambda: first.status() == psutil.STATUS_ZOMBIE)
    assert fill_reducing_order(grid_pattern(12)).tolist() == expected


def test_threads_order_at_once_and_their_processes_end_with_them(metis):
    patterns = [grid_pattern(side) for side in range(9, 21)]
    with ThreadPoolExecutor(3) as pool:
        found = [order.tolist() for order in pool.map(fill_reducing_order, patterns)]
    assert not orderers()
    assert found == [fill_reducing_order(pattern).tolist() for pattern in patterns]


@pytest.mark.slow
def test_an_idle_process_ends(metis):
    fill_reducing_order(grid_pattern(12))
    assert orderers()
    wait_for(lambda: not orderers())


@pytest.mark.slow
def test_a_fork_of_the_caller_uses_a_process_of_its_own(metis, tmp_path):
    script = """
import os
from tests.backends.elimination.test_ordering import *
expected, kept = fill_reducing_order(grid_pattern(12)).tolist(), orderers()
if not os.fork():
    print(fill_reducing_order(grid_pattern(12)).tolist() == expected, len(orderers()))
    sys.exit()
os.wait()
print(orderers() == kept, fill_reducing_order(grid_pattern(12)).tolist() == expected)
"""
    assert run_python(script, tmp_path).split() == ["True", "1", "True", "True"]


@posix
@pytest.mark.slow
def test_ctrl_c_ends_a_long_ordering(either_library):
    busy = []

    def interrupt():
        busy.append(busy_orderer())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        fill_reducing_order(random_pattern(200_000))
    assert not busy[0].is_running()


@pytest.mark.slow
def test_a_killed_ordering_is_reported(metis):
    threading.Thread(target=lambda: busy_orderer().kill()).start()
    with pytest.raises(TooLargeError, match="the ordering by METIS was ended by signal 9"):
        fill_reducing_order(random_pattern(200_000))


@pytest.mark.slow
@pytest.mark.parametrize("on_a_thread", [False, True])
def test_a_handler_for_sigterm_still_interrupts_a_read(metis, tmp_path, on_a_thread):
    script = f"""
import socket
from tests.backends.elimination.test_ordering import *
signal.signal(signal.SIGTERM, lambda *_: print("late" if late.is_set() else "at once") or sys.exit())
order = lambda: fill_reducing_order(grid_pattern(32))
ThreadPoolExecutor().submit(order).result() if {on_a_thread} else order()
(reader, writer), late = socket.socketpair(), threading.Event()
def terminate():
    time.sleep(0.3)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
    time.sleep(20)
    late.set()
    writer.send(b"x")
threading.Thread(target=terminate, daemon=True).start()
reader.recv(1)
"""
    assert run_python(script, tmp_path) == "at once"


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_signal_during_an_ordering_ends_the_command_and_the_ordering(metis, tmp_path, number, status):
    np.savetxt(tmp_path / "edges.txt", np.column_stack(random_pattern(60_000)[1:]), fmt="%d")
    arguments = ["count", "edges.txt", "--method", "elimination", "--output", "scores.csv"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = subprocess.Popen([sys.executable, "-m", "semiring", *arguments], cwd=tmp_path, env=environment)
    try:
        orderer = busy_orderer(command.pid)
        orderer.suspend()  # so that it cannot end merely by finishing
        command.send_signal(getattr(signal, number))
        assert command.wait(PATIENCE) == status
    finally:
        command.kill()
    if sys.platform != "linux" and orderer.is_running():
        orderer.resume()
    wait_for(lambda: not orderer.is_running() or orderer.status() == psutil.STATUS_ZOMBIE)
    assert number == "SIGKILL" or os.listdir(tmp_path) == ["edges.txt"]
