"""Lengths from weights that are strengths: the length is 1 / strength, and strength 0 is no edge."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from semiring.algorithms.inputs.edge_listing import Listing, positions_by_ends
from semiring.algorithms.inputs.tolerance import looks_computed, tolerance_for
from semiring.backends.primitives import Budget, objects
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_tables import Rows
from semiring.graphs.graph import assemble, describe_edge, edge_table
from semiring.graphs.weights import Weights, exact_weights, integer_array
from semiring.hints import argument, warn
from semiring.scalars import short_repr

_MOST_EXACT_BITS = 2048
"""The most bits that a common denominator may have without `tolerance=0`. The strengths 1 to 1,400 fit."""
_FIXED_POINT_BITS = 256
_FIXED_POINT_TOLERANCE = 2.0**-220
"""This is far above the rounding error of any path whose lengths have `_FIXED_POINT_BITS` bits."""


def lengths_from_strengths(
    graph: Graph, tolerance: float | None, memory: int | None, as_fractions: bool
) -> tuple[Graph, Listing, float]:
    """Return the graph of lengths, the positions of its edges in `graph`, and its default tolerance.

    `as_fractions` says that the user will see sums of the lengths as fractions, which show any rounding.
    """
    table = edge_table(graph)
    rows = table.all_rows
    if rows.weights is None:
        return graph, Listing.of(graph), 0.0
    _require_finite_from_zero(graph, rows, rows.weights)
    absent = rows.weights.scaled == 0
    budget = Budget(
        memory, "exact reciprocals of these strengths", "pass a " + argument("tolerance") + " above 0"
    )
    present, default_tolerance = _reciprocals(
        rows.weights.take(~absent), tolerance == 0, as_fractions, budget
    )
    scaled = np.zeros(len(absent), present.scaled.dtype)
    scaled[~absent] = present.scaled
    lengths = replace(present, scaled=scaled, infinite=absent.astype(np.int8))
    derived = assemble(
        graph.nodes,
        rows.tails,
        rows.heads,
        lengths,
        directed=graph.directed,
        multigraph=graph.multigraph,
        repeats_add_up=table.repeats_add_up,
        two_way=table.two_way,
    )
    if graph.multigraph:
        positions = np.flatnonzero(~absent[: graph.num_edges])
    else:
        positions = positions_by_ends(graph, edge_table(derived).rows)
    return derived, Listing(graph, positions), default_tolerance


def _require_finite_from_zero(graph: Graph, rows: Rows, strengths: Weights) -> None:
    bad = np.flatnonzero((strengths.scaled < 0) | (strengths.infinities != 0))[:1]
    if len(bad):
        edge = describe_edge(graph.nodes[rows.tails[bad[0]]], graph.nodes[rows.heads[bad[0]]], graph.directed)
        raise InputError(
            f"{edge} has strength {short_repr(strengths.take(bad).tolist()[0])}, and a strength must be "
            "finite and from 0 up; correct it, or leave out "
            + argument("strengths", True)
            + " if the weights are lengths"
        )


def _reciprocals(
    strengths: Weights, must_be_exact: bool, as_fractions: bool, budget: Budget
) -> tuple[Weights, float]:
    """Return 1 / strength for each positive strength, and the tolerance that its rounding calls for.

    The reciprocals are exact fractions, or fixed-point numbers where the fractions would need too long a
    common denominator. Those of computed strengths are floats, which are quicker, if that does not show.
    """
    if not must_be_exact and not as_fractions and looks_computed(strengths):
        with np.errstate(over="ignore"):
            floats = 1 / np.array(strengths.tolist())
        if floats.dtype.kind == "f" and np.isfinite(floats).all():
            lengths = exact_weights(floats, str)
            return lengths, tolerance_for(lengths, None)
    kind = Fraction if strengths.kind is Fraction else float
    tolerance = tolerance_for(strengths, None)
    distinct, inverse = np.unique(strengths.scaled, return_inverse=True)
    divisors, denominator = distinct.tolist(), 1
    for divisor in divisors:
        denominator = math.lcm(denominator, divisor)
        if denominator.bit_length() > _MOST_EXACT_BITS:
            if not must_be_exact and kind is float:
                if as_fractions:
                    warn(
                        f"the reciprocals of so many different strengths are rounded to {_FIXED_POINT_BITS} "
                        "bits, so the fractions are not exact; pass " + argument("tolerance", 0)
                    )
                scale = 1 << (_FIXED_POINT_BITS + divisors[-1].bit_length())
                rounded = objects(scale * strengths.scale // divisor for divisor in divisors)
                return Weights(rounded[inverse], scale, kind), tolerance or _FIXED_POINT_TOLERANCE
            budget.check(denominator.bit_length() // 8 * len(inverse))
    exact = integer_array([denominator // divisor * strengths.scale for divisor in divisors])
    return Weights(exact[inverse], denominator, kind), tolerance
