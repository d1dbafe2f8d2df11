"""A graph's edges for a file or for another library, and the conversions to NetworkX, SciPy and pandas."""

import importlib
from collections.abc import Hashable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.attributes import Attributes, free_names, names_in, taken
from semiring.graphs.edge_tables import EdgeTable, Rows
from semiring.graphs.labels import Labels
from semiring.hints import argument, counted, warn


def missing_extra(package: str, extra: str) -> ModuleNotFoundError:
    """Return the error for an optional dependency that is not installed."""
    advice = f"install it with: pip install 'semiring[{extra}]'"
    return ModuleNotFoundError(f"this needs {package}; {advice}", name=package)


def optional_module(name: str, extra: str) -> ModuleType:
    """Import a module of an optional dependency, or say how to install it."""
    package = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise missing_extra(package, extra) from None


class Exported(NamedTuple):
    """The edges in their order, and after them the loops and the edges of infinite weight."""

    rows: Rows
    attributes: Attributes | None


def exported_rows(table: EdgeTable, size: int, *, directed: bool, multigraph: bool) -> Exported:
    """Return the rows to export.

    Outside a multigraph each pair comes once, because other programs add up repeats or keep the last.
    """
    rows = table.all_rows
    if multigraph or table.left_out is None:
        return Exported(rows, table.attributes)
    lightest = lightest_of_each_pair(rows, size, directed=directed)
    return Exported(rows.take(lightest), taken(table.attributes, lightest))


def warn_of_lost_repeats(table: EdgeTable, kept: Rows, size: int, directed: bool) -> None:
    """Warn if the exported rows, which are `kept`, lack an edge that is more than a copy."""
    rows = table.all_rows
    if len(kept.tails) < len(rows.tails) and (
        table.repeats_add_up or _loses_a_weight(rows, kept, size, directed)
    ):
        warn(
            f"only the lightest of repeated edges is kept, which leaves out "
            f"{counted(len(rows.tails) - len(kept.tails), 'edge')}; to keep each, make the graph with "
            + argument("multigraph", True)
        )


def lightest_of_each_pair(rows: Rows, size: int, *, directed: bool) -> NDArray[np.intp]:
    """Return the lightest of the rows that have the same ends, and the first of equally light ones."""
    order = np.arange(len(rows.tails))
    if rows.weights is not None:
        order = np.argsort(rows.weights.scaled, kind="stable")
        order = order[np.argsort(rows.weights.infinities[order], kind="stable")]
    _, first = np.unique(rows.pair_keys(size, directed)[order], return_index=True)
    return np.sort(order[first])


def _loses_a_weight(rows: Rows, kept: Rows, size: int, directed: bool) -> bool:
    """Whether some row differs in weight from the row that is kept for its pair."""
    if rows.weights is None or kept.weights is None:
        return False
    keys = kept.pair_keys(size, directed)
    order = np.argsort(keys)
    lightest = kept.weights.take(order[np.searchsorted(keys[order], rows.pair_keys(size, directed))])
    same = (lightest.scaled == rows.weights.scaled) & (lightest.infinities == rows.weights.infinities)
    return not same.all()


def networkx_graph(
    nodes: Labels,
    vertex_attributes: Attributes | None,
    edges: Exported,
    keys: Sequence[Hashable] | None,
    weight: Hashable,
    *,
    directed: bool,
    multigraph: bool,
) -> Any:
    """Return the NetworkX graph of the rows."""
    networkx = optional_module("networkx", "networkx")
    if multigraph:
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    else:
        graph = networkx.DiGraph() if directed else networkx.Graph()
    for node in nodes:  # add_nodes_from would take a label like (1, frozendict) for a node and its data
        graph.add_node(node)
    for node, record in zip(nodes, vertex_attributes or (), strict=False):
        graph.nodes[node].update(record)
    rows = edges.rows
    data = [{}] * len(rows.tails) if rows.weights is None else [{weight: x} for x in rows.weights.tolist()]
    if edges.attributes is not None:
        names = free_names(names_in(edges.attributes), {str(weight).casefold()})
        data = [
            known | {names[name]: value for name, value in record.items()}
            for known, record in zip(data, edges.attributes, strict=True)
        ]
    graph.add_edges_from(zip(*_end_labels(nodes, rows), *([] if keys is None else [keys]), data, strict=True))
    return graph


def pandas_frame(nodes: Labels, edges: Exported) -> Any:
    """Return a frame with the columns source, target and, if there are weights, weight; then attributes."""
    pandas, rows = optional_module("pandas", "pandas"), edges.rows
    # pandas would turn the labels 1 and 2.5 into floats, and round a large integer among floats.
    label_type = None if len(set(map(type, nodes))) == 1 else object
    tails, heads = _end_labels(nodes, rows)
    columns = {
        "source": pandas.Series(tails, dtype=label_type),
        "target": pandas.Series(heads, dtype=label_type),
    }
    if rows.weights is not None:
        weights = rows.weights.tolist()
        fits_an_array = set(map(type, weights)) == {float} or (
            set(map(type, weights)) == {int} and rows.weights.scaled.dtype != object
        )
        columns["weight"] = pandas.Series(weights, dtype=None if fits_an_array else object)
    for name, title in free_names(names_in(edges.attributes), {"source", "target", "weight"}).items():
        values = [record.get(name) for record in edges.attributes or ()]
        kinds = set(map(type, values))
        may_round = int in kinds and len(kinds) > 1
        columns[title] = pandas.Series(values, dtype=object if may_round else None)
    return pandas.DataFrame(columns)


def scipy_array(table: EdgeTable, size: int, dtype: Any, *, directed: bool) -> Any:
    """Return the adjacency matrix in CSR form. Each entry is the weight of the lightest edge of its pair."""
    import scipy.sparse

    rows = table.all_rows
    tails, heads, weights = rows.take(lightest_of_each_pair(rows, size, directed=directed))
    exact = [1] * len(tails) if weights is None else weights.tolist()
    wanted = dtype
    if dtype is None:
        whole = weights is None or (weights.kind is int and weights.infinite is None)
        wanted = np.int64 if whole else np.float64
    try:
        values = np.array(exact, dtype=wanted)
    except OverflowError:
        values = None
    may_round = dtype is not None and np.dtype(dtype).kind == "f"
    if values is None or (not may_round and values.tolist() != exact):
        advice = "" if may_round else "; to round them pass " + argument("dtype", wording="dtype=float")
        raise InputError(f"{np.dtype(wanted)} cannot hold the weights exactly" + advice)
    if not directed:
        proper = tails != heads
        tails, heads = np.concatenate([tails, heads[proper]]), np.concatenate([heads, tails[proper]])
        values = np.concatenate([values, values[proper]])
    index = np.int32 if size < 2**31 else np.int64  # parts of `csgraph` take only 32-bit indices
    return scipy.sparse.csr_array((values, (tails.astype(index), heads.astype(index))), shape=(size, size))


def _end_labels(nodes: Labels, rows: Rows) -> tuple[list[Hashable], list[Hashable]]:
    return [nodes[tail] for tail in rows.tails.tolist()], [nodes[head] for head in rows.heads.tolist()]
