"""One test that runs on each backend: swapping the backend changes the time and never the answer."""

import math

import pytest

from semiring import Counting, count_shortest_paths
from semiring.graphs import grid
from semiring.testing import backend_fixture

backend = backend_fixture(Counting())


def test_paths_across_a_grid(backend):
    result = count_shortest_paths(grid(40, 40), sources=[(0, 0)])
    assert result.backend == backend
    assert result.count((0, 0), (39, 39)) == math.comb(78, 39)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__, "-v", "-p", "no:cacheprovider"]))
