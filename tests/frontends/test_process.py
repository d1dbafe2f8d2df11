"""What shows only in a process of its own: pipes, signals, terminals, imports and memory."""

import contextlib
import gzip
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from tests.frontends.shell import COMMAND, edge_list, numbered_grid, spawn

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def long_job(folder):
    """The arguments of a command that takes minutes."""
    (folder / "grid.txt").write_text(edge_list(numbered_grid(100, 100)))
    return "count", "grid.txt", "--backend", "python"


def test_standard_input_may_be_compressed_and_output_is_always_utf8():
    process = spawn("distances", "-", stdin=subprocess.PIPE, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate(gzip.compress("é ü\n".encode()))
    assert (process.returncode, out.decode().split()[2]) == (0, "é,ü,1")
    assert err.startswith(b"semiring: standard input: edge list")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_leaves_the_old_file_and_no_other(folder, long_job, name, status):
    (folder / "out.csv").write_text("old")
    before = sorted(folder.iterdir())
    process = spawn(*long_job, "-qo", "out.csv")
    while process.poll() is None and not any(path.stat().st_size for path in folder.glob(".*.part")):
        time.sleep(0.02)
    process.send_signal(getattr(signal, name))
    assert (process.communicate(), process.returncode) == ((b"", b""), status)
    assert sorted(folder.iterdir()) == before
    assert (folder / "out.csv").read_text() == "old"


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(long_job):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with spawn(*long_job, "-o", os.devnull, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while b"/10000" not in shown and (more := os.read(screen, 1000)):
                shown += more
        process.terminate()
    os.close(screen)
    assert b"/10000" in shown


@pytest.mark.parametrize("command", ["betweenness", "count"])
def test_a_small_job_imports_nothing_heavy(folder, command):
    (folder / "grid.txt").write_text(edge_list(numbered_grid(5, 6)))
    timed = [sys.executable, "-X", "importtime", *COMMAND[1:], command, "grid.txt"]
    lines = subprocess.run(timed, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"distributed", "matplotlib", "networkx", "numba", "scipy", "sympy", "tqdm"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_all_pairs_of_50000_vertices_take_under_a_gigabyte(folder):
    size = 50_000
    others = np.random.default_rng(0).integers(size, size=3 * size).tolist()
    (folder / "g").write_text(edge_list((i % size, other) for i, other in enumerate(others)))
    with spawn("distances", "g", "--output-format", "npy", "--quiet") as process:
        np.lib.format.read_magic(process.stdout)
        assert np.lib.format.read_array_header_1_0(process.stdout)[0] == (size, size)
        for row in range(size):
            if row == size - 10:  # the process cannot end before these rows are read
                with open(f"/proc/{process.pid}/status") as status:
                    peak = 1024 * int(status.read().partition("VmHWM:")[2].split()[0])
            assert np.frombuffer(process.stdout.read(8 * size))[row] == 0
    assert (process.returncode, peak < 10**9) == (0, True)


def test_the_signal_handlers_do_not_wait_for_numpy():
    script = "import sys, semiring.frontends.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
