"""A semiring of your own on pairs: the quickest route and, among equally quick ones, the highest clearance.

With a `dtype`, both functions are compiled into the same kernels as the built-in semirings.

Output:

depot, bridge, market: 30 minutes, for loads up to 4.2 m high
"""

from math import inf

from semiring import Graph, Property, Semiring, all_pairs, check_laws


def choose(a, b):
    if a[0] == b[0]:
        return a[0], max(a[1], b[1])
    return a if a[0] < b[0] else b


def extend(a, b):
    return a[0] + b[0], min(a[1], b[1])


quick_then_high = Semiring.define(
    "quick then high",
    add=choose,
    mul=extend,
    zero=(inf, 0.0),
    one=(0.0, inf),
    dtype=("float64", "float64"),
    properties=Property.SELECTIVE,
)
check_laws(quick_then_high, [(10.0, 3.5), (10.0, 4.2), (20.0, 5.0)])

# Minutes, and the clearance in metres.
roads = {
    ("depot", "tunnel"): (10, 3.5),
    ("tunnel", "market"): (20, 5.0),
    ("depot", "bridge"): (15, 4.2),
    ("bridge", "market"): (15, 6.0),
    ("depot", "market"): (45, inf),
}
routes = all_pairs(Graph.from_edges(roads), quick_then_high, values=roads)
minutes, clearance = routes["depot", "market"]
route = ", ".join(routes.path("depot", "market"))
print(f"{route}: {minutes:.0f} minutes, for loads up to {clearance} m high")
