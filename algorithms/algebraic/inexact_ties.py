"""Sums over pairs (length, value) where lengths tie within a tolerance or zero cycles are infinitesimal.

Such ties are not those of any semiring, so the sums are found as sums over shortest paths.
"""

from dataclasses import replace

from semiring import Lex, MinPlus
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.inputs.length_decoders import ScaledDecoder
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.shortest.methods import USE_THE_SWEEP
from semiring.algorithms.shortest_core.problem import ShortestPathProblem
from semiring.backends.primitives import Array, is_builtin_instance
from semiring.errors import UnsupportedError, ZeroCycleError
from semiring.graphs.weights import Weights
from semiring.hints import argument, message_of, warn


def problem_with_inexact_ties(
    graph: SemiringGraph, sources: Array, settings: Settings, method: str
) -> ShortestPathProblem | None:
    """Return the shortest-path problem to solve, or `None` if only equal lengths tie.

    If `method` or a cycle of length 0 rules out such ties, that is an error where the user asked for them.
    Where they only come from the default tolerance, it is a warning.
    """
    semiring = graph.semiring
    if not (is_builtin_instance(semiring, Lex) and is_builtin_instance(semiring.first, MinPlus)):
        if settings.tolerance and isinstance(semiring, Lex):
            raise UnsupportedError(
                f"a tolerance applies to lengths, and the first part of {graph.scaled.original!r} is not "
                "MinPlus(); pass " + argument("tolerance", 0)
            )
        return None
    lengths, second = graph.parts()
    network, decoder = lengths.as_integer_graph(), lengths.scaled.decoder
    weights = decoder.weights if isinstance(decoder, ScaledDecoder) else Weights(network.edge_lengths, 1, int)
    if isinstance(decoder, ScaledDecoder) and decoder.unit < 0 and settings.tolerance is None:
        settings = replace(settings, tolerance=0.0)  # longest paths are searched with negative lengths
    network = network.with_ties(weights, settings)
    problem = ShortestPathProblem(network, sources, settings, second.semiring, second.values)
    try:
        if not problem.has_inexact_ties:
            return None
        if method not in ("auto", "sweep", "elimination"):
            raise UnsupportedError(f'method "{method}" ties only equal lengths; ' + USE_THE_SWEEP)
    except (ZeroCycleError, UnsupportedError) as error:
        if settings.tolerance or settings.zero_cycles != "raise":
            raise
        warn("the default tolerance does not apply: " + message_of(error))
        return None
    return problem
