"""When method="auto" leaves the sweep."""

import numpy as np
import pytest

from semiring.algorithms import shortest_paths
from semiring.backends.auto import path_sum_costs
from semiring.graphs import Graph


@pytest.fixture
def points_on_a_line(monkeypatch):
    """A function from the largest error in a length to a complete graph of 120 points."""
    monkeypatch.setattr(path_sum_costs, "_CLOSURE_SIZE", 120)
    tails, heads = np.triu_indices(120, 1)
    errors = np.random.default_rng(0).integers
    return lambda largest: Graph.from_arrays(tails, heads, heads - tails + errors(0, largest + 1, len(tails)))


def test_a_dense_metric_goes_to_the_closure(points_on_a_line):
    result = shortest_paths(points_on_a_line(0))
    assert result.method == "elimination"
    assert np.array_equal(result.to_numpy(), abs(np.subtract.outer(range(120), range(120))))


def test_lengths_with_many_short_cuts_go_to_the_sweep(points_on_a_line):
    assert shortest_paths(points_on_a_line(1000)).method == "sweep"


@pytest.mark.parametrize("options", [{"sources": range(100)}, {"backend": "numpy"}, {"memory": "200kB"}])
def test_the_sweep_keeps_the_jobs_that_suit_it(points_on_a_line, options):
    assert shortest_paths(points_on_a_line(0), **options).method == "sweep"
