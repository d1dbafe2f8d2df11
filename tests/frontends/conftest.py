import shlex

import pytest

from semiring.frontends.cli import run
from tests.frontends.shell import Outcome

_FILES = {
    "diamond.txt": "a b\na c\nb d\nc d\n",
    "ties.txt": "a b 0.1\nb c 0.2\na c 0.3\nx y 2\n",
    "roads.csv": "From;To;km\nRome;Pisa;264,5\nPisa;007;3\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a few small graphs in it."""
    monkeypatch.chdir(tmp_path)
    for name, text in _FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def cli(folder, capsysbinary):
    """Runs a command line in this process. The file called g holds `graph`."""

    def call(line, graph=None):
        if graph is not None:
            (folder / "g").write_bytes(graph if isinstance(graph, bytes) else graph.encode())
        status = run(shlex.split(line))
        return Outcome(status, *(text.decode() for text in capsysbinary.readouterr()))

    return call
