"""The shape of the package: its layers, its wheel, and what importing it costs."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USES = {
    "semiring": set(),
    "graphs": {"semiring"},
    "backends": {"semiring"},
    "algorithms": {"semiring", "graphs", "backends"},
    "frontends": {"semiring", "graphs", "backends", "algorithms"},
}
ABOVE_THE_LAYERS = {"semiring/testing.py", "semiring/__main__.py"}


def files_of(layer):
    """The links in semiring/ lead to the other layers, so only that folder's own files count."""
    paths = (ROOT / layer).glob("*.py" if layer == "semiring" else "**/*.py")
    return sorted(path.relative_to(ROOT) for path in paths)


def installed_path(file):
    return file if file.parts[0] == "semiring" else "semiring" / file


def imports_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import hides the layer that it uses"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layers_used_by(source):
    names = [[*name.split("."), ""] for name in imports_in(source)]
    return {name[1] if name[1] in USES else name[0] for name in names if name[0] in USES}


def test_every_form_of_import_is_seen():
    source = "import os, semiring.graphs.graph\ndef f():\n    from semiring import backends, MinPlus"
    assert layers_used_by(source) == {"graphs", "backends", "semiring"}


@pytest.mark.parametrize("layer", USES)
def test_a_layer_imports_only_from_those_below_it(layer):
    files = [file for file in files_of(layer) if file.as_posix() not in ABOVE_THE_LAYERS]
    used = {file: layers_used_by((ROOT / file).read_text("utf-8")) for file in files}
    assert used
    assert {file: extra for file, layers in used.items() if (extra := layers - USES[layer] - {layer})} == {}


def test_no_algorithm_imports_a_backend():
    concrete = re.compile(r"semiring\.backends\.(python|numpy|flint|numba)_backend|(numba|flint)\b")
    found = [
        (file, name)
        for file in files_of("algorithms")
        for name in imports_in((ROOT / file).read_text("utf-8"))
        if concrete.match(name)
    ]
    assert found == []


def test_the_list_of_packages_is_complete():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    found = {".".join(installed_path(file).parts[:-1]) for layer in USES for file in files_of(layer)}
    assert set(listed) == found


@pytest.mark.slow
def test_the_wheel_holds_every_module_under_one_name(tmp_path):
    modules = [file for layer in USES for file in files_of(layer)]
    for file in [*modules, "semiring/py.typed", "pyproject.toml", "README.md", "LICENSE"]:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, tmp_path / file)
    subprocess.run([sys.executable, "-m", "build", "--wheel"], cwd=tmp_path, check=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {installed_path(file).as_posix() for file in modules} | {"semiring/py.typed"}


@pytest.mark.parametrize("module", ["semiring", "semiring.algorithms"])
def test_importing_loads_no_heavy_dependency(module):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert module in loaded
    assert {"numba", "llvmlite", "flint", "sympy", "scipy"}.isdisjoint(loaded)
