"""Distances within an additive error. The algorithm is in small_weights/methods/additive.py."""

from collections.abc import Callable
from typing import Any, Unpack

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.errors import InputError
from semiring.hints import argument
from semiring.scalars import short_repr


@shared_docs
def approximate_distances(
    graph: Any, error: Callable[[Any], Any], *, sources: Vertices = None, **options: Unpack[Options]
) -> ShortestPaths:
    """Estimate each distance d by a number from d to d + error(d).

    The weights must be small and positive. The method is randomised: the probability that any estimate is too
    high is below 1e-9. `shortest_paths` is exact, and usually quicker. For that guarantee, the hitting sets
    hold every vertex until the paths have about 80 edges, so shorter distances are exact.

    This is Theorem 4.1 of [1]_, except that the error is at most `error` itself and not a multiple of it.

    Parameters
    ----------
    %(graph)s
    error : callable
        A function that gives the additive error allowed at each distance, such as ``lambda d: d**0.5``.
    %(sources)s
    %(options)s

    Returns
    -------
    ShortestPaths
        Its distances are the estimates, and its ``path`` gives a path that is no longer than the estimate. It
        cannot list all shortest paths.

    Raises
    ------
    %(common_errors)s

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 4.

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> 38 <= approximate_distances(grid(20, 20), lambda d: d**0.5, seed=0).distance((0, 0), (19, 19)) <= 44
    True
    """
    from semiring.algorithms.small_weights.methods.additive import estimate

    if not callable(error):
        raise InputError(
            argument("error", wording="error")
            + f" must be a function of the distance, such as lambda d: 2, not {short_repr(error)}"
        )
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph)
    return estimate(ShortestPathProblem(network, network.sources(sources), settings), error)
