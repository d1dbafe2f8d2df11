"""Scores under the user's own keys, with a record of how they were found."""

from collections.abc import Iterable
from typing import Any

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.results import Scores


def labelled(network: IntegerGraph, items: Iterable[tuple[Any, Any]], backend: str) -> Scores:
    """Return pairs of a key and its score as `Scores`."""
    scores = Scores(items)
    vars(scores).update(tolerance=network.tolerance, backend=backend)
    return scores
