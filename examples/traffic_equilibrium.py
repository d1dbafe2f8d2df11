"""User equilibrium by the Frank-Wolfe algorithm: flows at which no driver gains by taking another route.

Each round loads all trips onto the routes that are fastest now, which is edge betweenness with a demand, and
moves the flows towards that load. The weights change in every round, and the router's order does not.

The network below is made up. For one in TNTP files, run ``python traffic_equilibrium.py NET TRIPS``.

Output:

home -> bridge: 1,759 vehicles, 14.6 minutes
bridge -> work: 1,759 vehicles, 6.8 minutes
home -> ring: 1,241 vehicles, 12.3 minutes
ring -> work: 1,241 vehicles, 9.2 minutes
"""

import sys

import numpy as np

from semiring import Graph, Router, edge_betweenness, read_graph
from semiring.graphs import read_demand


def equilibrium(roads, trips, cost, gap=1e-5):
    """Return the flow on each edge. `cost` gives the edges' travel times for an array of flows."""
    router = Router(roads)

    def load(times):
        return edge_betweenness(router.with_weights(times), demand=trips).to_numpy()

    flows = load(cost(np.zeros(roads.num_edges)))
    while True:
        times = cost(flows)
        direction = load(times) - flows
        if -direction @ times <= gap * (flows @ times):  # the share of all time that drivers could save
            return flows
        low, high = 0.0, 1.0  # bisect for the step after which moving more drivers would not help them
        for _ in range(40):
            step = (low + high) / 2
            low, high = (step, high) if direction @ cost(flows + step * direction) < 0 else (low, step)
        flows = flows + low * direction


def congested(free_time, capacity, b=0.15, power=4):
    """Return the cost function of the US Bureau of Public Roads."""
    return lambda flows: free_time * (1 + b * (flows / capacity) ** power)


def read_tntp(net):
    """Return the roads and their cost function."""
    roads = read_graph(net, weight="free_flow_time", attributes=True)
    data = {name.lower(): values for name, values in roads.edge_data.items()}
    columns = ([data[name][edge] for edge in roads.edges] for name in ("capacity", "b", "power"))
    return roads, congested(*np.array([roads.weights, *columns], float))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        (roads, cost), trips = read_tntp(sys.argv[1]), read_demand(sys.argv[2])
    else:
        links = [("home", "bridge"), ("bridge", "work"), ("home", "ring"), ("ring", "work")]
        roads, trips = Graph.from_edges(links, directed=True), {("home", "work"): 3000}
        cost = congested(np.array([6, 6, 12, 8]), np.array([1000, 1800, 2000, 1250]))
    flows = equilibrium(roads, trips, cost)
    for (start, end), flow, minutes in zip(roads.edges, flows, cost(flows), strict=True):
        print(f"{start} -> {end}: {flow:,.0f} vehicles, {minutes:.1f} minutes")
