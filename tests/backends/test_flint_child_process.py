import math
import os
import signal
import subprocess
import sys
import time

import pytest

from semiring import Counting, MinCount, Modular
from semiring.backends import Matrix
from semiring.backends.execution import child_process as forking
from semiring.backends.flint_backend import matmul
from semiring.backends.flint_backend.matmul import run_in_child
from semiring.errors import SemiringError, TooLargeError
from tests.support.processes import ROOT, run_python

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.mark.parametrize(
    ("semiring", "rows"),
    [
        (Counting(), [[2**70, 1], [3, 0]]),
        (Modular(10), [[7, 1], [3, 9]]),
        (MinCount(), [[(1, 2**70), (2, 1)], [(0, 3), (math.inf, 0)]]),
    ],
)
def test_a_long_product_comes_back_from_its_child(semiring, rows, monkeypatch):
    jobs = []
    monkeypatch.setattr(matmul, "LONG", 0)
    monkeypatch.setattr(matmul, "_FEW_TERMS", 0)
    monkeypatch.setattr(matmul, "run_in_child", lambda job: jobs.append(job) or run_in_child(job))
    assert Matrix(rows, semiring, "flint") ** 3 == Matrix(rows, semiring, "python") ** 3
    assert jobs


@pytest.mark.parametrize("reads_restart", [False, True], ids=["plain", "as after importing polars"])
def test_ctrl_c_ends_the_child(tmp_path, request, reads_restart):
    signal.siginterrupt(signal.SIGINT, not reads_restart)
    request.addfinalizer(lambda: signal.siginterrupt(signal.SIGINT, True))

    def endless():
        (tmp_path / "child").write_text(str(os.getpid()))
        time.sleep(0.3)  # until the parent waits
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(20)
        (tmp_path / "unheeded").touch()

    with pytest.raises(KeyboardInterrupt):
        run_in_child(endless)
    assert not (tmp_path / "unheeded").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "child").read_text()), 0)


ORPHANED = """
import os, time
from semiring.backends.execution import child_process as forking
from semiring.backends.flint_backend import matmul
if {watcher}:
    forking._prctl = None
report = os.dup(1)

def endless():
    time.sleep(0.3)  # until the parent waits
    os.write(report, b"%d\\n" % os.getpid())
    return sum(range(10**11))  # like FLINT, this holds the GIL and heeds no signal

matmul.run_in_child(endless)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "watcher"), [("SIGTERM", False), ("SIGKILL", False), ("SIGTERM", True)])
def test_the_child_ends_with_its_parent(ending, watcher):
    command = [sys.executable, "-c", ORPHANED.format(watcher=watcher)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        parent.send_signal(getattr(signal, ending))
        try:
            parent.communicate(timeout=60)  # returns once no process holds the pipe
        except subprocess.TimeoutExpired:
            os.kill(child, signal.SIGKILL)
            raise
    assert parent.returncode == -getattr(signal, ending)


def test_a_finished_product_leaves_neither_child_nor_watcher(monkeypatch):
    children, fork = [], forking._fork
    monkeypatch.setattr(forking, "_prctl", None)
    monkeypatch.setattr(forking, "_fork", lambda: children.append(fork()) or children[-1])
    assert run_in_child(os.getpid) == children[0] and len(children) == 2
    for child in children:
        with pytest.raises(ChildProcessError):
            os.waitpid(child, os.WNOHANG)


def test_the_programs_signal_handlers_do_not_run_in_the_child():
    assert run_in_child(lambda: signal.raise_signal(signal.SIGINT) or 5) == 5


def test_an_error_in_the_child_is_raised_with_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        run_in_child(lambda: 1 // 0)
    assert "in <lambda>" in caught.value.__notes__[0]


def raise_what_cannot_be_pickled():
    raise ValueError("the reason", lambda: None)


@pytest.mark.parametrize(
    ("job", "kind", "message"),
    [
        (lambda: os.write(2, b"bad modulus") and os._exit(3), SemiringError, "status 3 .*bad modulus"),
        (lambda: signal.raise_signal(signal.SIGUSR1), SemiringError, "ended by signal"),
        (raise_what_cannot_be_pickled, SemiringError, "ValueError.*the reason"),
        (lambda: signal.raise_signal(signal.SIGKILL), TooLargeError, "signal 9 .*out of memory"),
        (lambda: bytearray(2**60), TooLargeError, "ran out of memory"),
    ],
)
def test_only_a_lack_of_memory_is_reported_as_one(job, kind, message):
    with pytest.raises(SemiringError, match=message) as caught:
        run_in_child(job)
    assert type(caught.value) is kind


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_flints_own_report_of_a_failed_allocation_reaches_the_caller(tmp_path):
    script = """
import resource, flint
from semiring.backends.flint_backend.matmul import run_in_child
from semiring.errors import TooLargeError
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_AS, (2**35, 2**35))
try:
    run_in_child(lambda: flint.fmpz_mat(10**5, 10**5))
except TooLargeError as error:
    print(error)
"""
    assert "Unable to allocate" in run_python(script, tmp_path)
