"""NetworkX's own tests, run on the backend with fallback off."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from semiring.frontends import networkx_backend

MODULES = [
    "centrality.tests.test_betweenness_centrality",
    "centrality.tests.test_betweenness_centrality_subset",
    "shortest_paths.tests.test_dense",
    "shortest_paths.tests.test_dense_numpy",
    "shortest_paths.tests.test_generic",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
]
# It expects an equal share for each predecessor, where the definition gives one to each path.
DELIBERATE_FAILURE = "TestEdgeSubsetBetweennessCentrality::test_diamond_multi_path"
CALLS_COMPLETED = 144  # with NetworkX 3.6.1


@pytest.mark.slow
def test_networkx_tests_run_on_the_backend(tmp_path):
    # Any value of NETWORKX_FALLBACK_TO_NX, even False, turns fallback on.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NETWORKX_")}
    environment |= {"NETWORKX_TEST_BACKEND": "semiring", "PYTHONPATH": str(Path(__file__).parent)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting_calls", "-p", "no:cacheprovider"]
    command += ["-k", "betweenness or test_dense or (all_pairs and length)", "--pyargs"]
    command += [f"networkx.algorithms.{module}" for module in MODULES]
    log = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    tests = json.loads((tmp_path / "tests.json").read_text())

    failures = [name.partition("::")[2] for name, test in tests.items() if test["outcome"] == "failed"]
    assert failures in ([DELIBERATE_FAILURE], []), log
    calls = Counter(call for test in tests.values() for call in test["calls"])
    assert set(calls) == set(networkx_backend.__all__)
    assert calls.total() >= CALLS_COMPLETED
    betweenness = [test for name, test in tests.items() if "betweenness" in name]
    ours = [test for test in betweenness if test["outcome"] == "passed" and test["calls"]]
    assert len(ours) >= 0.9 * len(betweenness) > 0
