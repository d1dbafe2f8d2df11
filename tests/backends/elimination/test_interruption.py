"""After Ctrl-C, elimination finishes only the short piece of work that is under way."""

import os
import signal
import threading

import numpy as np
import pytest

from semiring.algorithms import betweenness, closeness
from semiring.backends.auto.hierarchies import tree_of
from semiring.backends.execution import loops
from semiring.backends.execution.loops import interpreted
from semiring.backends.numba_backend.hierarchy import backward, sweeper
from semiring.backends.separators import customization, hierarchy, symbolic
from semiring.backends.separators.customization import Shortcuts
from semiring.backends.separators.hierarchy import Hierarchy
from semiring.backends.sweeps.interface import EdgeList, SweepTask
from semiring.graphs import grid

PATIENCE = 120  # seconds after which a test that would hang fails instead
LOOPS = [
    symbolic._list_edges,
    customization._relax_lower_triangles,
    hierarchy._relax_upper_triangles,
    hierarchy._list_triangles,
]


def expanded(compiler):
    """The hierarchy of a random graph with many ties, as lists."""
    tails, heads = np.random.default_rng(0).integers(60, size=(2, 400))
    graph = EdgeList(size=60, tails=tails, heads=heads, lengths=None, directed=True)
    tree = tree_of(SweepTask("forward", graph, 60), interpreted)
    built = Hierarchy.in_words(graph, Shortcuts.of(tree, compiler), compiler)
    return [array.tolist() for array in (*built.arcs, built.expansion(compiler).triangles)]


@pytest.mark.parametrize("loop", LOOPS)
def test_long_loops_return_to_python_between_pieces_with_the_same_result(monkeypatch, loop):
    pieces = []

    def counting(function):
        return lambda *arguments: pieces.append(function) or interpreted(function)(*arguments)

    expected = expanded(counting)
    assert pieces.count(loop) <= 2
    monkeypatch.setattr(loops, "_STEPS_IN_A_PIECE", 20)
    assert expanded(counting) == expected
    assert pieces.count(loop) > 25


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("measure", "module", "kernel"), [(closeness, sweeper, "solve"), (betweenness, backward, "solve_upwards")]
)
def test_a_batch_stops_after_its_current_group_of_sources(monkeypatch, measure, module, kernel):
    groups, released, original = [], threading.Event(), getattr(module, kernel)

    def interrupting(*arguments):
        groups.append(threading.current_thread())
        if len(groups) == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            released.wait(PATIENCE)
        return original(*arguments)

    monkeypatch.setattr(sweeper, "BRIEF", 0)
    monkeypatch.setattr(module, kernel, interrupting)
    with pytest.raises(KeyboardInterrupt):
        measure(grid(20, 20), method="elimination", backend="numba", workers=1)
    released.set()
    groups[0].join(PATIENCE)
    assert len(groups) == 1
