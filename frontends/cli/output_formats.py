"""Choosing the format of the results from --output and --output-format."""

from pathlib import Path

import click

FORMATS = ("csv", "json", "npy")

# A file with one of these extensions would mislead its reader if it held CSV.
_OTHER_FORMATS = frozenset(
    ["bz2", "gz", "jsonl", "npz", "parquet", "pdf", "png", "svg", "tsv", "xls", "xlsx", "xz", "zip"]
)


def output_format(path: str, chosen: str | None) -> str:
    """Return the format that was chosen, or else the one that the extension names, or else CSV."""
    if path.lower() in FORMATS:
        raise click.UsageError(f"--output names a file; for that format pass --output-format {path.lower()}")
    if chosen is not None:
        return chosen
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix in _OTHER_FORMATS:
        raise click.UsageError(f"cannot write a .{suffix} file; end --output with .csv, .json or .npy")
    return suffix if suffix in FORMATS else "csv"
