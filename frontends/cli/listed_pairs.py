"""`distances` and `paths` for the pairs in a file, which a router answers one by one."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import click

from semiring import algorithms
from semiring.errors import UnsupportedError, ZeroCycleError
from semiring.frontends.cli.flags import flag
from semiring.frontends.cli.job import CommandJob, started
from semiring.hints import counted

FLAG = flag("--pairs", "FILE", "Rows of an origin and a destination, in place of --from and --to.")

_OTHER_QUESTIONS = {"sources": "--from", "targets": "--to", "plot": "--plot", "scheduler": "--scheduler"}


def write_distances(method: str, flags: Mapping[str, Any]) -> None:
    """Write a row for each pair, unless it is beyond the cutoff."""
    with _started(method, flags) as (job, router, pairs):
        rows: Iterable[tuple[Any, ...]] = ((u, v, router.distance(u, v)) for u, v in pairs)
        if flags["cutoff"] is not None:
            rows = (row for row in rows if router._is_within(row[0], row[1], flags["cutoff"]))
        job.write_rows(["source", "target", "distance"], rows)


def write_paths(limit: int | None, method: str, flags: Mapping[str, Any]) -> None:
    """Write a row for each of the first `limit` shortest paths of each pair."""

    cutoff = flags["cutoff"]

    def rows(
        job: CommandJob, router: "algorithms.Router", pairs: list[tuple[Any, Any]]
    ) -> Iterator[tuple[Any, ...]]:
        missing = []
        for u, v in pairs:
            distance = router.distance(u, v)
            if distance == math.inf or (cutoff is not None and not router._is_within(u, v, cutoff)):
                missing.append((u, v))
            else:
                yield from ((u, v, distance, path) for path in _first_paths(router, u, v, limit))
        if missing:
            (u, v), within = missing[0], "" if cutoff is None else f" within {cutoff}"
            job.note(
                f"note: there is no path{within} for {counted(len(missing), 'pair')}, such as {u!r} to {v!r}"
            )

    with _started(method, flags) as (job, router, pairs):
        job.note_tolerance(router.tolerance)
        job.write_rows(["source", "target", "distance", "path"], rows(job, router, pairs))


@contextlib.contextmanager
def _started(
    method: str, flags: Mapping[str, Any]
) -> Iterator[tuple[CommandJob, "algorithms.Router", list[tuple[Any, Any]]]]:
    for name, spelled in _OTHER_QUESTIONS.items():
        if flags.get(name):
            raise click.UsageError(
                f"--pairs answers just the pairs in its file, one by one; leave out {spelled}"
            )
    if flags["output_format"] == "npy" or str(flags["output"]).lower().endswith(".npy"):
        raise click.UsageError("--pairs gives rows and no array; choose CSV, JSON or Parquet")
    with started(flags) as job:
        pairs, options = job.pairs(), job.options()
        options["progress"] = None  # the bar counts sources
        yield job, algorithms.Router(job.graph, method=method, **options), pairs


def _first_paths(router: "algorithms.Router", u: Any, v: Any, limit: int | None) -> Iterable[Any]:
    with contextlib.suppress(ZeroCycleError, UnsupportedError):
        if limit == 1 or router.count(u, v) == 1:
            return [router.path(u, v)]
    return islice(algorithms.shortest_paths(router, sources=[u], targets=[v]).paths(u, v), limit)
