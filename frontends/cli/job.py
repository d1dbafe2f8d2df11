"""What every command does around its algorithm: open the outputs, read the graph, connect and report."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import click

from semiring import Semiring
from semiring.algorithms import Options
from semiring.algorithms.results import Table
from semiring.backends import Matrix
from semiring.errors import InputError
from semiring.frontends.cli import messages
from semiring.frontends.cli.loading import find_vertices, load_graph
from semiring.frontends.cli.output_formats import output_format
from semiring.frontends.writers import atomic_file
from semiring.frontends.writers.csv_json import NOTATIONS
from semiring.frontends.writers.npy import dtype_for, write_npy
from semiring.frontends.writers.pair_tables import SourceRow, write_pairs
from semiring.graphs.graph import position

_CONNECTION_SECONDS = 10
_SECONDS_BEFORE_BAR = 0.5


@contextlib.contextmanager
def started(flags: Mapping[str, Any], *, by_pairs: bool = False) -> Iterator["Job"]:
    """Start a command's job. Its output files appear only if the block ends without an error.

    `by_pairs` says that the command gives a value for each pair of a source and a target.
    """
    with contextlib.ExitStack() as resources:
        yield Job(flags, by_pairs, resources)


class Job:
    """One run of a command: its graph, its sources and targets, and its outputs.

    The outputs are opened first, so that a mistake in them shows before any long work.
    """

    def __init__(self, flags: Mapping[str, Any], by_pairs: bool, resources: contextlib.ExitStack) -> None:
        self._flags, self._resources = flags, resources
        self._format = output_format(flags["output"], flags["output_format"])
        self._check_outputs(by_pairs)
        self._plot = self._open_plot(flags.get("plot"), by_pairs)
        self._stream = resources.enter_context(atomic_file.opened(flags["output"]))
        if self._format == "npy" and self._stream.isatty():
            raise click.UsageError("a .npy file is not for a terminal; pass --output FILE.npy")
        self.graph, notes = load_graph(flags)
        for note in notes:
            self.note(note)
        self.sources = find_vertices(self.graph, flags.get("sources", ()), "source")
        self.targets = find_vertices(self.graph, flags.get("targets", ()), "target")
        self._bar: Any = None
        self._noted_tolerance = flags.get("tolerance") is not None

    def note(self, text: str) -> None:
        """Write a line to standard error, unless --quiet was given."""
        if not self._flags["quiet"]:
            messages.tell(text)

    def note_tolerance(self, tolerance: float) -> None:
        """Say, once, that a tolerance applied which the user did not choose."""
        if tolerance and not self._noted_tolerance:
            self._noted_tolerance = True
            self.note(f"note: lengths tie within a relative {tolerance:g}; --tolerance 0 makes ties exact")

    def options(self, *, streamed: bool = False) -> Options:
        """Return the options for an algorithm.

        A progress bar is shown on a terminal, unless rows are `streamed` to a terminal too.
        """
        flags = self._flags
        watched = sys.stderr and sys.stderr.isatty() and not (streamed and self._stream.isatty())
        return Options(
            backend=flags["backend"],
            strengths=flags["strengths"],
            tolerance=flags["tolerance"],
            zero_cycles=flags["zero_cycles"],
            workers=flags["workers"],
            memory=flags["memory"],
            seed=flags["seed"],
            progress=self._progress() if watched and not flags["quiet"] else None,
            client=None if flags["scheduler"] is None else self._connect(flags["scheduler"]),
        )

    def write_rows(self, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Write rows that have a value for each column."""
        self._clear_terminal()
        NOTATIONS[self._format].write_rows(self._stream, columns, rows)

    def write_tables(self, blocks: Iterable[Table], columns: Mapping[str, str], semiring: Semiring) -> None:
        """Write a row for each source and target. `columns` maps headings to attributes of the blocks.

        The last column, which is over `semiring`, is the one that an array or a plot shows.
        """
        self._clear_terminal()
        nodes = self.graph.nodes
        targets, rows = self.targets or nodes, self._rows(blocks, columns)
        if self._format != "npy":
            write_pairs(self._stream, NOTATIONS[self._format], list(columns), targets, rows)
            return
        write_npy(self._stream, dtype_for(semiring), len(self.sources or nodes), targets, rows)
        self._close_bar()
        if not (self.sources and self.targets) and nodes != tuple(range(len(nodes))):
            self.note(
                "note: positions in the array are not labels; `semiring info --nodes` gives their order"
            )

    def plot(self, scores: Mapping[Any, Any], title: str, *, of_edges: bool = False) -> None:
        """Draw the scores, if --plot was given."""
        if self._plot is not None:
            from semiring.frontends.plots import draw, save

            stream, image_format = self._plot
            save(draw(self.graph, scores, title, of_edges=of_edges), stream, image_format)

    def _rows(self, blocks: Iterable[Table], columns: Mapping[str, str]) -> Iterator[SourceRow]:
        wanted = [position(self.graph, target) for target in self.targets] if self.targets else slice(None)
        for block in blocks:
            if list(columns) != ["distance"]:  # distances do not depend on ties
                self.note_tolerance(block.tolerance)
            matrices: list[Matrix] = [getattr(block, name) for name in columns.values()]
            for row, source in enumerate(block.sources):
                if self._plot is not None:
                    scores = dict(zip(self.graph.nodes, matrices[-1][row].tolist(), strict=True))
                    self.plot(scores, f"{list(columns)[-1]} from {source}")
                yield SourceRow(source, [matrix[row, wanted] for matrix in matrices])

    def _check_outputs(self, by_pairs: bool) -> None:
        file, output, plot = self._flags["file"], self._flags["output"], self._flags.get("plot")
        if self._format == "npy" and not by_pairs:
            raise click.UsageError("only count, distances and closure write .npy; choose CSV or JSON")
        for flag, path in (("--output", output), ("--plot", plot)):
            if path is not None and atomic_file.same_file(file, path):
                raise click.UsageError(f"{flag} would replace the graph file {file}; choose another name")
        if plot is not None and atomic_file.same_file(output, plot):
            raise click.UsageError("--output and --plot name the same file")

    def _open_plot(self, path: str | None, by_pairs: bool) -> tuple[BinaryIO, str] | None:
        if path is None:
            return None
        if by_pairs and len(set(self._flags["sources"])) != 1:
            raise click.UsageError("--plot shows the values from one vertex; pass --from once")
        from semiring.frontends.plots import IMAGE_FORMATS

        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in IMAGE_FORMATS:
            raise click.UsageError(f"--plot must end with one of .{', .'.join(IMAGE_FORMATS)}, not {path!r}")
        return self._resources.enter_context(atomic_file.opened(path)), kind

    def _progress(self) -> Callable[[int, int], None]:
        from tqdm import tqdm

        tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a stop on Ctrl-C would leak
        bar = self._bar = tqdm(unit=" sources", delay=_SECONDS_BEFORE_BAR, leave=False, file=sys.stderr)
        self._resources.callback(self._close_bar)

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        return show

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _clear_terminal(self) -> None:
        if self._stream.isatty():
            self._close_bar()

    def _connect(self, address: str) -> Any:
        if not address.strip():
            raise click.UsageError("--scheduler needs an address, such as tcp://host:8786")
        from distributed import Client

        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks of what it raises
        try:
            client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._resources.callback(client.close)
        if not client.nthreads():
            self.note(f"note: the scheduler at {address} has no workers yet; waiting for one")
        return client
