"""From a street network to a map of the streets that people would walk along, at two radii.

The town here is made up. A NetworkX graph from OSMnx has the same attributes: `x`, `y` and `length`.
To keep the map, name a file: python local_betweenness.py map.png

Output:

within 400 m the busiest street is (8, 5) to (8, 6)
within 1500 m the busiest street is (11, 5) to (12, 5)
"""

import math
import random
import sys

import networkx
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from semiring import edge_betweenness

# A bent grid of streets, with a river that only two bridges cross.
numbers = random.Random(0)
streets = networkx.grid_2d_graph(24, 20)
streets.remove_edges_from(((11, row), (12, row)) for row in range(20) if row not in (5, 14))
for (column, row), data in streets.nodes(data=True):
    data["x"], data["y"] = 80 * column + 40 * numbers.random(), 80 * row + 40 * numbers.random()
place = {corner: (data["x"], data["y"]) for corner, data in streets.nodes(data=True)}
for u, v, data in streets.edges(data=True):
    data["length"] = math.dist(place[u], place[v])
residents = {
    corner: 10 + round(90 * math.exp(-math.dist(place[corner], (700, 500)) / 400)) for corner in streets
}

# Both radii come from one search. A pair of corners counts once for each pair of their residents.
by_radius = edge_betweenness(
    streets, weight="length", cutoff=[400, 1500], source_weights=residents, target_weights=residents
)

figure = Figure(figsize=(11, 5), layout="constrained")
for axes, (radius, scores) in zip(figure.subplots(1, 2), by_radius.items(), strict=True):
    busiest = max(scores, key=scores.get)
    print(f"within {radius} m the busiest street is {busiest[0]} to {busiest[1]}")
    shares = [score / scores[busiest] for score in scores.values()]
    lines = [(place[u], place[v]) for u, v in scores]
    axes.add_collection(LineCollection(lines, array=shares, linewidths=[0.4 + 5 * share for share in shares]))
    axes.set(title=f"Betweenness within {radius} m", aspect="equal")
    axes.autoscale()
    axes.axis("off")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
