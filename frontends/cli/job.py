"""What every command does around its algorithm: open the outputs, read the graph, connect and report."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

from semiring import Semiring
from semiring.algorithms import Options
from semiring.algorithms.results import Table
from semiring.backends import Matrix
from semiring.backends.primitives import compiling_quietly, stored_entries
from semiring.errors import InputError
from semiring.frontends.cli import messages, vertex_tables
from semiring.frontends.cli.advice import as_flag
from semiring.frontends.cli.flags import GRAPH_FORMATS, Result
from semiring.frontends.cli.loading import find_vertices, load_graph
from semiring.frontends.cli.outputs import Outputs
from semiring.frontends.writers.csv_json import SourceRow
from semiring.frontends.writers.npy import dtype_for, write_npy
from semiring.graphs.graph import position
from semiring.graphs.parsing.reader_interface import ReadOptions
from semiring.hints import counted, spelled

_CONNECTION_SECONDS = 10
_SECONDS_BEFORE_BAR = 0.5


@contextlib.contextmanager
def started(flags: Mapping[str, Any], result: Result = Result.ROWS) -> Iterator["CommandJob"]:
    """Start a command's job. Its output files appear only if the block ends without an error."""
    with contextlib.ExitStack() as resources:
        if flags["quiet"]:
            resources.enter_context(compiling_quietly())
        yield CommandJob(flags, result, resources)


class CommandJob:
    """One run of a command: its graph, its sources and targets, and its outputs.

    The outputs are opened first, so that a mistake in them shows before any long work.
    """

    def __init__(self, flags: Mapping[str, Any], result: Result, resources: contextlib.ExitStack) -> None:
        self._flags, self._result, self._resources = flags, result, resources
        self.outputs = Outputs(flags, result, resources)
        self.graph, notes = load_graph(flags, is_written=self.outputs.format in GRAPH_FORMATS)
        for note in notes:
            self.note(note)
        self.sources = find_vertices(self.graph, flags.get("sources", ()), "source")
        self.targets = find_vertices(self.graph, flags.get("targets", ()), "target")
        self._coordinates = None
        if flags.get("coordinates") is not None:
            self._coordinates = self._read_table("coordinates", vertex_tables.read_coordinates)
        self._bar: Any = None
        self._noted_tolerance = flags.get("tolerance") is not None

    def note(self, text: str) -> None:
        """Write a line to standard error, unless --quiet was given."""
        if not self._flags["quiet"]:
            command = click.get_current_context().command
            messages.tell(spelled(text, lambda hint: as_flag(hint, command)))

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
        watched = sys.stderr and sys.stderr.isatty() and not (streamed and self.outputs.stream.isatty())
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

    def pair_weights(self) -> dict[str, Any]:
        """Read the tables of --source-weights, --target-weights and --demand, as arguments by name."""
        tables = {}
        for name in ("source_weights", "target_weights"):
            if self._flags.get(name) is not None:
                table = tables[name] = self._read_table(name, vertex_tables.read_vertex_weights)
                if len(table) < self.graph.num_nodes:
                    left_out = counted(self.graph.num_nodes - len(table), "vertex", "vertices")
                    self.note(f"note: {self._flags[name]} gives weight 0 to {left_out} that it does not list")
        if self._flags.get("demand") is not None:
            tables["demand"] = self._read_table("demand", vertex_tables.read_demand_table)
        return tables

    def pairs(self) -> list[tuple[Any, Any]]:
        """Read the table of --pairs."""
        pairs: list[tuple[Any, Any]] = self._read_table("pairs", vertex_tables.read_pairs)
        return pairs

    def _read_table(self, name: str, read: Callable[..., tuple[Any, list[str]]]) -> Any:
        """Read the table of one flag, and say how it was read."""
        flags = self._flags
        options = ReadOptions(encoding=flags["encoding"], decimal=flags["decimal"])
        table, notes = read(self.graph, flags[name], options)
        of_pairs = name in ("demand", "pairs")
        size = counted(len(table), "pair") if of_pairs else counted(len(table), "vertex", "vertices")
        if notes or of_pairs:
            content = size if name == "pairs" else f"{name.replace('_', ' ')} for {size}"
            self.note("; ".join([f"{flags[name]}: {content}", *notes]))
        return table

    def extent(self) -> dict[str, Any]:
        """Return the arguments that say where searches start and stop. A plot needs every target."""
        targets = self.targets if self.outputs.plot is None else None
        return {"sources": self.sources, "targets": targets, "cutoff": self._flags["cutoff"]}

    def write_rows(self, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Write rows that have a value for each column."""
        self._clear_terminal()
        self.outputs.write_rows(columns, rows)

    def write_scores(self, columns: Mapping[str, Mapping[Any, Any]]) -> None:
        """Write scores of vertices or of edges. `columns` maps headings to scores."""
        self._clear_terminal()
        self.outputs.write_scores(self.graph, columns, self._coordinates)

    def write_tables(self, blocks: Iterable[Table], columns: Mapping[str, str], semiring: Semiring) -> None:
        """Write a row for each source and target. `columns` maps headings to attributes of the blocks.

        The last column, which is over `semiring`, is the one that an array or a plot shows. With --cutoff
        the first holds the distances, and only an array keeps the pairs that are further apart.
        """
        self._clear_terminal()
        nodes, outputs = self.graph.nodes, self.outputs
        targets, rows = self.targets or nodes, self._rows(blocks, columns)
        if outputs.format == "npy":
            write_npy(outputs.stream, dtype_for(semiring), len(self.sources or nodes), targets, rows)
            self._close_bar()
            if not (self.sources and self.targets) and nodes != tuple(range(len(nodes))):
                self.note(
                    "note: positions in the array are not labels; `semiring info --nodes` gives their order"
                )
        elif self._flags.get("cutoff") is not None:
            outputs.write_rows(["source", "target", *columns], _reached_pairs(targets, rows))
        else:
            outputs.write_pairs(list(columns), targets, rows)

    def plot(self, scores: Mapping[Any, Any], title: str) -> None:
        """Draw the scores, if --plot was given."""
        if self.outputs.plot is not None:
            from semiring.frontends.plots import draw, save

            of_edges = self._result is Result.EDGE_SCORES
            figure = draw(self.graph, scores, title, of_edges=of_edges, coordinates=self._coordinates)
            save(figure, *self.outputs.plot)

    def _rows(self, blocks: Iterable[Table], columns: Mapping[str, str]) -> Iterator[SourceRow]:
        positions = [position(self.graph, target) for target in self.targets or ()]
        for block in blocks:
            if list(columns) != ["distance"]:  # distances do not depend on ties
                self.note_tolerance(block.tolerance)
            has_other_columns = self.targets is not None and list(block.nodes) != self.targets
            wanted = positions if has_other_columns else slice(None)
            matrices: list[Matrix] = [getattr(block, name) for name in columns.values()]
            for row, source in enumerate(block.sources):
                if self.outputs.plot is not None:
                    scores = dict(zip(self.graph.nodes, matrices[-1][row].tolist(), strict=True))
                    self.plot(scores, f"{list(columns)[-1]} from {source}")
                yield SourceRow(source, [matrix[row, wanted] for matrix in matrices])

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
        if self.outputs.stream.isatty():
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


def _reached_pairs(targets: Sequence[Any], rows: Iterable[SourceRow]) -> Iterator[tuple[Any, ...]]:
    """Yield the source, the target and the values of each pair whose first value is finite."""
    for source, vectors in rows:
        _, reached, distances = stored_entries(vectors[0])
        columns = [distances.tolist(), *(vector[reached].tolist() for vector in vectors[1:])]
        for target, *values in zip(reached.tolist(), *columns, strict=True):
            yield source, targets[target], *values
