"""Under ``ulimit -v`` and ``ulimit -d``, a job does without the compiler or says why it cannot run."""

import sys

import pytest

from tests.support.kernels import needs_fast_loader
from tests.support.processes import run_python

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limits"),
]

LIMITED = """
import math, resource, psutil
from semiring import MinPlus
from semiring.algorithms import count_shortest_paths
from semiring.backends import Matrix
from semiring.errors import TooLargeError
from semiring.graphs import grid

def counted(**options):
    counts = count_shortest_paths(grid(28, 40), workers=1, **options)
    assert counts.count((0, 0), (19, 19)) == math.comb(38, 19)
    return counts.backend

def squared():
    return (Matrix([[1.5]], MinPlus(), "numba") ** 2)[0, 0]

used = psutil.Process().memory_info()
limit = {used} + {mebibytes} * 2**20
resource.setrlimit(resource.{limit}, (limit, limit))
try:
    print({job})
except TooLargeError as error:
    print(error)
"""


def outcome(folder, job, mebibytes, limit="RLIMIT_AS"):
    used = "used.vms" if limit == "RLIMIT_AS" else "used.data"
    script = LIMITED.format(job=job, mebibytes=mebibytes, limit=limit, used=used)
    return run_python(script, folder, SEMIRING_CACHE_DIR="cache", OPENBLAS_NUM_THREADS="2")


@pytest.mark.parametrize(
    ("mebibytes", "limit"), [(60, "RLIMIT_AS"), (180, "RLIMIT_AS"), (260, "RLIMIT_AS"), (100, "RLIMIT_DATA")]
)
def test_auto_does_without_kernels_and_numba_says_why(tmp_path, mebibytes, limit):
    assert outcome(tmp_path, "counted()", mebibytes, limit) in ("python", "numpy")
    for job in ("counted(backend='numba')", "squared()"):
        assert "raise ulimit -v and ulimit -d, or use" in outcome(tmp_path, job, mebibytes, limit)


def test_kernels_are_compiled_if_there_is_room(tmp_path):
    assert outcome(tmp_path, "counted()", 700) == "numba"


@needs_fast_loader
def test_a_filled_cache_needs_less_room(tmp_path):
    backends = [outcome(tmp_path, "counted()", mebibytes) for mebibytes in (420, 2000, 420)]
    assert [backend == "numba" for backend in backends] == [False, True, True]


def test_flint_is_not_imported_without_room(tmp_path):
    assert outcome(tmp_path, "counted(backend='flint')", 20).startswith("loading FLINT takes about")


def test_scipy_is_not_imported_without_room(tmp_path):
    job = "Matrix([[1] * {0}] * {0}, MinPlus()).eigenvector()"
    assert outcome(tmp_path, job.format(110), 90).startswith("loading SciPy takes about")
