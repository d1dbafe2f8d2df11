"""Searches between single pairs of vertices, on the backend that was named or chosen."""

from collections.abc import Callable

from semiring.backends.auto.compiling import PAIR_SEARCH, attempt, claim
from semiring.backends.auto.unit_costs import INTERPRETED_STEP
from semiring.backends.registry import get_backend, report_fallback, resolve_backend
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList


def bidirectional_search(
    graph: EdgeList,
    backend: str | None,
    steps: float,
    trial: Callable[[BidirectionalSearch], object] = lambda search: search.distance(0, 0),
) -> BidirectionalSearch | None:
    """Prepare searches between pairs, or return `None` if they cannot serve this graph.

    `steps` is about how many arcs all the searches will follow, and decides whether kernels pay. The `trial`
    briefly calls each method that the job needs, which shows whether its kernel is compiled. The reference
    runs if the backend has no search of its own, or if the lengths do not fit its words.
    """
    if not BidirectionalSearch.serves(graph):
        return None

    def compiled() -> BidirectionalSearch | None:
        if search := get_backend("numba")._bidirectional_search(graph):
            trial(search)
        return search

    if (named := resolve_backend(backend)) is not None:
        search = named._bidirectional_search(graph)
    else:
        search = attempt(claim(PAIR_SEARCH, steps * INTERPRETED_STEP), compiled)
    search = search or BidirectionalSearch(graph)
    report_fallback(backend, search.backend, "the search between pairs")
    return search
