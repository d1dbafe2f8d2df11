"""Scores of vertices and edges, in the user's labels."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from semiring.algorithms.inputs.cutoffs import Cutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array, Ran, objects
from semiring.graphs.graph import has_ordered_pairs
from semiring.html_tables import html_table


class Scores(dict[Any, Any]):
    """A dict that holds a score for each vertex or edge. `betweenness` returns one.

    The result for several cutoffs is one too, and holds the `Scores` for each cutoff.

    Attributes
    ----------
    tolerance : float
        The relative difference within which two lengths tied. It is 0 if only equal lengths did.
    method : str
        The method that ran. It is never "auto".
    backend : str
        The backend that ran the searches.
    samples : int or None
        The number of random sources or, if `method` is "bidirectional", of random pairs that the scores were
        estimated from. It is `None` if they are not estimates.
    epsilon : float or None
        The bound on the error of every normalised score, which fails with probability at most ``delta``.
        It is 0 if a bound was asked for and the scores are exact. It is `None` if they are exact anyway, or
        if no bound is known.

    Examples
    --------
    >>> from semiring.algorithms import betweenness
    >>> from semiring.graphs import Graph
    >>> graph = Graph.from_edges([("a", "b"), ("b", "c")])
    >>> scores = betweenness(graph)
    >>> scores["b"], scores.tolerance
    (1.0, 0.0)
    """

    tolerance: float = 0.0
    method: str = ""
    backend: str = ""
    samples: int | None = None
    epsilon: float | None = None
    _by_edge: list[Any] | None = None  # the score of each of the graph's edges, unless those are the keys

    def to_numpy(self) -> Array:
        """Copy the scores into a NumPy array.

        Returns
        -------
        numpy.ndarray
            The scores in the order of the graph's ``nodes`` or ``edges``, with an entry for each parallel
            edge. For some ``sources``, or the ``top`` vertices, it has theirs, in their order. For several
            cutoffs it has a row for each. Fractions, and integers that no machine type holds, stay Python
            objects.
        """
        values = list(self.values()) if self._by_edge is None else self._by_edge
        if values and isinstance(values[0], Scores):
            return np.stack([scores.to_numpy() for scores in values])
        kinds = set(map(type, values))
        if kinds == {int} and max(map(abs, values)) < 2**63:
            return np.array(values, np.int64)
        if kinds <= {int, float} and all(abs(value) <= 2**53 for value in values if type(value) is int):
            return np.array(values, float)
        return objects(values)

    def _repr_html_(self) -> str:
        """Show the first and the last scores in a notebook."""
        is_nested = bool(self) and isinstance(next(iter(self.values())), Scores)
        columns = dict(self) if is_nested else {"score": self}
        tables = list(columns.values())
        keys = list(tables[0])
        ties = f", with ties within {self.tolerance:g}" if self.tolerance else ""
        return html_table(
            f"Scores: {len(keys):,}{ties}", keys, list(columns), lambda row, column: tables[column][keys[row]]
        )


class _UndirectedEdgeScores(Scores):
    """Scores of edges that can be indexed with their ends in either order.

    `get` and `in` know only the keys that are listed, so code that adds up both orders counts an edge once.
    This is no `__missing__`, because pandas' `map` would then raise for an absent key and not give NaN.
    """

    def __getitem__(self, edge: Any) -> Any:
        if edge not in self and isinstance(edge, tuple) and len(edge) > 1:
            reverse = (edge[1], edge[0], *edge[2:])
            if reverse in self:
                edge = reverse
        return super().__getitem__(edge)


def labelled_scores(
    network: IntegerGraph, items: Iterable[tuple[Any, Any]], ran: Ran, *, by_edge: list[Any] | None = None
) -> Scores:
    """Return pairs of a key and its score as `Scores`. Those of edges come with a list `by_edge`."""
    is_undirected = by_edge is not None and not has_ordered_pairs(network.graph)
    scores = _UndirectedEdgeScores(items) if is_undirected else Scores(items)
    scores.tolerance, scores.method, scores.backend = network.tolerance, ran.method, ran.backend
    if by_edge is not None and by_edge != list(scores.values()):
        scores._by_edge = by_edge
    return scores


def by_cutoff(cutoffs: Cutoffs, runs: list[Scores]) -> Scores:
    """Return what the user asked for, given the scores for each distinct cutoff, or for all pairs."""
    if cutoffs.places is None:
        return runs[0]
    # Cutoffs that amount to the same whole length must not share one dict, which the user may change.
    several = Scores((cutoff, copy.copy(runs[place])) for cutoff, place in cutoffs.places.items())
    vars(several).update({name: value for name, value in vars(runs[0]).items() if name != "_by_edge"})
    return several
