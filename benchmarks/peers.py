"""The same jobs in other libraries. Each builds its graph outside the timed function that it returns."""

from collections.abc import Callable
from functools import partial

import igraph
import networkit
import numpy as np
import pymetis
import routingkit_cch
import rustworkx
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.suite import Sample

Jobs = dict[str, Callable[[], object]]


def as_rustworkx(sample: Sample, weights: np.ndarray | None = None):
    graph = rustworkx.PyDiGraph() if sample.directed else rustworkx.PyGraph()
    graph.add_nodes_from(range(sample.size))
    payloads = [1.0] * len(sample.ends) if weights is None else weights.astype(float).tolist()
    graph.add_edges_from([(u, v, w) for (u, v), w in zip(sample.ends.tolist(), payloads, strict=True)])
    return graph


def as_igraph(sample: Sample, weights: np.ndarray | None):
    graph = igraph.Graph(sample.size, sample.ends.tolist(), directed=sample.directed)
    return graph, None if weights is None else weights.astype(float).tolist()


def as_networkit(sample: Sample, weights: np.ndarray | None):
    graph = networkit.Graph(sample.size, weighted=weights is not None, directed=sample.directed)
    for number, (u, v) in enumerate(sample.ends.tolist()):
        graph.addEdge(u, v, 1.0 if weights is None else float(weights[number]))
    return graph


def routingkit_preparation(sample: Sample) -> Callable[[], tuple]:
    """Return a job that gives RoutingKit's hierarchy and metric for a directed graph.

    RoutingKit's own good order needs coordinates, so the order comes from METIS.
    """
    (tails, heads), lengths = sample.ends.T.tolist(), sample.lengths.tolist()

    def prepare():
        pattern = sparse.coo_array((np.ones(len(tails), bool), tuple(sample.ends.T)), (sample.size,) * 2)
        pattern = (pattern + pattern.T).tocsr()
        order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(pattern.indptr, pattern.indices))
        hierarchy = routingkit_cch.CCH(list(order), tails, heads, False)
        return hierarchy, routingkit_cch.CCHMetric(hierarchy, lengths)

    return prepare


def betweenness_jobs(sample: Sample, weights: np.ndarray | None) -> Jobs:
    (graph, listed), kit = as_igraph(sample, weights), as_networkit(sample, weights)
    jobs: Jobs = {
        "igraph": lambda: graph.betweenness(weights=listed),
        "NetworKit": lambda: (
            np.array(networkit.centrality.Betweenness(kit).run().scores()) / (2 - sample.directed)
        ),
    }
    if weights is None:
        rust = as_rustworkx(sample)
        jobs["rustworkx"] = lambda: list(rustworkx.betweenness_centrality(rust, normalized=False).values())
    return jobs


def distance_jobs(sample: Sample, weights: np.ndarray | None) -> Jobs:
    """Where a library gives no array, turning its lists into one is left out of its time."""
    (graph, listed), kit = as_igraph(sample, weights), as_networkit(sample, weights)
    entries = np.ones(len(sample.ends)) if weights is None else weights.astype(float)
    matrix = sparse.csr_array((entries, tuple(sample.ends.T.astype(np.int32))), shape=(sample.size,) * 2)
    rust = as_rustworkx(sample, weights)
    jobs: Jobs = {
        "igraph": lambda: graph.distances(weights=listed),
        "NetworKit": lambda: networkit.distance.APSP(kit).run().getDistances(asarray=True),
        "SciPy": partial(csgraph.shortest_path, matrix, directed=sample.directed, unweighted=weights is None),
    }
    if weights is None:
        jobs["rustworkx"] = lambda: rustworkx.distance_matrix(rust, null_value=np.inf)
    elif sample.size <= 1200:
        jobs["rustworkx"] = lambda: rustworkx.floyd_warshall_numpy(rust, weight_fn=float)
    return jobs
