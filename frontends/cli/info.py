"""What `semiring info` reports."""

from typing import Any

import numpy as np

from semiring.backends.primitives import check_room_for_scipy
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table


def facts_about(graph: Graph) -> dict[str, Any]:
    """Return the sizes, degrees, components and range of weights of `graph`, by name."""
    check_room_for_scipy()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    table, size = edge_table(graph), graph.num_nodes
    facts: dict[str, Any] = {
        "vertices": size,
        "edges": graph.num_edges,
        "directed": graph.directed,
        "weighted": graph.weighted,
        "repeats_merged": table.merged_repeats,
        "loops_ignored": table.ignored_loops,
    }
    degrees = np.bincount(table.tails, minlength=size) + np.bincount(table.heads, minlength=size)
    facts["isolated_vertices"] = int((degrees == 0).sum())
    facts["largest_degree"] = int(degrees.max(initial=0))
    adjacency = coo_array((np.ones(graph.num_edges), (table.tails, table.heads)), shape=(size, size)).tocsr()
    kinds = {"component": "weak"}
    if graph.directed:
        kinds["strong_component"] = "strong"
    for name, connection in kinds.items():
        count, component_of = connected_components(adjacency, connection=connection)
        facts[f"{name}s"] = int(count)
        facts[f"largest_{name}"] = int(np.bincount(component_of).max(initial=0))
    if table.weights is not None and graph.num_edges:
        facts["least_weight"] = table.weights.restore(table.weights.scaled.min())
        facts["greatest_weight"] = table.weights.restore(table.weights.scaled.max())
    return facts
