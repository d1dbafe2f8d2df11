"""A `Recurrence` on a contraction hierarchy.

Elimination regroups the sum over the paths, so it serves the recurrences whose scores are plain sums: each
path adds its weight to its vertices or its edges. The sums are then flows, which are found on the arcs of the
hierarchy and unpacked.
"""

import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.separators.hierarchy import Hierarchy
from semiring.backends.sweeps.recurrence import Recurrence

# The rules are short rational functions. Two different ones do not agree at so large a point.
_AMOUNT, _SIGMA = Fraction(2**127 - 1), Fraction(2**521 - 1)


class Flows(NamedTuple):
    """The weight of the paths that pass `through`, are `starting` at and are `ending` at each position.

    `on_arcs` has the weight that takes any one of the paths that an arc stands for.
    """

    on_arcs: Array
    through: Array
    starting: Array
    ending: Array

    @staticmethod
    def none(hierarchy: Hierarchy) -> "Flows":
        return Flows(np.zeros(hierarchy.num_arcs), *np.zeros((3, hierarchy.tree.size)))


@functools.cache
def scores_are_flows(recurrence: Recurrence) -> bool:
    """Say whether a hierarchy can run this recurrence."""
    are_sums = all(rule(_SIGMA, _AMOUNT) == _SIGMA * _AMOUNT for rule in recurrence[1:] if rule is not None)
    return are_sums and recurrence.path_weight(_AMOUNT, _SIGMA) in (_AMOUNT, _AMOUNT / _SIGMA)


@functools.cache
def divides_by_sigma(recurrence: Recurrence) -> bool:
    """Say whether the paths of a pair share its weight, or each have it. The scores must be flows."""
    assert scores_are_flows(recurrence)
    return bool(recurrence.path_weight(_AMOUNT, _SIGMA) != _AMOUNT)


def scores_of(hierarchy: Hierarchy, flows: Flows, recurrence: Recurrence) -> Array:
    """Return the score of each edge or vertex of the graph, given flows that have been unpacked."""
    assert scores_are_flows(recurrence)
    scores = np.zeros(hierarchy.graph._num_scores(recurrence), flows.on_arcs.dtype)
    if recurrence.edge_score is not None:
        np.add.at(scores, hierarchy.edges, flows.on_arcs[hierarchy.edge_arcs])
        return scores
    rules = recurrence.inner_score, recurrence.source_score, recurrence.target_score
    for rule, amounts in zip(rules, flows[1:], strict=True):
        if rule is not None:
            scores += amounts
    return np.asarray(scores[hierarchy.tree.positions])
