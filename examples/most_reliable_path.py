"""The route most likely to deliver a message, when each link works with a known probability.

Output:

ship → buoy → relay → port delivers 89.3% of messages
ship → port has the fewest links
"""

from semiring import Graph, MaxTimes, all_pairs, shortest_paths

radio = Graph.from_edges(
    [
        ("ship", "port", 0.6),
        ("ship", "buoy", 0.95),
        ("buoy", "port", 0.8),
        ("buoy", "relay", 0.95),
        ("relay", "port", 0.99),
    ],
    directed=True,
)
reliable = all_pairs(radio, MaxTimes())
print(" → ".join(reliable.path("ship", "port")), f"delivers {reliable['ship', 'port']:.1%} of messages")
print(" → ".join(shortest_paths(radio, weighted=False).path("ship", "port")), "has the fewest links")
