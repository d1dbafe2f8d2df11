"""--scheduler, on a cluster of worker processes that these tests start."""

import pytest

from tests.frontends.shell import edge_list, numbered_grid, spawn

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as started:
        yield started


@pytest.mark.parametrize("command", ["betweenness", "count", "distances", "closure --semiring mine:widest"])
def test_the_cluster_does_the_work_and_gives_the_local_answer(cli, folder, cluster, command):
    (folder / "g").write_text(edge_list((u, v, 1 + (u * v) % 3) for u, v in numbered_grid(12, 12)))
    (folder / "mine.py").write_text(  # the workers cannot import this file
        "from math import inf\n"
        "from semiring import Semiring\n"
        "def wider(a, b): return max(a, b)\n"
        "widest = Semiring.define('widest', add=wider, mul=min, zero=0, one=inf,\n"
        "                         properties=['idempotent', 'selective', 'bounded'])\n"
    )
    line, before = f"{command} g --backend python --method sweep -q", cluster.scheduler.n_tasks
    process = spawn(*line.split(), "--scheduler", cluster.scheduler_address)
    out, err = process.communicate()
    assert (process.returncode, out.decode(), err.decode()) == cli(line)
    assert process.returncode == 0
    assert cluster.scheduler.n_tasks > before
