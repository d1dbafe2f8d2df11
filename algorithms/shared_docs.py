"""The parts that many algorithms' docstrings share, written once and copied into each."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_OPTIONS = """
weight : hashable or callable, default "weight"
    The edge attribute that holds the weights of another library's graph, or a function that gives them.
weighted : bool, default True
    If false, every edge has length 1.
strengths : bool, default False
    If true, the weights are strengths: the length of an edge is 1 / weight, and weight 0 means no edge.
tolerance : float, optional
    The relative difference within which two lengths tie. By default it is 1e-10 for floats that look
    computed, and 0 for all other weights.
zero_cycles : {"raise", "infinitesimal"}, default "raise"
    What to do when a cycle of length 0 would make a count infinite. With "infinitesimal", an edge on such a
    cycle is longer than nothing and shorter than any other edge.
no_through : iterable of vertices, optional
    The vertices at which a path may start or end, but which it may not pass. By default they are
    ``graph.no_through``: the zones of a TNTP network, and otherwise none.
backend : str, optional
    The name of the backend. By default it is that of `~semiring.backends.use_backend`, or else "auto".
workers : int, optional
    The number of threads. By default there is one for each core.
progress : bool or callable, optional
    True shows a progress bar. A function is called with the number of sources done and their total.
client : dask.distributed.Client, optional
    A cluster to run on.
memory : int or str, optional
    The most that the result may take, in bytes or as text such as "2GB".
seed : int or numpy.random.Generator, optional
    Fixes the choices of a randomised method.
"""
_TEXTS = {
    "graph": """
graph : Graph or graph-like
    A `~semiring.graphs.Graph`, or anything that `~semiring.graphs.as_graph` converts, such as a NetworkX
    graph or a sparse matrix. For a list of edges, use `~semiring.graphs.Graph.from_edges`.
""",
    "sources": """
sources : iterable of vertices, optional
    The vertices at which paths start. By default, all of them.
""",
    "targets": """
targets : iterable of vertices, optional
    The vertices at which paths end. By default, all of them. A search stops once it has reached them all.
""",
    "table_targets": """
targets : iterable of vertices, optional
    The vertices at which paths end, which become the columns of the result. By default, all of them.
""",
    "table_limits": """
targets : iterable of vertices, optional
    The vertices at which paths end, which become the columns of the result. By default, all of them. A
    search stops once it has reached them all.
cutoff : number, optional
    A pair that is further apart than this has no path. The searches stop there, and the tables are sparse.
""",
    "cutoffs": """
cutoff : number or iterable of numbers, optional
    Only the pairs that are at most this far apart count, and the searches stop there. Several cutoffs share
    one search, and give a dict with the scores for each.
""",
    "pair_weights": """
source_weights, target_weights : mapping or sequence of numbers, optional
    The pair (s, t) counts ``source_weights[s] * target_weights[t]`` times. A dict, a pandas series or a
    frame of vertices and numbers goes by label, and the vertices that it leaves out weigh 0. A list is in the
    order of ``graph.nodes``.
demand : mapping, frame or matrix, optional
    How many times each pair counts: a dict or a pandas series by ``(s, t)``, a dict of dicts, a frame, or a
    dense or sparse matrix in the order of ``graph.nodes``. A frame of pandas, polars or Arrow has columns
    like "origin", "destination" and "amount", and repeated pairs add up. Or it has a column for each target,
    and the sources in its index or its first column. Each entry counts once, in an undirected graph too.
    Other pairs do not count. Without a `cutoff`, demand between vertices that no path joins gives a
    `RuntimeWarning`.
""",
    "decay": """
decay : callable, optional
    The pair (s, t) counts ``decay(d(s, t))`` times, on top of any other weights. The function takes a
    float, or with `exact` a fraction, and returns a number from 0 up. It is compiled as in `distance_sums`.
""",
    "distance_query": """
sources : iterable of vertices, optional
    The vertices to give scores for. By default, all of them.
targets : iterable of vertices, optional
    The vertices whose distances count. By default, all of them. A search stops once it has reached them all.
target_weights : mapping or sequence of numbers, optional
    How many times each target counts. A dict, a pandas series or a frame of vertices and numbers goes by
    label, and the vertices that it leaves out weigh 0. A list is in the order of ``graph.nodes``.
cutoff : number or iterable of numbers, optional
    A vertex that is further away than this is out of reach, and the searches stop there. Several cutoffs
    share one search, and give a dict with the scores for each.
direction : {"out", "in"}, default "out"
    Whether distances are those from the vertex that is scored, or those to it.
""",
    "distance_scores": """
Scores
    A dict with the score of each of the `sources`. For several cutoffs, a dict of those by cutoff.
""",
    "bad_numbers": """
InputError
    If a vertex is unknown, or if a cutoff or the weight of a vertex or a pair is negative or not a number.
""",
    "options": """
**options
    The options that every graph algorithm takes. They are listed under Other Parameters.

Other Parameters
----------------"""
    + _OPTIONS,
    "option_list": _OPTIONS,
    "edge_values": """
The value of each edge: a dict or a pandas series by ``(u, v)``, a sequence in the order of
``graph.edges``, or a function of ``(u, v, weight)``.
""",
    "sweep_method": """
method : {"auto", "sweep", "elimination"}, default "auto"
    "sweep" searches from each source. "elimination" builds a contraction hierarchy and then needs no search.
    "auto" takes it for large graphs with small separators, such as streets.
""",
    "distance_method": """
method : {"auto", "sweep", "elimination", "seidel", "zwick", "two-phase"}, default "auto"
    "sweep" is BFS or Dijkstra's algorithm from each source, after Johnson's reweighting if a length is
    negative. "elimination" builds a contraction hierarchy if the graph has small separators, as streets do,
    and is otherwise the Floyd-Warshall-Kleene algorithm. "auto" takes the sweep except on streets and some
    dense graphs. The others are built on matrix products, and need small integer weights.
""",
    "counting_method": """
method : {"auto", "sweep", "elimination", "seidel", "layers", "clusters", "scaling", "hitting-sets"}
    "sweep" is BFS or Dijkstra's algorithm from each source, after Johnson's reweighting if a length is
    negative. "elimination" is as in `shortest_paths`. The others are built on matrix products, and need
    small integer weights. The default, "auto", takes the sweep except on streets and some dense graphs.
""",
    "lexicographic_method": """
method : {"auto", "sweep", "elimination", "two-phase", "seidel", "layers", "clusters", "scaling"}
    "sweep" is Dijkstra's algorithm from each source, and "elimination" is as in `shortest_paths`. The
    default, "auto", takes the sweep except on streets. The others are built on matrix products, and need
    small integer weights.
""",
    "block_size": """
block_size : int, optional
    The number of sources in a block. By default a block takes some tens of megabytes.
""",
    "negative_cycle": """
NegativeCycleError
    If a source reaches a cycle of negative weight. An undirected edge is a cycle, there and back.
""",
    "zero_cycle": """
ZeroCycleError
    If a source reaches a cycle of weight 0, unless ``zero_cycles="infinitesimal"``.
""",
    "common_errors": """
InputError
    If an argument makes no sense, or names a vertex that is not in the graph.
UnsupportedError
    If the method or backend that was asked for does not exist, or cannot solve this problem.
TooLargeError
    If the result would not fit in memory, or in the `memory` allowed.
""",
    "table_attributes": """
method : str
    The method that ran. It is never "auto".
backend : str
    The backend on which the method ran.
""",
    "table": """
table : str, optional
    The name of the attribute to convert. By default it is "counts" or "unique" if the result has one, and
    "distances" is then the other choice. Where a distance is a pair of totals, "first" and "second" give
    either one as plain numbers.
""",
    "pair": """
u : hashable
    The first vertex, which must be one of the result's sources.
v : hashable
    The last vertex.
""",
    "any_pair": """
u, v : hashable
    The first and the last vertex.
""",
    "not_a_vertex": """
UnknownVertexError
    If the graph has no vertex `u` or `v`.
""",
    "listed_pairs": """
origins, destinations : sequence of vertices
    The first and the last vertex of each pair. They may repeat.
""",
    "bad_pairs": """
InputError
    If the two differ in length, or name a vertex that is not in the graph.
""",
    "unknown_vertex": """
UnknownVertexError
    If `u` is not among the result's sources, or `v` is not among its targets.
""",
}
_PLACEHOLDER = re.compile(r"^( *)%\((\w+)\)s$", re.MULTILINE)


def shared_docs(documented: _Documented) -> _Documented:
    """Replace each line of the form ``%(name)s`` in a docstring by the shared text of that name.

    ``%(options)s`` starts a new section, so it must come last among the parameters.
    """
    if documented.__doc__ is not None:  # python -OO drops docstrings
        documented.__doc__ = _PLACEHOLDER.sub(
            lambda line: textwrap.indent(_TEXTS[line[2]].strip(), line[1]), documented.__doc__
        )
    return documented
