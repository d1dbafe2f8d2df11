"""The walks whose labels match a pattern, as all the walks of the product of the graph and an acceptor."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from semiring import Semiring
from semiring.algorithms.acceptors.acceptor import Acceptor, determinised
from semiring.algorithms.acceptors.patterns import pattern_acceptor
from semiring.algorithms.acceptors.product import Product, product, warn_of_unlike_labels
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.inputs.all_edges import labelled_arcs
from semiring.algorithms.inputs.edge_values import Values
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.integer_values import ScaledValues
from semiring.algorithms.inputs.options import Settings
from semiring.backends.primitives import Array, concatenate, nonzero_mask, ones_vector
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table
from semiring.hints import argument, first_few, warn
from semiring.scalars import short_repr


@runtime_checkable
class Language(Protocol):
    """What `all_pairs` needs of an `Automaton`."""

    def _as_pattern(self) -> Acceptor: ...


class Matches(NamedTuple):
    """Where the walks of the user's graph lie in the product.

    Those from source i that match and end at target j are the walks from vertex i to the vertex `ends[j]`.
    The vertices from `first_sink` up only collect walks, and are no steps of them.
    """

    ends: Array
    first_sink: int


def matching_walks(
    graph: Graph,
    semiring: Semiring,
    values: Values | None,
    labels: Values | None,
    pattern: str | Language | None,
    sources: Array,
    targets: Array,
    settings: Settings,
) -> tuple[SemiringGraph, Matches]:
    """Return the product graph, whose vertices carry the labels of those of `graph` that they stand for."""
    if labels is None or pattern is None:
        raise InputError(
            argument("labels") + " gives each edge a label, and " + argument("pattern") + " says which "
            "sequences of labels a walk may have; pass both or neither"
        )
    deterministic = _deterministic(pattern)
    valued, arc_labels = labelled_arcs(graph, semiring, values, labels, settings.listing_of(graph))
    whole = SemiringGraph.of_edges(valued, semiring).obeying_no_through()
    graph, table = whole.network.graph, edge_table(whole.network.graph)
    arc_labels = [*arc_labels, *[None] * (graph.num_edges - len(arc_labels))]
    walks = Acceptor.of(graph.num_nodes, table.tails, table.heads, arc_labels, sources, targets)
    if isinstance(pattern, str):
        walks = _with_labels_as_text(walks)
        _warn_of_unknown_labels(walks, deterministic)
    else:
        warn_of_unlike_labels(walks, deterministic)
    is_open = nonzero_mask(whole.values)
    advice = "pass a simpler " + argument("pattern") + " or fewer " + argument("sources")
    budget = settings.budget("the product of the graph and the pattern", advice)
    paired = product(walks.with_arcs(is_open), deterministic, budget, settings.backend)
    scaled = whole.scaled.take(np.flatnonzero(is_open)[paired.left_arcs])
    return _with_an_end_for_each_target(graph, paired, scaled, walks.final_positions, targets)


def _deterministic(pattern: str | Language) -> Acceptor:
    """With more than one path for some word, a walk would count once for each way to match it."""
    if isinstance(pattern, str):
        return pattern_acceptor(pattern)
    if isinstance(pattern, Language):
        return determinised(pattern._as_pattern())
    raise InputError(
        argument("pattern", wording="pattern")
        + f' must be text, such as "walk/(bus|walk)*", or an Automaton, not {short_repr(pattern)}'
    )


def _with_labels_as_text(acceptor: Acceptor) -> Acceptor:
    """A pattern is text, so its label 7 must match the number 7 on an edge."""
    texts: list[Hashable] = [None if label is None else str(label) for label in acceptor.labels]
    alphabet = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    codes = np.array([alphabet[text] for text in texts])
    return replace(acceptor, codes=codes[acceptor.codes], alphabet=alphabet)


def _warn_of_unknown_labels(walks: Acceptor, pattern: Acceptor) -> None:
    unknown = [label for label in pattern.labels if label not in walks.alphabet]
    if unknown and len(walks.labels) > 1:
        warn(
            f"the pattern names {first_few(unknown, 5)}, which no edge carries; "
            f"the edges have the labels {first_few(walks.labels[1:], 10)}"
        )


def _with_an_end_for_each_target(
    graph: Graph, paired: Product, scaled: ScaledValues, columns: Array, targets: Array
) -> tuple[SemiringGraph, Matches]:
    """Make the product a graph in which one vertex ends all the matching walks to a target.

    That is the target's final state if it has exactly one. Otherwise it is a new sink, which an edge of value
    one joins to each such state. `columns` holds the position of each vertex of `graph` among the `targets`.
    """
    states, final = paired.acceptor, paired.acceptor.final
    final_columns = columns[paired.left_states[final]]
    needs_sink = np.bincount(final_columns, minlength=len(targets)) != 1
    ends = np.empty(len(targets), np.int64)
    ends[final_columns] = final
    ends[needs_sink] = states.size + np.arange(np.count_nonzero(needs_sink))
    joined = needs_sink[final_columns]
    tails = np.concatenate([states.tails, final[joined]])
    heads = np.concatenate([states.heads, ends[final_columns[joined]]])
    values = concatenate([scaled.values, ones_vector(int(np.count_nonzero(joined)), scaled.semiring)])
    vertices = np.concatenate([paired.left_states, targets[needs_sink]])
    nodes: tuple[Any, ...] = tuple(map(graph.nodes.__getitem__, vertices.tolist()))
    network = IntegerGraph(Graph(nodes, directed=True, multigraph=True, _table=EdgeTable(tails, heads, None)))
    return SemiringGraph(network, scaled._replace(values=values)), Matches(ends, states.size)
