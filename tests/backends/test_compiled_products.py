"""What only the numba backend has: blocks, threads, other processors and the disk cache."""

import signal
import threading

import numpy as np
import pytest

from semiring import MinPlus
from semiring.backends import Matrix
from semiring.backends.numba_backend.matmul import blocking
from tests.support.processes import run_python


@pytest.fixture
def many_blocks(monkeypatch):
    for name, value in {"_DEPTH": 32, "_PACKED_BYTES": 1, "_TOTALS_BYTES": 4096, "_LEAST_SHARE": 1}.items():
        monkeypatch.setattr(blocking, name, value)
    monkeypatch.setattr(blocking, "available_cores", lambda: 3)
    monkeypatch.setattr(blocking, "thread_limit", lambda: 3)


@pytest.mark.parametrize("shape", [(61, 67, 131), (1, 99, 70), (70, 99, 1), (13, 1, 65), (12, 64, 64)])
@pytest.mark.parametrize("share", [0.02, 0.2, 1])
def test_blocks_and_threads_cover_every_entry(shape, share, many_blocks):
    generator = np.random.default_rng(0)
    a, b = generator.random(shape[:2]), generator.random(shape[:0:-1]).T
    mask = generator.random(shape[::2]) < share
    terms = a[:, :, None] + b
    product, witnesses = Matrix(a, MinPlus(), "numba").matmul(Matrix(b, MinPlus()), mask=mask, witnesses=True)
    assert np.array_equal(product, np.where(mask, terms.min(axis=1), np.inf))
    assert np.array_equal(witnesses, np.where(mask, terms.argmin(axis=1), -1))


@pytest.fixture
def calls(monkeypatch):
    """For each call of a kernel, the number of tiles or entries that it is given."""
    sizes, find = [], blocking._kernel

    def counting(*arguments):
        kernel = find(*arguments)
        return kernel._replace(run=lambda *given: (sizes.append(len(given[4])), kernel.run(*given)))

    monkeypatch.setattr(blocking, "_kernel", counting)
    return sizes


def test_masks_skip_work(calls):
    a = Matrix(np.random.default_rng(0).random((192, 192)), MinPlus(), "numba")

    def work(mask):
        calls.clear()
        a.matmul(a, mask=mask)
        return sum(calls)

    half = np.broadcast_to(np.arange(192) < 96, (192, 192))
    assert work(half) == work(half.T) == work(None) // 2
    assert work(np.eye(192, dtype=bool)) == 192


def test_an_interrupt_stops_the_threads(many_blocks, monkeypatch):
    packed, pack, handled = [], blocking._pack_panels, threading.Event()
    both_started = threading.Barrier(2, lambda: signal.raise_signal(signal.SIGINT))

    def interrupting(*arguments):
        packed.append(pack(*arguments))
        if not handled.is_set():
            both_started.wait()
        handled.wait()

    monkeypatch.setattr(blocking, "_pack_panels", interrupting)
    monkeypatch.setattr(blocking, "available_cores", lambda: 2)
    monkeypatch.setattr(blocking, "thread_limit", lambda: 2)
    a = Matrix(np.random.default_rng(0).random((200, 200)), MinPlus(), "numba")
    with pytest.raises(KeyboardInterrupt):
        a @ a
    handled.set()
    for thread in threading.enumerate():
        if thread.name == "semiring":
            thread.join()
    assert len(packed) <= 3


USER = """
import math
from operations import extend
from semiring import Semiring
from semiring.backends import Matrix
from semiring.backends.numba_backend.matmul.microkernel import add_tiles

a = Matrix([[3.0]], Semiring.define("s", add=min, mul=extend, zero=math.inf, one=0, dtype="float64"), "numba")
print((a @ a)[0, 0], "compiled" if add_tiles.compilations else "cached")
"""


def run_user(folder, expression, cache):
    (folder / "operations.py").write_text(f"def extend(a, b):\n    return {expression}\n")
    return run_python(USER, folder, SEMIRING_CACHE_DIR=str(cache), PYTHONDONTWRITEBYTECODE="1")


@pytest.mark.slow
def test_kernels_are_cached_and_an_edited_function_is_not_served_stale(tmp_path):
    outputs = [
        run_user(tmp_path, expression, tmp_path / "cache") for expression in ("a + b", "a + b", "a * b")
    ]
    assert outputs == ["6.0 compiled", "6.0 cached", "9.0 compiled"]


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()  # unlike permissions, this stops root too
    assert run_user(tmp_path, "a + b", tmp_path / "file" / "cache") == "6.0 compiled"


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx,+avx2"])
def test_narrower_processors_give_the_same_answers(features, tmp_path):
    if features and not np._core._multiarray_umath.__cpu_features__.get("AVX2"):
        pytest.skip("this processor has no AVX2")
    script = "from semiring.testing import check_backend; check_backend('numba'); print('conforms')"
    assert run_python(script, tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=features) == "conforms"
