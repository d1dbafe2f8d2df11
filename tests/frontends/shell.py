"""Running the command, in this process or in one of its own."""

import csv
import io
import subprocess
import sys
from typing import NamedTuple

import networkx as nx

COMMAND = [sys.executable, "-m", "semiring"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The CSV without its header."""
        assert self.status == 0, self.err
        return list(csv.reader(io.StringIO(self.out, newline="")))[1:]

    @property
    def error(self):
        """The one line of a failure, which may follow the summary."""
        assert self.status in (1, 2)
        *notes, line = self.err.splitlines()
        assert line.startswith("semiring: error: ")
        assert all(note.startswith("semiring: ") and "error:" not in note for note in notes)
        return line.removeprefix("semiring: error: ")


def spawn(*arguments, **settings):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *arguments], **pipes | settings)


def edge_list(edges):
    return "".join(" ".join(map(str, edge)) + "\n" for edge in edges)


def numbered_grid(height, width):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(height, width)).edges
