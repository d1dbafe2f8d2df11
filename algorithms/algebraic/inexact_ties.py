"""Sums over pairs (length, value) where lengths tie within a tolerance or zero cycles are infinitesimal.

Such ties are not those of a semiring, so the sums are found as sums over shortest paths.
"""

from dataclasses import replace
from typing import NamedTuple

from semiring import Lex, MinPlus
from semiring.algorithms.algebraic.methods import Sums, paired_rows
from semiring.algorithms.inputs.length_decoders import ScaledDecoder
from semiring.algorithms.inputs.semiring_graph import SemiringGraph
from semiring.algorithms.options import Settings
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import Array, is_builtin_instance
from semiring.errors import UnsupportedError, ZeroCycleError
from semiring.graphs.weights import Weights
from semiring.hints import argument, message_of
from semiring.user_warnings import warn


class InexactSums(NamedTuple):
    walks: SemiringGraph
    method: str
    sums: Sums


def sums_with_inexact_ties(
    walks: SemiringGraph, sources: Array, settings: Settings, method: str
) -> InexactSums | None:
    """The sums, or `None` if only equal lengths tie, and the semiring's own arithmetic decides."""
    semiring = walks.semiring
    if not (is_builtin_instance(semiring, Lex) and is_builtin_instance(semiring.first, MinPlus)):
        if settings.tolerance and isinstance(semiring, Lex):
            raise UnsupportedError(
                f"a tolerance applies to lengths, and the first part of {walks.scaled.original!r} is not "
                "MinPlus(); pass " + argument("tolerance", 0)
            )
        return None
    lengths, second = walks.parts()
    network, decoder = lengths.as_integer_graph(), lengths.scaled.decoders
    weights = decoder.weights if isinstance(decoder, ScaledDecoder) else Weights(network.edge_lengths, 1, int)
    if isinstance(decoder, ScaledDecoder) and decoder.unit < 0 and settings.tolerance is None:
        settings = replace(settings, tolerance=0.0)  # longest paths are searched with negative lengths
    network = network.with_ties(weights, settings)
    problem = ShortestPathProblem(network, sources, settings, second.semiring, second.scaled.values)
    asked = bool(settings.tolerance) or settings.zero_cycles != "raise"
    try:
        if not problem.has_inexact_ties:
            return None
        if method not in ("auto", "sweep", "elimination"):
            raise UnsupportedError(
                f'method "{method}" ties only equal lengths; use '
                + argument("method", "sweep", wording='method="sweep"')
            )
    except (ZeroCycleError, UnsupportedError) as error:
        if asked:
            raise
        warn("the default tolerance does not apply: " + message_of(error))
        return None
    found = solve(problem, "sweep" if method == "auto" else method)
    assert found.sums is not None
    walks = replace(walks, network=replace(walks.network, tolerance=network.tolerance))
    return InexactSums(walks, found.method, Sums(paired_rows(found.distances, found.sums), found.backend))
