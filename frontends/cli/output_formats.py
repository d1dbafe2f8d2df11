"""Choosing the format of the results from --output and --output-format."""

import enum
from pathlib import Path

import click

GRAPH_FORMATS = ("gexf", "graphml", "node-link")
FORMATS = ("csv", "json", "parquet", "npy", *GRAPH_FORMATS)

# A file with one of these extensions would mislead its reader if it held CSV.
_OTHER_FORMATS = frozenset(
    ["bz2", "gz", "jsonl", "npz", "pdf", "png", "svg", "tsv", "xls", "xlsx", "xz", "zip"]
)


class Result(enum.Enum):
    """What a command gives, which decides the formats that can hold it."""

    ROWS = enum.auto()
    PAIRS = enum.auto()
    VERTEX_SCORES = enum.auto()
    EDGE_SCORES = enum.auto()


def output_format(path: str, chosen: str | None, result: Result) -> str:
    """Return the format that was chosen, or else the one that the extension names, or else CSV."""
    if path.lower() in FORMATS:
        raise click.UsageError(f"--output names a file; for that format pass --output-format {path.lower()}")
    name = chosen or _by_extension(path)
    if name == "npy" and result is not Result.PAIRS:
        raise click.UsageError("only count, distances and closure write .npy; choose CSV, JSON or Parquet")
    if name in GRAPH_FORMATS and result not in (Result.VERTEX_SCORES, Result.EDGE_SCORES):
        raise click.UsageError(
            f"{name} holds a graph with scores, such as those of betweenness; choose CSV, JSON or Parquet"
        )
    return name


def _by_extension(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix in _OTHER_FORMATS:
        raise click.UsageError(
            f"cannot write a .{suffix} file; end --output with .csv, .json, .parquet, .npy, .gexf or .graphml"
        )
    return suffix if suffix in FORMATS else "csv"
