"""The route with the most bandwidth: a path is as wide as its narrowest link.

Output:

office to backup: 400 Mbit/s by office, exchange, datacentre, backup
office to home: 100 Mbit/s by office, exchange, home
"""

from semiring import Graph, MaxMin, all_pairs

links = Graph.from_edges(
    [
        ("office", "exchange", 1000),
        ("office", "backup", 50),
        ("exchange", "datacentre", 400),
        ("exchange", "home", 100),
        ("datacentre", "backup", 10_000),
    ]
)
widest = all_pairs(links, MaxMin())
for target in ("backup", "home"):
    route = ", ".join(widest.path("office", target))
    print(f"office to {target}: {widest['office', target]} Mbit/s by {route}")
