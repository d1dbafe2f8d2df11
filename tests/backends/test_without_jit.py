"""With Numba's compiler switched off, `auto` does without it and `backend="numba"` says why it cannot run."""

import pytest

from tests.support.processes import run_python

JOBS = """
import math, sys, warnings
import numpy as np
from semiring import MinPlus
from semiring.algorithms import betweenness, count_shortest_paths
from semiring.backends import Matrix, use_backend
from semiring.errors import UnsupportedError
from semiring.graphs import grid
from semiring.testing import backends_for

warnings.simplefilter("error")
{setting}
counts = count_shortest_paths(grid(30, 30))
assert counts.backend == "numpy"
assert (Matrix(np.random.default_rng(0).random((620, 620)), MinPlus()) ** 2).backend == "numpy"
assert "numba" not in backends_for(MinPlus())
print("numba" in sys.modules)
for job in (lambda: betweenness(grid(3, 3)), lambda: Matrix([[1]], MinPlus()) ** 2):
    try:
        with use_backend("numba"):
            job()
    except UnsupportedError as error:
        print(error)
"""


@pytest.mark.parametrize(
    ("setting", "variables"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}),
        pytest.param("import numba; numba.config.DISABLE_JIT = True", {}, marks=pytest.mark.slow),
    ],
    ids=["environment", "config"],
)
def test_auto_takes_numpy_and_numba_refuses(setting, variables, tmp_path):
    imported, *refusals = run_python(JOBS.format(setting=setting), tmp_path, **variables).splitlines()
    assert len(refusals) == 2
    assert all("NUMBA_DISABLE_JIT" in line and "use python or numpy" in line for line in refusals)
    assert imported == str(bool(setting))


@pytest.mark.slow
def test_the_configuration_file_switches_the_compiler_off_too(tmp_path):
    pytest.importorskip("yaml")
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    _, *refusals = run_python(JOBS.format(setting=""), tmp_path).splitlines()
    assert len(refusals) == 2
