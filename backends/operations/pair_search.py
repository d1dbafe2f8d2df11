"""Searches between single pairs of vertices, on the backend that was named or chosen."""

from semiring.backends.auto.compiling import PAIR_SEARCH, Access, claim
from semiring.backends.auto.unit_costs import INTERPRETED_STEP
from semiring.backends.registry import get_backend, report_fallback, resolve_backend
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList


def bidirectional_search(graph: EdgeList, backend: str | None, steps: float) -> BidirectionalSearch | None:
    """Prepare searches between pairs, or return `None` if they cannot serve this graph.

    `steps` is about how many arcs all the searches will follow, and decides whether compiling pays. The
    reference runs if the backend has no search of its own, or if the lengths do not fit its words.
    """
    if not BidirectionalSearch.serves(graph):
        return None
    chosen = resolve_backend(backend)
    if chosen is None and claim(PAIR_SEARCH, steps * INTERPRETED_STEP) is Access.ANY:
        chosen = get_backend("numba")
    search = (chosen and chosen._bidirectional_search(graph)) or BidirectionalSearch(graph)
    report_fallback(backend, search.backend, "the search between pairs")
    return search
