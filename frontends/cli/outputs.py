"""The files that a command writes: its results in the chosen format, and its plot."""

import contextlib
import heapq
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import click

from semiring.frontends.cli.flags import GRAPH_FORMATS, Result, output_format
from semiring.frontends.cli.vertex_tables import split_table_name
from semiring.frontends.writers.csv_json import NOTATIONS, SourceRow, write_pairs
from semiring.graphs import Graph, atomic_file
from semiring.graphs.export import optional_module

_TABLE_FLAGS = ("source_weights", "target_weights", "demand", "pairs", "coordinates")

_SCORES_AT_ONCE = 1000


class Outputs:
    """The open outputs of one command. They appear only if `resources` is closed without an error."""

    def __init__(self, flags: Mapping[str, Any], result: Result, resources: contextlib.ExitStack) -> None:
        self._flags, self._result = flags, result
        self.format = output_format(flags["output"], flags["output_format"], result)
        if self.format in GRAPH_FORMATS and flags["top"] is not None:
            raise click.UsageError(f"{self.format} holds the whole graph; leave out --top")
        if self.format == "parquet":
            optional_module("pyarrow.parquet", "parquet")  # a missing extra must show before any long work
        self._check_paths()
        self.plot = self._open_plot(resources)
        self.stream: BinaryIO = resources.enter_context(atomic_file.opened(flags["output"]))
        if self.format in ("npy", "parquet") and self.stream.isatty():
            name = self.format
            raise click.UsageError(f"a .{name} file is not for a terminal; pass --output FILE.{name}")

    def write_rows(self, columns: Sequence[str], rows: Iterable[Sequence[Any]], at_once: int = 1) -> None:
        """Write rows that have a value for each column. Each waits for its run of `at_once` rows."""
        if self.format == "parquet":
            from semiring.frontends.writers.parquet import write_parquet

            write_parquet(self.stream, columns, ([[value] for value in row] for row in rows))
        else:
            NOTATIONS[self.format].write_rows(self.stream, columns, rows, at_once)

    def write_pairs(self, columns: Sequence[str], targets: Sequence[Any], rows: Iterable[SourceRow]) -> None:
        """Write a line for each of `targets` from each source."""
        if self.format == "parquet":
            from semiring.frontends.writers.parquet import write_parquet

            batches = (
                [[source] * len(targets), list(targets), *(vector.tolist() for vector in vectors)]
                for source, vectors in rows
            )
            write_parquet(self.stream, ["source", "target", *columns], batches)
        else:
            write_pairs(self.stream, NOTATIONS[self.format], columns, targets, rows)

    def write_scores(
        self,
        graph: Graph,
        columns: Mapping[str, Mapping[Any, Any]],
        points: Mapping[Any, Sequence[float]] | None,
    ) -> None:
        """Write scores that all have the same keys, as columns of a table or as attributes of `graph`."""
        of_edges, top = self._result is Result.EDGE_SCORES, self._flags["top"]
        if self.format in GRAPH_FORMATS:
            from semiring.graphs import write_graph

            node_data, edge_data = ({}, columns) if of_edges else (dict(columns), None)
            if points is not None:
                for axis, title in enumerate("xy"):
                    node_data[title] = {vertex: point[axis] for vertex, point in points.items()}
            name = "json" if self.format == "node-link" else self.format
            write_graph(graph, self.stream, name, node_data=node_data, edge_data=edge_data)
            return
        first = next(iter(columns.values()))
        keys = first if top is None else heapq.nlargest(top, first, key=first.__getitem__)
        rows = ([*(key if of_edges else [key]), *(each[key] for each in columns.values())] for key in keys)
        self.write_rows([*(["source", "target"] if of_edges else ["node"]), *columns], rows, _SCORES_AT_ONCE)

    def _check_paths(self) -> None:
        flags = self._flags
        output, plot = flags["output"], flags.get("plot")
        inputs = {flags["file"]: "the graph file"}
        for name in _TABLE_FLAGS:
            if flags.get(name) is not None:
                inputs.setdefault(split_table_name(flags[name]).file, "the table")
        for flag, path in (("--output", output), ("--plot", plot)):
            for file, kind in inputs.items():
                if path is not None and atomic_file.same_file(file, path):
                    raise click.UsageError(f"{flag} would replace {kind} {file}; choose another name")
        if plot is not None and atomic_file.same_file(output, plot):
            raise click.UsageError("--output and --plot name the same file")

    def _open_plot(self, resources: contextlib.ExitStack) -> tuple[BinaryIO, str] | None:
        path = self._flags.get("plot")
        if path is None:
            if self._flags.get("coordinates") is not None and self.format not in GRAPH_FORMATS:
                raise click.UsageError(
                    "--coordinates places the vertices; pass --plot too, or write a graph file"
                )
            return None
        if self._result is Result.PAIRS and len(set(self._flags["sources"])) != 1:
            raise click.UsageError("--plot shows the values from one vertex; pass --from once")
        from semiring.frontends.plots import IMAGE_FORMATS

        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in IMAGE_FORMATS:
            raise click.UsageError(f"--plot must end with one of .{', .'.join(IMAGE_FORMATS)}, not {path!r}")
        return resources.enter_context(atomic_file.opened(path)), kind
