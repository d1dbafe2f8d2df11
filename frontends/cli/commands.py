"""The commands. Each turns its flags into one call of the library."""

from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import Any

import click
import numpy as np

from semiring import Approximate, Capped, Counting, MinPlus, Modular, __version__, algorithms
from semiring.algorithms import ShortestPaths
from semiring.backends.primitives import check_room_for_scipy, compiling_quietly, writable_cache_folder
from semiring.errors import UnsupportedError
from semiring.frontends.cli import flags as shared
from semiring.frontends.cli import listed_pairs, measure_commands, messages
from semiring.frontends.cli.flags import POSITIVE, Command, Result, flag
from semiring.frontends.cli.job import CommandJob, started
from semiring.frontends.cli.semiring_names import BUILT_IN_NAMES, find_object, find_semiring
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table
from semiring.hints import counted

_STREAMING_METHODS = ("auto", "sweep")

_pairs = shared.vertices("Start here, not at every vertex.", "End here, not at every vertex.")
_common = shared.together(shared.method, shared.common)
_cutoff = flag(
    "--cutoff", "D", "Stop each search at D, and leave out pairs further apart.", type=shared.length
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="semiring %(version)s")
def program() -> None:
    """Exact shortest paths, path counts and centralities for the graph in a file.

    The file may be an edge list, CSV, an adjacency matrix, GraphML, GEXF or any other format that --format
    lists, compressed or not, or - for standard input. Results go to standard output as CSV.

    \b
    Examples:
      semiring betweenness friends.txt --top 10
      semiring count roads.csv --from Rome --to Pisa
      semiring distances roads.csv --output distances.npy
      semiring count --help
    """


for _command in measure_commands.COMMANDS:
    program.add_command(_command)


@program.command(cls=Command)
@_pairs
@_cutoff
@flag("--mod", "U", "Count modulo U.", type=POSITIVE)
@flag("--cap", "U", "Count up to U, which then means U or more.", type=POSITIVE)
@flag("--approximate", "U", "Count to within a factor 1 + 1/U.", type=POSITIVE)
@shared.plot("Draw the counts from the one --from vertex.")
@_common
def count(mod: int | None, cap: int | None, approximate: int | None, method: str, **flags: Any) -> None:
    """Count the shortest paths between pairs, exactly by default.

    \b
    Examples:
      semiring count grid.txt --from 0 --to 2499
      semiring count grid.txt --from 0 --from 49 --mod 1000000007
      semiring count grid.txt --cap 2 --output unique.npy
    """
    bounds = {Modular: mod, Capped: cap, Approximate: approximate}
    chosen = [kind(bound) for kind, bound in bounds.items() if bound is not None]
    if len(chosen) > 1:
        raise click.UsageError("pass only one of --mod, --cap and --approximate")
    semiring = chosen[0] if chosen else Counting()
    with started(flags, Result.PAIRS) as job:
        streamed = method in _STREAMING_METHODS
        request: dict[str, Any] = {**job.extent(), **job.options(streamed=streamed)}
        blocks = (
            algorithms.stream_counts(job.graph, semiring, method=method, **request)
            if streamed
            else [algorithms.count_shortest_paths(job.graph, semiring, method=method, **request)]
        )
        job.write_tables(blocks, {"distance": "distances", "count": "counts"}, semiring)


@program.command(cls=Command)
@_pairs
@listed_pairs.FLAG
@_cutoff
@shared.plot("Draw the distances from the one --from vertex.")
@_common
def distances(method: str, **flags: Any) -> None:
    """Give the length of a shortest path between pairs.

    \b
    Examples:
      semiring distances roads.csv --weight km --from Rome
      semiring distances roads.csv --unweighted --output hops.npy
      semiring distances roads.csv --pairs trips.csv
    """
    if flags["pairs"] is not None:
        listed_pairs.write_distances(method, flags)
        return
    with started(flags, Result.PAIRS) as job:
        job.write_tables(_distance_blocks(job, method), {"distance": "distances"}, MinPlus())


@program.command(cls=Command)
@shared.vertices("Start here.", "End here, not at every vertex.")
@listed_pairs.FLAG
@_cutoff
@flag("--limit", "K", "At most K paths for each pair.", type=POSITIVE)
@_common
def paths(limit: int | None, method: str, **flags: Any) -> None:
    """List the shortest paths themselves.

    There may be very many: `semiring count` says how many.

    \b
    Examples:
      semiring paths roads.csv --from Rome --to Pisa
      semiring paths roads.csv --from Rome --limit 1 --output-format json
      semiring paths roads.csv --pairs trips.csv --limit 1
    """
    if flags["pairs"] is not None:
        listed_pairs.write_paths(limit, method, flags)
        return
    if not flags["sources"]:
        raise click.UsageError("Missing option '--from' or '--pairs'.")

    def rows(job: CommandJob, blocks: Iterable[ShortestPaths]) -> Iterator[tuple[Any, ...]]:
        for block in blocks:
            job.note_tolerance(block.tolerance)
            for source in block.sources:
                for target in job.targets or block.nodes:
                    distance, found_a_path = block.distance(source, target), False
                    for path in _first_paths(block, source, target, limit):
                        found_a_path = True
                        yield source, target, distance, path
                    if job.targets and not found_a_path:
                        within = "" if flags["cutoff"] is None else f" within {flags['cutoff']}"
                        job.note(f"note: there is no path from {source!r} to {target!r}{within}")

    with started(flags) as job:
        job.write_rows(["source", "target", "distance", "path"], rows(job, _distance_blocks(job, method)))


@program.command(cls=Command)
@flag("--from sources", "VERTEX", "Start here. Repeat it for more.", multiple=True, required=True)
@flag("--to targets", "VERTEX", "End here. Repeat it for more.", multiple=True, required=True)
@flag("-k --limit k", "K", "The number of routes for each pair; 3 by default.", type=POSITIVE, default=3)
@flag("--cutoff", "D", "Only routes that are at most D long.", type=shared.length)
@shared.common
def routes(k: int, **flags: Any) -> None:
    """List the K shortest paths that repeat no vertex, in order.

    \b
    Examples:
      semiring routes roads.csv --weight km --from Rome --to Pisa -k 5
    """

    def rows(job: CommandJob) -> Iterator[tuple[Any, ...]]:
        options = job.options()
        options["progress"] = None  # the bar counts sources
        for source, target in product(job.sources or (), job.targets or ()):
            found = algorithms.k_shortest_paths(
                job.graph, source, target, k, cutoff=flags["cutoff"], **options
            )
            if not found:
                within = "" if flags["cutoff"] is None else f" within {flags['cutoff']}"
                job.note(f"note: there is no path from {source!r} to {target!r}{within}")
            for rank, (length, path) in enumerate(found, start=1):
                yield source, target, rank, length, path

    with started(flags) as job:
        job.write_rows(["source", "target", "rank", "length", "path"], rows(job))


@program.command(cls=Command)
@flag("--semiring name", "NAME", f"One of {BUILT_IN_NAMES}; or your own, as module:name.", required=True)
@flag("--values", "MODULE:NAME", "A function of (u, v, weight) that gives each edge its element.")
@_pairs
@_common
def closure(name: str, values: str | None, method: str, **flags: Any) -> None:
    """Sum over all walks between pairs, in any semiring.

    \b
    Examples:
      semiring closure links.txt --directed --semiring boolean
      semiring closure pipes.csv --semiring max-min --from well
      semiring closure roads.csv --semiring 'k-shortest(3)'
      semiring closure roads.csv --semiring mine.py:reliable
    """
    semiring, function = find_semiring(name), None if values is None else find_object(values)
    with started(flags, Result.PAIRS) as job:
        table = algorithms.all_pairs(
            job.graph,
            semiring,
            values=function,
            sources=job.sources,
            targets=job.targets,
            method=method,
            **job.options(),
        )
        job.write_tables([table], {"value": "matrix"}, semiring)


@program.command(cls=Command)
@flag("--nodes", None, "List the vertices instead, in the order of the rows and columns of a .npy result.")
@shared.writing
@shared.reading
def info(nodes: bool, **flags: Any) -> None:
    """Describe the graph as it was read.

    \b
    Examples:
      semiring info roads.csv
      semiring info roads.csv --nodes --output order.csv
    """
    with started(flags) as job:
        if nodes:
            job.write_rows(["position", "node"], enumerate(job.graph.nodes))
        else:
            job.write_rows(["property", "value"], _facts_about(job.graph).items())


def _first_paths(block: ShortestPaths, source: Any, target: Any, limit: int | None) -> Iterable[list[Any]]:
    """Return up to `limit` shortest paths, or all of them if it is None."""
    if limit == 1:  # `path` never backtracks far, even among cycles of weight zero
        path = block.path(source, target)
        return [path] if path else []
    return islice(block.paths(source, target), limit)


def _distance_blocks(job: CommandJob, method: str) -> Iterable[ShortestPaths]:
    if method in _STREAMING_METHODS:
        return algorithms.stream_shortest_paths(
            job.graph, method=method, **job.extent(), **job.options(streamed=True)
        )
    return [algorithms.shortest_paths(job.graph, method=method, **job.extent(), **job.options())]


_PARTS = ("unweighted", "weighted", "streets", "matrices")


@program.command("compile", cls=Command)
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@flag("-q --quiet", None, "Say nothing unless it fails.")
def compile_kernels(parts: tuple[str, ...], quiet: bool) -> None:
    """Compile the common kernels now, so that later runs need not.

    This is for the image of a container, or a folder that a cluster shares. SEMIRING_CACHE_DIR names the
    folder. The parts are unweighted graphs, weighted graphs, the elimination that street networks take, and
    matrices. Without an argument, all are compiled.

    \b
    Examples:
      semiring compile unweighted
    """
    from semiring.backends import use_backend
    from semiring.frontends.cli.sample_jobs import JOBS

    folder = writable_cache_folder()
    before = set(folder.iterdir())
    with use_backend("numba"), compiling_quietly():
        for part in dict.fromkeys(parts or _PARTS):
            if not quiet:
                messages.tell(f"compiling the part {part!r}")
            JOBS[part]()
            if not any(folder.iterdir()):
                raise UnsupportedError(
                    f"no kernel was saved in {folder}: the disk is full, or Numba cannot save them"
                )
    if not quiet:
        messages.tell(f"added {counted(len(set(folder.iterdir()) - before), 'kernel')} to {folder}")


def _facts_about(graph: Graph) -> dict[str, Any]:
    """Return the sizes, degrees, components and range of weights of `graph`, by name."""
    check_room_for_scipy()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    table, size = edge_table(graph), graph.num_nodes
    facts: dict[str, Any] = {
        "vertices": size,
        "edges": graph.num_edges,
        "directed": graph.directed,
        "weighted": graph.weighted,
        "repeats_merged": table.merged_repeats,
        "loops_ignored": table.ignored_loops,
    }
    degrees = np.bincount(table.tails, minlength=size) + np.bincount(table.heads, minlength=size)
    facts["isolated_vertices"] = int((degrees == 0).sum())
    facts["largest_degree"] = int(degrees.max(initial=0))
    adjacency = coo_array((np.ones(graph.num_edges), (table.tails, table.heads)), shape=(size, size)).tocsr()
    kinds = {"component": "weak"}
    if graph.directed:
        kinds["strong_component"] = "strong"
    for name, connection in kinds.items():
        count, component_of = connected_components(adjacency, connection=connection)
        facts[f"{name}s"] = int(count)
        facts[f"largest_{name}"] = int(np.bincount(component_of).max(initial=0))
    if table.weights is not None and graph.num_edges:
        facts["least_weight"] = table.weights.restore(table.weights.scaled.min())
        facts["greatest_weight"] = table.weights.restore(table.weights.scaled.max())
    return facts
