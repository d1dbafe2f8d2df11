"""The shape of the package: its folders, its wheel, and what importing it costs.

The rules for imports between the layers are contracts in pyproject.toml, which `make lint` checks.
"""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ["semiring", "graphs", "backends", "algorithms", "frontends"]


def files_of(layer):
    """The links in semiring/ lead to the other layers, so only that folder's own files count."""
    paths = (ROOT / layer).glob("*.py*" if layer == "semiring" else "**/*.py*")
    return sorted(path.relative_to(ROOT) for path in paths if path.suffix in (".py", ".pyi"))


def installed_path(file):
    return file if file.parts[0] == "semiring" else "semiring" / file


@pytest.mark.parametrize("layer", ["algorithms", "backends"])
def test_a_layer_has_at_most_eight_loose_files(layer):
    loose = sorted(path.name for path in (ROOT / layer).glob("*.py"))
    assert 0 < len(loose) <= 8, f"group the files of {layer}/ into folders by problem: {loose}"


def test_the_list_of_packages_is_complete():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    found = {".".join(installed_path(file).parts[:-1]) for layer in LAYERS for file in files_of(layer)}
    assert set(listed) == found


@pytest.mark.slow
def test_the_wheel_holds_every_module_under_one_name(tmp_path):
    modules = [file for layer in LAYERS for file in files_of(layer)]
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


def test_the_architecture_lists_the_parts_in_the_order_of_the_contracts():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    layers = {
        contract["containers"][0]: contract["layers"] for contract in contracts if "containers" in contract
    }
    rows = [row for name in ("algorithms", "graphs", "backends") for row in layers[f"semiring.{name}"]]
    table = (ROOT / "docs/architecture.md").read_text("utf-8").split("\n\n")[3]
    cells = [line.split("|")[2] for line in table.splitlines()[2:]]
    assert [re.findall(r"\w+", cell) for cell in cells if cell.strip()] == [row.split(" | ") for row in rows]


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md", "paper.md"])
def test_the_files_that_a_page_names_exist(page):
    folders = [*LAYERS, "tests", "benchmarks", "examples", "docs", ".ci"]
    paths = [
        f"/{path.relative_to(ROOT).as_posix()}"
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / page).read_text("utf-8"))
    assert named
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
