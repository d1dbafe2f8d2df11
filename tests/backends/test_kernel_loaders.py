"""Kernels run, and are cached, wherever the fast loader is switched off, untested or broken."""

import os
import tempfile

import llvmlite.binding
import numba
import pytest

from semiring.backends.numba_backend.compiler import deferred, disk_cache, linker
from semiring.backends.numba_backend.jit import kernel
from tests.support.kernels import needs_fast_loader
from tests.support.processes import run_python


def halved(number):
    if number % 2:
        raise ValueError("odd")
    return number // 2


def used_afresh():
    """The kernel as a new process would find it, after two calls."""
    function = kernel(halved)
    assert function(6) == 3
    with pytest.raises(ValueError, match="odd"):
        function(1)
    return function


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEMIRING_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(linker, "_failures", [])
    return tmp_path / "cache"


def broken(*_, **__):
    raise AttributeError("renamed upstream")


FAULTS = {
    "SEMIRING_FAST_LOADER": lambda patch: patch.setenv("SEMIRING_FAST_LOADER", "0"),
    "not been tested": lambda patch: patch.setattr(numba, "__version__", "9.0.0"),
    "llvmlite": lambda patch: patch.setattr(llvmlite, "__version__", llvmlite.__version__ + "rc1"),
    "JITLibraryBuilder": lambda patch: patch.delattr(llvmlite.binding, "JITLibraryBuilder"),
    "renamed": lambda patch: patch.setattr(llvmlite.binding.TargetMachine, "emit_object", broken),
    "RuntimeError": lambda patch: patch.setattr(linker.ObjectCode, "data", b"not an object file"),
}


@needs_fast_loader
@pytest.mark.parametrize("reason", FAULTS)
def test_numba_takes_over_and_caches(reason, monkeypatch):
    disk_cache._translator_fingerprint("fast")  # or it would remember the code with the fault in it
    FAULTS[reason](monkeypatch)
    first, second = used_afresh(), used_afresh()
    assert first.compilations > 0 == second.compilations
    assert first.left_to_numba_because is not None
    assert reason in second.left_to_numba_because


@needs_fast_loader
def test_a_kernel_that_is_at_fault_leaves_the_fast_loader_in_use():
    with pytest.raises(numba.TypingError):
        kernel(halved)(None)
    assert used_afresh().left_to_numba_because is None


@needs_fast_loader
def test_the_two_loaders_share_a_folder_but_no_file(cache, monkeypatch):
    compilations = []
    for setting in "0101":
        monkeypatch.setenv("SEMIRING_FAST_LOADER", setting)
        function = used_afresh()
        assert (function.left_to_numba_because is None) == (setting == "1")
        compilations.append(function.compilations)
    assert (compilations, len(list(cache.iterdir()))) == ([1, 1, 0, 0], 2)


def test_numbas_loader_leaves_only_its_file_and_keeps_numbas_setting(tmp_path, cache, monkeypatch):
    monkeypatch.setenv("SEMIRING_FAST_LOADER", "0")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    used_afresh()
    assert (list(tmp_path.iterdir()), len(list(cache.iterdir()))) == ([cache], 1)
    assert str(tmp_path / "numba") == numba.config.CACHE_DIR


def test_without_a_temporary_folder_numba_compiles_in_memory(tmp_path, monkeypatch):
    monkeypatch.setenv("SEMIRING_FAST_LOADER", "0")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert [used_afresh().compilations for _ in range(2)] == [1, 1]


def test_files_that_numba_rejects_are_compiled_again(cache, monkeypatch):
    monkeypatch.setenv("SEMIRING_FAST_LOADER", "0")
    used_afresh()
    (path,) = cache.iterdir()
    disk_cache.write(path, {"of_another_version": b""})
    assert [used_afresh().compilations for _ in range(2)] == [1, 0]


def test_functions_of_one_name_get_different_symbols():
    assert deferred.as_inlined(halved).__qualname__ != deferred.as_inlined(halved).__qualname__


JOBS = """
import gc, math
from semiring import MinPlus, Semiring
from semiring.algorithms import betweenness, count_shortest_paths
from semiring.backends import Matrix, use_backend
from semiring.backends.numba_backend.jit import Kernel
from semiring.graphs import diamond_chain, grid

widest = Semiring.define("widest", add=max, mul=min, zero=0.0, one=math.inf, dtype="float64")
with use_backend("numba"):
    assert count_shortest_paths(diamond_chain(70)).count(0, 210) == 2**70
    for method in ("sweep", "elimination"):
        assert round(sum(betweenness(grid(3, 3), method=method).values())) == 36
    assert (Matrix([[1, 2], [3, 4]], MinPlus()) ** 2).tolist() == [[2, 3], [4, 5]]
    assert (Matrix([[1, 2], [3, 4]], widest) ** 2).tolist() == [[2, 2], [3, 4]]
print(sum(found.compilations for found in gc.get_objects() if type(found) is Kernel))
"""


@pytest.mark.slow
@pytest.mark.smoke
def test_a_second_process_compiles_nothing_with_numbas_loader(tmp_path):
    first, second = (run_python(JOBS, tmp_path, SEMIRING_FAST_LOADER="0", PYTHONHASHSEED=x) for x in "12")
    assert int(first) == len(os.listdir(tmp_path / "cache")) > int(second) == 0
