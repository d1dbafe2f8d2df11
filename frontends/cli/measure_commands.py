"""The commands that give a score to each vertex or edge, or one to the whole graph."""

import math
from collections.abc import Callable
from typing import Any

import click

from semiring import algorithms
from semiring.algorithms.centrality.distance_sums import is_connected
from semiring.frontends.cli import flags as shared
from semiring.frontends.cli.decay_names import DECAY_NAMES, find_decay
from semiring.frontends.cli.flags import GRAPH_FORMATS, POSITIVE, Command, Result, flag
from semiring.frontends.cli.job import CommandJob, started

_top = flag("--top", "K", "Only the K highest scores, highest first.", type=POSITIVE)
_exact = flag("--exact", None, "Give fractions instead of floats.")
_endpoints = flag("--endpoints", None, "Let a path count for its own ends.")
_reachable = flag("--reachable", None, "Pass over what is out of reach: give the greatest finite distance.")
_plot = shared.plot("Draw the graph shaded by score, or the scores' distribution if it is large.")
_cutoffs = flag(
    "--cutoff",
    "D",
    "Only pairs at most D apart. Repeat it for a column each; --top and --plot go by the first.",
    type=shared.length,
    multiple=True,
)
_target_weights = flag(
    "--target-weights",
    "FILE",
    "Rows of a vertex and how much it counts as an end. FILE:COLUMN picks a column.",
)
_pairs = shared.together(
    shared.vertices("Only paths that start here.", "Only paths that end here."),
    _cutoffs,
    flag("--source-weights", "FILE", "Rows of a vertex and how much it counts as a start."),
    _target_weights,
    flag("--demand", "FILE", "Rows of an origin, a destination and an amount, or TNTP trips."),
)
_distances_from_each = shared.together(
    _top,
    _exact,
    shared.vertices("Only score this vertex.", "Only count the distances to this vertex."),
    _cutoffs,
    _target_weights,
    flag(
        "--direction",
        "WAY",
        "out, the default, for the distances from each vertex; or in, for those to it.",
        type=click.Choice(["out", "in"]),
        default="out",
    ),
    _plot,
    shared.common,
)


@click.command(cls=Command)
@flag("--edges", None, "Score the edges instead of the vertices.")
@_top
@_exact
@flag("--normalized", None, "Divide by the number of pairs, as NetworkX does.")
@_endpoints
@_pairs
@flag("--decay", "NAME", f"Weigh each pair by a function of its distance d: {DECAY_NAMES}.")
@flag("--samples", "K", "Estimate from K random sources.", type=POSITIVE)
@flag("--epsilon", "E", "Estimate, with every normalised score within E.", type=float)
@flag("--delta", "D", "The chance that --epsilon is missed; 0.05 by default.", type=float)
@_plot
@shared.method
@shared.common
def betweenness(edges: bool, **flags: Any) -> None:
    """Score vertices or edges by the shortest paths through them.

    \b
    Examples:
      semiring betweenness friends.txt --top 10 --plot friends.png
      semiring betweenness streets.csv --cutoff 400 --cutoff 800 --output scores.gexf
      semiring betweenness roads.csv --weight km --edges --demand trips.csv
      semiring betweenness web.txt.gz --directed --samples 256 --seed 1
    """
    if edges and flags["endpoints"]:
        raise click.UsageError("--endpoints is about vertices; leave it out with --edges")
    names = ["exact", "normalized", "samples", "epsilon", "delta", "method", "decay"]
    if flags["decay"] is not None:
        flags["decay"] = find_decay(flags["decay"])
    if edges:
        _score(algorithms.edge_betweenness, "betweenness", flags, names, Result.EDGE_SCORES)
    else:
        _score(algorithms.betweenness, "betweenness", flags, [*names, "endpoints"])


@click.command(cls=Command)
@_top
@_endpoints
@_pairs
@_plot
@shared.common
def stress(**flags: Any) -> None:
    """Count the shortest paths through each vertex, exactly.

    \b
    Examples:
      semiring stress friends.txt --top 10
      semiring stress streets.csv --cutoff 800
    """
    _score(algorithms.stress, "stress", flags, ["endpoints"])


@click.command(cls=Command)
@flag("--scaled", None, "Multiply by the share of the other vertices that are reached.")
@_distances_from_each
def closeness(**flags: Any) -> None:
    """Divide the number of vertices reached by the sum of their distances.

    \b
    Examples:
      semiring closeness friends.txt --top 10
      semiring closeness links.txt --directed --direction in
    """
    _score(algorithms.closeness, "closeness", flags, ["exact", "direction", "scaled"])


@click.command(cls=Command)
@_distances_from_each
def harmonic(**flags: Any) -> None:
    """Sum 1/distance from each vertex to the others.

    \b
    Examples:
      semiring harmonic friends.txt --top 10
      semiring harmonic streets.csv --cutoff 800 --target-weights places.csv:shops
    """
    _score(algorithms.harmonic, "harmonic", flags, ["exact", "direction"])


@click.command("distance-sums", cls=Command)
@flag("--decay f", "NAME", f"The function of a distance d: {DECAY_NAMES}.", required=True)
@flag("--include-self", None, "Let each vertex count for itself too, at distance 0.")
@_distances_from_each
def distance_sums(**flags: Any) -> None:
    """Sum a function of the distance from each vertex to the others.

    \b
    Examples:
      semiring distance-sums streets.csv --decay constant --cutoff 800 --target-weights shops.csv
      semiring distance-sums roads.csv --decay 'exponential(0.1)' --target-weights jobs.csv --include-self
    """
    flags["f"] = find_decay(flags["f"])
    _score(algorithms.distance_sums, "distance_sum", flags, ["f", "exact", "direction", "include_self"])


@click.command(cls=Command)
@_reachable
@_distances_from_each
def eccentricity(**flags: Any) -> None:
    """Give the greatest distance from each vertex.

    It is inf if some vertex is out of reach, unless --reachable is given.

    \b
    Examples:
      semiring eccentricity roads.csv --weight km
      semiring eccentricity roads.csv --weight km --to Rome --to Pisa
    """
    _score(algorithms.eccentricity, "eccentricity", flags, ["exact", "direction", "reachable"])


@click.command(cls=Command)
@flag("--exact", None, "Give a fraction instead of a float.")
@_reachable
@shared.common
def diameter(exact: bool, reachable: bool, **flags: Any) -> None:
    """Give the greatest distance between two vertices.

    It is inf if some vertex cannot reach another, unless --reachable is given.

    \b
    Examples:
      semiring diameter roads.csv --weight km
    """
    with started(flags) as job:
        greatest = algorithms.diameter(job.graph, exact=exact, reachable=reachable, **job.options())
        if greatest == math.inf:
            _note_parts(job, flags, "so the diameter is inf; --reachable gives the greatest finite distance")
        job.write_rows(["diameter"], [[greatest]])


def _score(
    measure: Callable[..., Any],
    name: str,
    flags: dict[str, Any],
    passed_on: list[str],
    result: Result = Result.VERTEX_SCORES,
) -> None:
    """Run `measure`, with the flags in `passed_on` as its arguments, and write a column for each cutoff."""
    with started(flags, result) as job:
        cutoffs = list(dict.fromkeys(flags["cutoff"]))
        request = {flag_name: flags[flag_name] for flag_name in passed_on}
        request.update(sources=job.sources, targets=job.targets, **job.pair_weights(), **job.options())
        if result is Result.EDGE_SCORES and job.outputs.format in GRAPH_FORMATS:
            request["keys"] = job.graph.multigraph  # each parallel edge is written, and needs its own score
        if len(cutoffs) > 1:
            by_cutoff = measure(job.graph, cutoff=cutoffs, **request)
            columns = {f"{name}_{cutoff}": by_cutoff[cutoff] for cutoff in cutoffs}
        else:
            columns = {name: measure(job.graph, cutoff=cutoffs[0] if cutoffs else None, **request)}
        first = next(iter(columns.values()))
        if "endpoints" in flags:  # the other measures depend on distances alone, and not on ties
            job.note_tolerance(first.tolerance)
        if name == "closeness" and not flags["scaled"]:
            flaw = "so a vertex that reaches few others can score highest"
            _note_parts(
                job, flags, flaw + "; --scaled corrects for that, and `semiring harmonic` has no such flaw"
            )
        elif name == "eccentricity" and math.inf in first.values():
            advice = (
                "--reachable gives the greatest finite distances, and --to chooses the vertices that count"
            )
            _note_parts(job, flags, "so some scores are inf; " + advice)
        title = f"edge {name}" if result is Result.EDGE_SCORES else name
        job.plot(first, f"{title} within {cutoffs[0]}" if cutoffs else title)
        job.write_scores(columns)


def _note_parts(job: CommandJob, flags: dict[str, Any], consequence: str) -> None:
    """If some vertex cannot reach another, say so, and what that means for the scores."""
    if not flags["quiet"] and not is_connected(
        job.graph, strengths=flags["strengths"], backend=flags["backend"]
    ):
        fact = "is not strongly connected" if job.graph.directed else "is in parts that no path joins"
        if job.graph.no_through:
            fact = "has pairs that no allowed path joins"
        job.note(f"note: the graph {fact}, {consequence}")


COMMANDS = [betweenness, stress, closeness, harmonic, distance_sums, eccentricity, diameter]
