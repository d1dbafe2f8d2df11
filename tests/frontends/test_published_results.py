"""Published results, from the folder that the environment variable SEMIRING_DATA names."""

import os
import shlex
from math import inf
from pathlib import Path

import pytest

DATA = os.environ.get("SEMIRING_DATA")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not DATA, reason="SEMIRING_DATA is not set")]

EXPECTED = Path(DATA or "", "expected").resolve()
UNREACHABLE_HOPS = str(2**63 - 1)


def published(name):
    lines = (EXPECTED / name).read_text().replace(":", " ").replace(UNREACHABLE_HOPS, str(inf)).splitlines()
    return {vertex: float(value) for vertex, value in map(str.split, lines)}


def quoted(name):
    return shlex.quote(str(EXPECTED / name))


def test_betweenness_of_the_collaboration_network(cli):
    scores = {node: float(score) for node, score in cli(f"betweenness {quoted('ca-GrQc.lcc.net')}").rows}
    assert scores == pytest.approx(published("ca-GrQc.bc.txt"), rel=0, abs=1e-6)


@pytest.mark.parametrize("command", ["distances", "count", "closure --semiring min-plus"])
@pytest.mark.parametrize(("result", "flags"), [("BFS", "--unweighted"), ("SSSP", "")])
def test_distances_of_the_graphalytics_example(cli, command, result, flags):
    rows = cli(f"{command} {quoted('example-directed.e')} --directed --from 1 {flags}").rows
    distances = {row[1]: float(row[2]) for row in rows}
    assert distances == pytest.approx(published(f"example-directed-{result}"), rel=1e-15, abs=0)
