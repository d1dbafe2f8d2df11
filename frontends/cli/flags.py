"""The flags that commands share, help that lists them by topic, and the format that the flags choose."""

import enum
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from semiring.graphs.atomic_file import STANDARD

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

GRAPH_FORMATS = ("gexf", "graphml", "node-link")
FORMATS = ("csv", "json", "parquet", "npy", *GRAPH_FORMATS)

# A file with one of these extensions would mislead its reader if it held CSV.
_OTHER_FORMATS = frozenset(
    ["bz2", "gz", "jsonl", "npz", "pdf", "png", "svg", "tsv", "xls", "xlsx", "xz", "zip"]
)

READING = "Reading FILE (found from the file unless given)"
_LENGTHS = "Lengths and ties"
_WRITING = "Writing"
_RUNNING = "Running"
_OWN = "Options"


class Flag(click.Option):
    """An option that --help lists under the heading `topic`."""

    def __init__(self, *arguments: Any, topic: str = _OWN, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.topic = topic


class Command(click.Command):
    """A command whose --help groups its flags by topic."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic in (_OWN, _LENGTHS, _WRITING, _RUNNING, READING):
            flags = [flag for flag in self.get_params(ctx) if getattr(flag, "topic", _OWN) == topic]
            records = [flag.get_help_record(ctx) for flag in flags if isinstance(flag, click.Option)]
            if records:
                with formatter.section(topic):
                    formatter.write_dl([record for record in records if record])


class _Count(click.IntRange):
    name = "whole number"


POSITIVE = _Count(min=1)


def length(text: str) -> Decimal:
    """Return a length as the decimal that was typed, so that it is compared exactly."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        number = Decimal("NaN")
    if number.is_nan() or number < 0:
        raise click.BadParameter(f"{text!r} is not one number from 0 up, in the unit of the weights")
    return number


def flag(names: str, metavar: str | None, text: str, topic: str = _OWN, **settings: Any) -> Decorator:
    """Declare an option whose value --help shows as `metavar`, or a switch if that is None."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    return click.option(*names.split(), cls=Flag, topic=topic, help=text, **kind, **settings)


def together(*decorators: Decorator) -> Decorator:
    """Combine declarations of flags into one, which keeps their order in --help."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def vertices(sources: str, targets: str) -> Decorator:
    """Declare --from and --to, with the help texts `sources` and `targets`."""
    return together(
        flag("--from sources", "VERTEX", f"{sources} Repeat it for more.", multiple=True),
        flag("--to targets", "VERTEX", f"{targets} Repeat it for more.", multiple=True),
    )


def plot(text: str) -> Decorator:
    """Declare --plot, with the help `text`, and --coordinates."""
    return together(
        flag("--plot", "FILE", f"{text} PNG, SVG or PDF, by the extension.", _WRITING),
        flag(
            "--coordinates",
            "FILE",
            "Rows of a vertex, x and y, for a map or a graph file. By default, the graph's own x and y.",
            _WRITING,
        ),
    )


reading = together(
    click.argument("file"),
    flag(
        "--format",
        "NAME",
        "edgelist, adjacency, mtx, dimacs, metis, pajek, gml, graphml, gexf, json, sif, tntp, networkx, npy, "
        "workbook or parquet.",
        READING,
    ),
    flag("--directed/--undirected", None, "Whether an edge leads one way only.", READING, default=None),
    flag("--multigraph", None, "Keep repeated edges, instead of the lightest.", READING),
    flag("--source", "COLUMN", "The column of first ends: a name, or a position from 1.", READING),
    flag("--target", "COLUMN", "The column of second ends.", READING),
    flag("--weight", "COLUMN", "The column or attribute of edge lengths.", READING),
    flag("--unweighted", None, "Give every edge length 1.", READING),
    flag("--label", "NAME", "The attribute that names a vertex, or 'id'.", READING),
    flag("--relation", "NAME", "The one relation to read, or the 0/1 mark of the rows to keep.", READING),
    flag("--network", "NAME", "The network of a Pajek or JSON file: a name, or a position from 1.", READING),
    flag("--sheet", "NAME", "The sheet of a workbook: a name, or a position from 1.", READING),
    flag("--header/--no-header", None, "Whether a row of names is above the edges.", READING, default=None),
    flag("--delimiter", "CHAR", "One character, 'tab' or 'space'.", READING),
    flag("--decimal", "CHAR", "The decimal mark, '.' or ','.", READING),
    flag("--comments", "CHARS", "The characters that start a comment line.", READING),
    flag("--encoding", "NAME", "The text encoding.", READING),
)

writing = together(
    flag("-o --output", "FILE", "Write here instead of to standard output.", _WRITING, default=STANDARD),
    flag(
        "--output-format",
        "NAME",
        "csv, json or parquet; npy for count, distances and closure; gexf, graphml or node-link for scores. "
        "By default the extension of --output, else csv.",
        _WRITING,
        type=click.Choice(FORMATS, case_sensitive=False),
    ),
    flag("-q --quiet", None, "Show no summary, notes or progress bar.", _WRITING),
)

lengths = together(
    flag("--strengths", None, "The weights are strengths: a length is 1/weight, and 0 is no edge.", _LENGTHS),
    flag(
        "--tolerance",
        "T",
        "The relative difference within which lengths tie; by default 1e-10 for computed floats, else 0.",
        _LENGTHS,
        type=float,
    ),
    flag(
        "--zero-cycles",
        "RULE",
        "raise, the default; or infinitesimal, which counts paths although some cycle has length 0.",
        _LENGTHS,
        type=click.Choice(["raise", "infinitesimal"]),
        default="raise",
    ),
    flag(
        "--no-through",
        "VERTEX",
        "Paths may start or end here, but not pass. Repeat it for more. By default, a TNTP file's zones.",
        _LENGTHS,
        multiple=True,
    ),
    flag("--all-through", None, "Let paths pass the zones of a TNTP file too.", _LENGTHS),
)

method = flag("--method", "NAME", "The algorithm. An unknown name lists them.", _RUNNING, default="auto")

running = together(
    flag("--backend", "NAME", "auto, python, numpy, flint, numba or an installed one.", _RUNNING),
    flag("--workers", "N", "Threads; by default one for each core.", _RUNNING, type=POSITIVE),
    flag("--memory", "SIZE", "The most that results may take in memory, such as 2GB.", _RUNNING),
    flag("--scheduler", "ADDRESS", "Run on the Dask cluster with this scheduler.", _RUNNING),
    flag("--seed", "N", "Fix the random choices.", _RUNNING, type=click.IntRange(min=0)),
)

common = together(lengths, writing, running, reading)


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
