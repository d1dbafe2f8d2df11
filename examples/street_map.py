"""From a street network to local betweenness and a map.

A short radius picks out the streets that people walk along, and a long one the bridges that they drive over.
The town is generated. For a real one, read its streets with `read_graph`, or pass the graph from OSMnx with
``weight="length"``. The maps need the `plot` extra, and are written to the current folder.

Output:

within 400 m the busiest street joins (9, 14) and (10, 14)
within 3000 m the busiest street joins (17, 15) and (18, 15)
"""

import math
import random

from semiring import Graph, edge_betweenness
from semiring.frontends.plots import draw

SIDE, BLOCK, RIVER, BRIDGES = 30, 100, 17, (4, 15, 24)
rng = random.Random(1)

# Junctions lie near the points of a grid, in metres. A river runs east of the column RIVER.
points = {
    (column, row): (BLOCK * column + rng.uniform(-25, 25), BLOCK * row + rng.uniform(-25, 25))
    for column in range(SIDE)
    for row in range(SIDE)
}
segments = []
for column, row in points:
    for neighbour in ((column + 1, row), (column, row + 1)):
        crosses_river = column == RIVER and neighbour[0] > RIVER
        is_built = row in BRIDGES if crosses_river else rng.random() < 0.85
        if is_built and neighbour in points:
            metres = round(math.dist(points[column, row], points[neighbour]))
            segments.append(((column, row), neighbour, metres))
streets = Graph.from_edges(segments, nodes=points)

# More people live near the centre, so more trips start and end there.
people = {
    junction: round(200 * math.exp(-math.dist(point, (900, 1500)) / 900))
    for junction, point in points.items()
}

# Both radii come from one search from each junction.
by_radius = edge_betweenness(streets, cutoff=[400, 3000], source_weights=people, target_weights=people)
for radius, scores in by_radius.items():
    start, end = max(scores, key=scores.get)
    print(f"within {radius} m the busiest street joins {start} and {end}")
    figure = draw(streets, scores, f"betweenness within {radius} m", of_edges=True, coordinates=points)
    figure.savefig(f"streets_{radius}.png")
