"""The import contracts in pyproject.toml can fail. `make lint` checks that the code keeps them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.project.test_project import LAYERS, ROOT, files_of, installed_path

pytestmark = pytest.mark.slow

FORBIDDEN = {
    "semiring.algorithms.offender": "semiring.backends.registry",
    "semiring.algorithms.small_weights.offender": "semiring.algorithms.shortest",
    "semiring.algorithms.linalg.offender": "semiring.backends.numpy_backend",
    "semiring.backends.numba_backend.compiler.offender": "semiring.backends.numba_backend.codegen",
    "semiring.backends.storage.offender": "semiring.backends.auto",
    "semiring.algorithms.shortest.offender": "numba",
    "semiring.backends.offender": "semiring.algorithms",
    "semiring.frontends.offender": "semiring.backends.numba_backend",
    "semiring.frontends.writers.offender": "semiring.frontends.cli",
    "semiring.graphs.offender": "semiring.backends",
    "semiring.offender": "semiring.graphs",
}


def test_each_kind_of_forbidden_import_is_reported(tmp_path, monkeypatch):
    pytest.importorskip("importlinter")
    for file in (file for layer in LAYERS for file in files_of(layer)):
        copy = tmp_path / installed_path(file)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, copy)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for importer, imported in FORBIDDEN.items():
        (tmp_path / f"{importer.replace('.', '/')}.py").write_text(f"def later():\n    import {imported}\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    command = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([command], cwd=tmp_path, capture_output=True, text=True)
    report = " ".join(done.stdout.split())
    assert done.returncode == 1
    for importer, imported in FORBIDDEN.items():
        assert f"{importer} -> {imported}" in report
