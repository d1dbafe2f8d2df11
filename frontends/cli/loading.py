"""The graph and the vertices that the flags name.

--source, --target and --format describe the file, and are easily taken for --from, --to and --output-format.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import click

from semiring.errors import InputError, UnknownVertexError
from semiring.frontends.cli.flags import FORMATS
from semiring.graphs import Graph
from semiring.graphs.graph import position, suggested_label
from semiring.graphs.parsing.reader_interface import ReadOptions
from semiring.graphs.parsing.vertex_names import typed_label
from semiring.graphs.reading import read_with_summary

_VERTEX_FLAGS = {"source": "--from", "target": "--to"}


def load_graph(flags: Mapping[str, Any], *, is_written: bool) -> tuple[Graph, list[str]]:
    """Return the graph, and lines that say how it was read.

    A graph that `is_written` again keeps its attributes. A plot needs only those of the vertices.
    """
    options = {field.name: flags[field.name] for field in fields(ReadOptions) if field.name in flags}
    may_be_a_map = flags.get("plot") is not None and flags.get("coordinates") is None
    options.update(vertex_attributes=is_written or may_be_a_map, edge_attributes=is_written)
    # A column that comes without the command's flag for vertices may have been meant as a vertex.
    suspects = [end for end in _VERTEX_FLAGS if flags[end] is not None and flags.get(f"{end}s") == ()]
    try:
        graph, summary = read_with_summary(flags["file"], weighted=not flags["unweighted"], **options)
    except InputError as error:
        if suspects:
            error.add_note(_columns_are_not_vertices(suspects))
        if (flags["format"] or "").lower() in FORMATS:
            error.add_note("--format describes the input, and --output-format the results")
        raise
    notes = [summary]
    if flags.get("no_through") or flags.get("all_through"):
        if flags["no_through"] and flags["all_through"]:
            raise click.UsageError("pass only one of --no-through and --all-through")
        if graph.no_through:
            given = "--no-through" if flags["no_through"] else "--all-through"
            notes.append(f"note: {given} takes the place of the file's rule for its zones")
        closed = set(find_vertices(graph, flags["no_through"], "no_through") or ())
        graph = replace(graph, no_through=tuple(label for label in graph.nodes if label in closed))
    suspects = [end for end in suspects if typed_label(flags[end]) in graph.nodes]
    if suspects:
        notes.append(f"note: {_columns_are_not_vertices(suspects)}")
    return graph, notes


def _columns_are_not_vertices(ends: Sequence[str]) -> str:
    given = " and ".join(f"--{end}" for end in ends)
    meant = " and ".join(_VERTEX_FLAGS[end] for end in ends)
    what = "choose columns" if len(ends) > 1 else "chooses a column"
    return f"{given} {what} of the file; to choose vertices pass {meant}"


def find_vertices(graph: Graph, names: Sequence[str], end: str) -> list[Hashable] | None:
    """Return the distinct vertices of a flag, or None. `end` is "source", "target" or "no_through"."""
    return list(dict.fromkeys(_vertex(graph, name, end) for name in names)) or None


def _vertex(graph: Graph, name: str, end: str) -> Hashable:
    try:
        return graph.nodes[position(graph, typed_label(name))]  # type: ignore[no-any-return]
    except UnknownVertexError as error:
        for label in graph.nodes:  # an array may hold labels that are neither text nor plain integers
            if str(label) == name:
                return label  # type: ignore[no-any-return]
        flag = _VERTEX_FLAGS.get(end, "--no-through")
        if "," in name:
            error.add_note(f"for several vertices repeat {flag}")
        elif end in _VERTEX_FLAGS and not name.isdecimal() and suggested_label(graph, name) is None:
            error.add_note(f"{flag} chooses a vertex, and --{end} a column of the file")
        raise
