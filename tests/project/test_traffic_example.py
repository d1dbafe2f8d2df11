"""The example of user equilibrium reaches the published flows."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from semiring.graphs import read_demand, read_graph

EXAMPLE = Path(__file__).parents[2] / "examples" / "traffic_equilibrium.py"


@pytest.mark.slow
@pytest.mark.skipif("SEMIRING_DATA" not in os.environ, reason="needs the public data")
@pytest.mark.parametrize(
    ("town", "per_mile", "per_cent", "gap"), [("Anaheim", 0, 0, 1e-5), ("ChicagoSketch", 0.04, 0.02, 1e-4)]
)
def test_published_flows(town, per_mile, per_cent, gap):
    example, folder = runpy.run_path(str(EXAMPLE)), Path(os.environ["SEMIRING_DATA"], "traffic")
    net = folder / f"{town}_net.tntp"
    roads, time = example["read_tntp"](net)
    miles, cents = (np.array(read_graph(net, weight=name).weights, float) for name in ("length", "toll"))
    rows = np.loadtxt(folder / f"{town}_flow.tntp", skiprows=1)
    assert list(roads.edges) == list(map(tuple, rows[:, :2].tolist()))

    def cost(flows):
        return time(flows) + per_mile * miles + per_cent * cents

    flows, published = (
        example["equilibrium"](roads, read_demand(folder / f"{town}_trips.tntp"), cost, gap),
        rows[:, 2],
    )
    assert np.abs(flows - published).sum() < 0.005 * published.sum()
    assert flows @ cost(flows) == pytest.approx(published @ rows[:, 3], rel=5e-4)
