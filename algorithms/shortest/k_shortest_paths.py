"""The k shortest paths between two vertices that repeat no vertex. The algorithm is in yen.py."""

import sys
from collections.abc import Hashable
from itertools import islice, takewhile
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.inputs.cutoffs import Cutoff, read_cutoff
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.yen import simple_paths_in_order
from semiring.graphs.graph import position
from semiring.hints import argument
from semiring.scalars import check_int

_BYTES_PER_VERTEX_OF_A_PATH = 270
"""A vertex of a path that was found takes a place in some lists and in a dict, and starts a branch."""


@shared_docs
def k_shortest_paths(
    graph: Any, u: Hashable, v: Hashable, k: int, *, cutoff: Cutoff = None, **options: Unpack[Options]
) -> list[tuple[Any, list[Any]]]:
    """List the `k` shortest paths from `u` to `v` that repeat no vertex, from the shortest up.

    Weights may have either sign, and are added and compared exactly, so `tolerance` applies only to the
    `cutoff`. Cycles of weight 0 do no harm. `progress` counts paths. The backend finds the distances to `v`,
    and the rest of the work runs in the calling thread.

    Parameters
    ----------
    %(graph)s
    u : hashable
        The first vertex.
    v : hashable
        The last vertex.
    k : int
        The number of paths.
    cutoff : number, optional
        Only the paths that are at most this long are listed.
    %(options)s

    Returns
    -------
    list of tuple
        The length and the list of vertices of each path. There are fewer than `k` if no more exist. In a
        multigraph the same vertices come once for each choice of parallel edges. Paths of equal length come
        in an order that is the same on every run and every backend.

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    See Also
    --------
    all_pairs : With `~semiring.KShortest`, the lengths of the shortest walks, which may repeat vertices.

    References
    ----------
    J. Y. Yen, "Finding the K shortest loopless paths in a network", Management Science 17(11), 1971.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> roads = Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.5)])
    >>> k_shortest_paths(roads, "a", "c", 3)
    [(0.3, ['a', 'b', 'c']), (0.5, ['a', 'c'])]
    """
    k = check_int(k, "k", 0)
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, None if cutoff is None else settings)
    source, target, longest = position(graph, u), position(graph, v), read_cutoff(network, cutoff)
    if source != target:
        source = int(network.starts(np.array(source)))
    paths = simple_paths_in_order(network, source, target, settings)
    if longest is not None:
        paths = takewhile(lambda path: path[0] <= longest, paths)
    budget = settings.budget("the paths so far", "pass " + argument("k", wording="a smaller k"))
    found, num_vertices = [], 0
    with settings.runner.reporting(k, "paths") as advance:
        for length, vertices in islice(paths, min(k, sys.maxsize)):
            num_vertices += len(vertices)
            budget.check(_BYTES_PER_VERTEX_OF_A_PATH * num_vertices)
            found.append((network.decoder.decode(length), network.labels(vertices)))
            advance(1)
    return found
