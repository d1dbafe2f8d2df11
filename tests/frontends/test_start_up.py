"""What a command compiles, imports and says, with an empty cache of kernels and with a filled one."""

import contextlib
import os
import subprocess
import sys
from functools import partial

import networkx as nx
import pytest

from semiring.frontends.cli import sample_jobs
from tests.frontends.shell import COMMAND, edge_list, numbered_grid, spawn
from tests.support.kernels import needs_fast_loader

needs_a_terminal = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")

ONE_KERNEL = "closure", "ties.txt", "--semiring", "min-plus", "--backend", "numba"


@pytest.fixture
def cache(folder, monkeypatch):
    monkeypatch.setenv("SEMIRING_CACHE_DIR", str(folder / "cache"))
    return folder / "cache"


def packages_imported_by(*arguments):
    timed = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    lines = subprocess.run(timed, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def shown_on_a_terminal(*arguments):
    screen, terminal = os.openpty()
    shown = b""
    with spawn(*arguments, "-o", os.devnull, stderr=terminal) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):
            while more := os.read(screen, 1000):
                shown += more
    os.close(screen)
    assert process.returncode == 0, shown
    return shown.decode()


@pytest.mark.slow
@needs_fast_loader
def test_a_warm_command_imports_neither_numba_nor_scipy(folder, cache):
    (folder / "social.txt").write_text(edge_list(nx.barabasi_albert_graph(1000, 5, seed=0).edges))
    packages_imported_by("betweenness", "social.txt")
    assert list(cache.glob("schedule_by_levels*"))
    warm = packages_imported_by("betweenness", "social.txt")
    assert "llvmlite" in warm
    assert not warm & {"numba", "scipy"}


@pytest.mark.slow
@needs_a_terminal
def test_a_terminal_is_told_of_compiling_and_not_of_loading(cache):
    assert [shown_on_a_terminal(*ONE_KERNEL).count("compiling kernels") for _ in range(2)] == [1, 0]


@pytest.mark.slow
@needs_a_terminal
def test_a_quiet_command_compiles_in_silence(cache):
    assert shown_on_a_terminal(*ONE_KERNEL, "--quiet") == ""
    assert any(cache.iterdir())


@pytest.mark.slow
@needs_fast_loader
@pytest.mark.parametrize(
    ("part", "edges", "flags"),
    [
        ("unweighted", nx.barabasi_albert_graph(1500, 4, seed=1).edges, []),
        (
            "streets",
            [(u, v, 1 + u * v % 97) for u, v in numbered_grid(45, 45)],
            ["--method", "elimination"],
        ),
    ],
    ids=["unweighted", "streets"],
)
def test_after_compile_a_command_on_another_graph_compiles_nothing(folder, cache, part, edges, flags):
    said = subprocess.run([*COMMAND, "compile", part], capture_output=True, text=True, check=True).stderr
    assert said.endswith(f"added {len(list(cache.iterdir()))} kernels to {cache}\n")
    (folder / "graph.txt").write_text(edge_list(edges))
    for command in ("betweenness", "distances"):
        imported = packages_imported_by(command, "graph.txt", *flags, "-o", os.devnull)
        assert "llvmlite" in imported
        assert "numba" not in imported


def test_compile_takes_every_part_by_default_and_each_named_one_once(cli, cache, monkeypatch):
    taken = []

    def save_a_kernel(part):
        taken.append(part)
        (cache / part).touch()

    for part in sample_jobs.JOBS:
        monkeypatch.setitem(sample_jobs.JOBS, part, partial(save_a_kernel, part))
    assert cli("compile matrices streets matrices -q") == (0, "", "")
    assert taken == ["matrices", "streets"]
    assert cli("compile").err.endswith(f"added 2 kernels to {cache}\n")
    assert taken[2:] == list(sample_jobs.JOBS)


def test_compile_fails_if_nothing_was_saved(cli, cache, monkeypatch):
    monkeypatch.setitem(sample_jobs.JOBS, "matrices", lambda: None)
    assert cli("compile matrices").error.startswith(f"no kernel was saved in {cache}")


def test_compile_refuses_a_folder_that_cannot_be_written(cli, cache):
    cache.write_text("a file is in the way")
    assert cli("compile").error.endswith("set SEMIRING_CACHE_DIR to another folder")


def test_compile_lists_the_parts_for_an_unknown_one(cli, cache):
    assert all(part in cli("compile everything").error for part in sample_jobs.JOBS)
