"""The disk cache serves a kernel only to the code that it was compiled from."""

import ast
import importlib
import io
import os
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from semiring.backends import numba_backend
from semiring.backends.numba_backend import jit
from semiring.backends.numba_backend.compiler import disk_cache, linker, notice
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.compiler.signatures import kind_of
from tests.support.kernels import needs_fast_loader
from tests.support.processes import run_python

# A kernel that depends on other sub-packages in each way that ours do. Every number is a place to edit.
SOURCES = {
    "constants/limits.py": "IMPORTED = 101\nATTRIBUTE = 102\nOVERLOADED = 103\nLATE = 104\nUNUSED = 105\n",
    "constants/tables.py": "import numpy as np\nTABLE = np.array([106])\nBY_NAME = {'step': 107}\n",
    "parts/steps.py": f"""
from typing import NamedTuple
from numba.extending import overload
from {jit.__name__} import inlined, intrinsic
from toy.constants.limits import OVERLOADED
from toy.constants.tables import BY_NAME

class Pair(NamedTuple):
    first: int
    second: int

@inlined
def inner(x, default=108):
    return x + default + 109

def adder(amount):
    @intrinsic
    def add(_, x):
        from toy.constants.limits import LATE
        total = amount + BY_NAME['step'] + LATE
        return x(x), lambda context, builder, _, values: builder.add(values[0], values[0].type(total))
    return add

generated = adder(110)

def stub(x): ...

@overload(stub)
def _stub(x):
    return lambda x: x + OVERLOADED
""",
    "kernels/main.py": f"""
from {jit.__name__} import kernel
from toy.constants import limits
from toy.constants.limits import IMPORTED
from toy.constants.tables import TABLE
from toy.parts.steps import Pair, generated, inner, stub

@kernel
def total(pair):
    return stub(generated(inner(pair.first))) + IMPORTED + limits.ATTRIBUTE + TABLE[0] + 111
""",
}
TOTAL = sum(range(101, 112)) - 105


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder / "toy", folder / "cache"
        for name, text in SOURCES.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)

    def edit(self, old, new):
        (path,) = (self.folder / name for name, text in SOURCES.items() if old in text)
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def load(self):
        """The kernel's module, imported afresh as by a new process."""
        self.forget()
        return importlib.import_module("toy.kernels.main")

    def fingerprint(self):
        main = self.load()
        return disk_cache.path_of(main.total.__wrapped__, kind_of((main.Pair(0, 0),)), loader())


def loader():
    return "numba" if linker.why_unused() else "fast"


def run(main):
    return main.total(main.Pair(0, 0)), "compiled" if main.total.compilations else "cached"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    toy = Toy(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("SEMIRING_CACHE_DIR", str(toy.cache))
    yield toy
    toy.forget()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), "0") for number in range(101, 112) if number != 105),
        ("first: int\n    second: int", "second: int\n    first: int"),
    ],
)
def test_each_edit_that_reaches_a_kernel_changes_its_key(toy, old, new):
    before = toy.fingerprint()
    toy.edit(old, new)
    assert toy.fingerprint() not in (before, None)


def test_other_edits_keep_the_key(toy):
    before = toy.fingerprint()
    toy.edit("105", "0")
    toy.edit("@inlined", "# A comment.\n@inlined")
    assert toy.fingerprint() == before is not None


def test_files_that_change_under_a_process_do_not_poison_the_cache(toy):
    running = toy.load()
    toy.edit("109", "1109")
    assert run(running) == (TOTAL, "compiled")
    assert run(toy.load()) == (TOTAL + 1000, "compiled")
    assert run(toy.load()) == (TOTAL + 1000, "cached")


def test_nothing_is_saved_once_code_has_changed_in_memory(toy):
    main = toy.load()
    run(main)
    saved = set(toy.cache.iterdir())
    toy.edit("103", "1103")
    importlib.reload(sys.modules["toy.constants.limits"])
    importlib.reload(sys.modules["toy.parts.steps"])
    main.total(main.Pair(0, 0.5))  # another signature, which links what was compiled for the first
    assert set(toy.cache.iterdir()) == saved


def test_a_constant_that_was_changed_for_a_while_is_not_saved_under_its_old_value(toy):
    main, steps = toy.load(), sys.modules["toy.parts.steps"]
    assert fingerprint(main.total.__wrapped__, []) is not None
    steps.OVERLOADED += 1
    run(main)
    steps.OVERLOADED -= 1
    assert fingerprint(main.total.__wrapped__, []) is None


@pytest.mark.skipif(os.name != "posix", reason="file modes")
@pytest.mark.parametrize(
    ("umask", "modes"), [(0, (0o755, 0o644)), (0o022, (0o755, 0o644)), (0o077, (0o700, 0o600))]
)
def test_the_cache_follows_the_umask_but_is_never_open_to_writes_by_others(toy, umask, modes):
    previous = os.umask(umask)
    try:
        run(toy.load())
    finally:
        os.umask(previous)
    assert tuple(stat.S_IMODE(path.stat().st_mode) for path in (toy.cache, *toy.cache.iterdir())) == modes


@pytest.mark.parametrize(("owner", "step"), [(disk_cache, "_checksum"), (Path, "replace")])
def test_a_failed_write_leaves_nothing(toy, owner, step, monkeypatch):
    def fail(*_):
        assert any(toy.cache.iterdir())
        raise OSError("no space left on device")

    monkeypatch.setattr(owner, step, fail)
    assert run(toy.load()) == (TOTAL, "compiled")
    assert list(toy.cache.iterdir()) == []


def test_numbas_own_loader_caches_too_and_serves_nothing_stale(toy, monkeypatch):
    monkeypatch.setenv("SEMIRING_FAST_LOADER", "0")
    assert [run(toy.load()) for _ in range(2)] == [(TOTAL, "compiled"), (TOTAL, "cached")]
    toy.edit("109", "1109")  # in another file than the kernel's, where Numba's cache does not look
    assert [run(toy.load()) for _ in range(2)] == [(TOTAL + 1000, "compiled"), (TOTAL + 1000, "cached")]
    assert not list(toy.folder.rglob("*.nb?"))


def test_a_damaged_file_is_replaced(toy):
    run(toy.load())
    (file,) = toy.cache.iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert [run(toy.load()) for _ in range(2)] == [(TOTAL, "compiled"), (TOTAL, "cached")]


def test_the_file_of_another_signature_is_not_taken_for_this_one(toy):
    main = toy.load()
    main.total(main.Pair(0, 0.5))
    (file,) = toy.cache.iterdir()
    file.rename(disk_cache.path_of(main.total.__wrapped__, kind_of((main.Pair(0, 0),)), loader()))
    assert run(toy.load()) == (TOTAL, "compiled")


@pytest.mark.parametrize(
    ("name", "value"),
    [("numba.__version__", "0.1"), ("numba.config.BOUNDSCHECK", 1), ("numba.config.OPT", 1)],
)
def test_the_compiler_and_its_settings_are_part_of_the_key(toy, monkeypatch, name, value):
    function = toy.load().total.__wrapped__
    before = disk_cache.path_of(function, kind_of(()), loader())
    monkeypatch.setattr(name, value)
    assert disk_cache.path_of(function, kind_of(()), loader()) not in (before, None)


def test_a_terminal_is_told_once_of_compiling_and_never_of_loading(toy, monkeypatch):
    def said(job, is_terminal):
        stream = io.StringIO()
        stream.isatty = lambda: is_terminal
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(notice, "_is_silent", threading.Event())
        job(toy.load())
        return stream.getvalue().count("compiling kernels")

    assert said(lambda main: [main.total(main.Pair(0, x)) for x in (0, 0.5)], is_terminal=True) == 1
    assert said(run, is_terminal=True) == 0
    assert said(lambda main: main.total(main.Pair(0, None)), is_terminal=False) == 0


def test_no_module_of_the_backend_imports_numba_itself():
    """Kernels take its names from `compiler.deferred`, or a cached kernel would wait for the import."""
    imports = [
        (path.name, name)
        for path in Path(numba_backend.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if isinstance(node, ast.ImportFrom) else [x.name for x in node.names])
    ]
    assert ("jit.py", "numpy") in imports
    assert [found for found in imports if found[1].partition(".")[0] in ("numba", "llvmlite")] == []


JOBS = """
import sys
from semiring import MinPlus
from semiring.algorithms import betweenness, count_shortest_paths
from semiring.backends import Matrix, use_backend
from semiring.graphs import Graph

with use_backend("numba"):
    for weight in (1, 2):
        graph = Graph.from_edges([(v, (v + 1) % 40, weight + v % weight) for v in range(40)])
        betweenness(graph), count_shortest_paths(graph)
    Matrix([[1.5]], MinPlus()) ** 2
print("numba" in sys.modules or "scipy" in sys.modules)
"""


@pytest.mark.slow
@pytest.mark.smoke
@needs_fast_loader
@pytest.mark.parametrize("settings", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["host", "generic"])
def test_a_second_process_imports_neither_numba_nor_scipy(tmp_path, settings):
    imported = [
        run_python(JOBS, tmp_path, SEMIRING_CACHE_DIR="cache", PYTHONHASHSEED=seed, **settings)
        for seed in "12"
    ]
    assert imported == ["True", "False"]


ALLOCATING = f"""
import numpy as np
from {jit.__name__} import kernel

@kernel
def total(size):
    return np.ones(size).sum()
"""
ALLOCATE = """
import sys
from allocating import total
try:
    print(total(3), total.compilations, total(2**55))
except MemoryError:
    print(total(4), total.compilations)
"""


@pytest.mark.slow
def test_a_kernel_that_allocates_is_cached_and_raises_when_memory_runs_out(tmp_path):
    (tmp_path / "allocating.py").write_text(ALLOCATING)
    assert [run_python(ALLOCATE, tmp_path, SEMIRING_CACHE_DIR="cache") for _ in range(2)] == [
        "4.0 1",
        "4.0 0",
    ]


@pytest.mark.slow
def test_processes_that_fill_one_cache_at_once_leave_whole_files(toy):
    script = "from toy.kernels.main import *; print(total(Pair(0, 0)), total.compilations)"

    def in_a_process(_):
        return run_python(script, toy.folder.parent, SEMIRING_CACHE_DIR=str(toy.cache)).split()

    with ThreadPoolExecutor(3) as pool:
        assert [total for total, _ in pool.map(in_a_process, range(3))] == [str(TOTAL)] * 3
    assert in_a_process(None) == [str(TOTAL), "0"]
    assert len(list(toy.cache.iterdir())) == 1
