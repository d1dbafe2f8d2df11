import math
import os
import signal
import time

import pytest

from semiring import Counting, MinCount, Modular
from semiring.backends import Matrix
from semiring.backends.flint_backend import apart, product
from semiring.errors import TooLargeError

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
    monkeypatch.setattr(apart, "LONG", 0)
    monkeypatch.setattr(product, "_FEW_TERMS", 0)
    monkeypatch.setattr(product, "apart", lambda job: jobs.append(job) or apart.apart(job))
    assert Matrix(rows, semiring, "flint") ** 3 == Matrix(rows, semiring, "python") ** 3
    assert jobs


def test_ctrl_c_ends_the_child(tmp_path):
    def endless():
        (tmp_path / "child").write_text(str(os.getpid()))
        time.sleep(0.3)  # until the parent waits
        os.kill(os.getppid(), signal.SIGINT)
        signal.pause()

    with pytest.raises(KeyboardInterrupt):
        apart.apart(endless)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "child").read_text()), 0)


def test_a_child_that_dies_is_an_error():
    with pytest.raises(TooLargeError, match="FLINT died"):
        apart.apart(lambda: os._exit(1))
