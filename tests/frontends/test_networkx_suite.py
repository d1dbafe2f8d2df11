"""NetworkX's own tests, run on the backend.

They need other functions too, so NetworkX may fall back on its own code. A backend that declined every call
would then pass, which is why the calls that it completes are counted.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from semiring.frontends import networkx_backend
from semiring.frontends.networkx_backend.conventions import FROM_NETWORKX_3_7

MODULES = [
    "centrality.tests.test_betweenness_centrality",
    "centrality.tests.test_betweenness_centrality_subset",
    "bipartite.tests.test_centrality",
    "centrality.tests.test_closeness_centrality",
    "centrality.tests.test_harmonic_centrality",
    "centrality.tests.test_percolation_centrality",
    "community.tests.test_centrality",
    "community.tests.test_divisive",
    "tests.test_dag",
    "tests.test_distance_measures",
    "tests.test_efficiency",
    "tests.test_simple_paths",
    "tests.test_vitality",
    "tests.test_wiener",
    "shortest_paths.tests.test_dense",
    "shortest_paths.tests.test_dense_numpy",
    "shortest_paths.tests.test_generic",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
]
DELIBERATE_FAILURES = {
    # It expects an equal share for each predecessor, where the definition gives one to each path.
    "TestEdgeSubsetBetweennessCentrality::test_diamond_multi_path",
    # These expect rounding to part two eccentricities that are both 0.9, since one of them is 0.2 + 0.7.
    "TestWeightedDistance::test_center_weight_attr",
    "TestWeightedDistance::test_bound_center_weight_attr",
}
CALLS_COMPLETED = 550  # with NetworkX 3.6.1


@pytest.mark.slow
def test_networkx_tests_run_on_the_backend(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NETWORKX_")}
    search_path = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment |= {
        "NETWORKX_TEST_BACKEND": "semiring",
        "NETWORKX_FALLBACK_TO_NX": "True",
        "PYTHONPATH": os.pathsep.join(search_path),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting_calls", "-p", "no:cacheprovider"]
    command += ["-k", "not use_bounds_on_off", "--pyargs"]  # it makes 16,000 calls, and we ignore usebounds
    command += [f"networkx.algorithms.{module}" for module in MODULES]
    log = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    tests = json.loads((tmp_path / "tests.json").read_text())

    failures = {name.partition("::")[2] for name, test in tests.items() if test["outcome"] == "failed"}
    assert failures <= DELIBERATE_FAILURES, log
    calls = Counter(call for test in tests.values() for call in test["calls"])
    # NetworkX 3.7 calls the barycenter the centroid, and has no test that calls floyd_warshall.
    untested = {"barycenter", "floyd_warshall"} if FROM_NETWORKX_3_7 else {"centroid"}
    assert set(calls) >= set(networkx_backend.__all__) - untested
    assert calls.total() >= CALLS_COMPLETED
    betweenness = [test for name, test in tests.items() if name.startswith("test_betweenness")]
    ours = [test for test in betweenness if test["outcome"] == "passed" and test["calls"]]
    assert len(ours) >= 0.9 * len(betweenness) > 0
