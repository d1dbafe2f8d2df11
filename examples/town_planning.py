"""Four questions for one router: skims, the nearest facility, isochrones and a closed street.

A skim is a table of some cost between zones. An isochrone is all that can be reached within some time.

Output:

the slowest trip takes 295 s for 3245 m
station (4, 4) serves 113 junctions, within 126 s
station (15, 6) serves 173 junctions, within 190 s
station (8, 16) serves 114 junctions, within 153 s
69 junctions are within 1 min of the centre
285 junctions are within 2 min of the centre
closing (15, 5)-(16, 5) delays 16 trips, by up to 2 s
"""

import random

import numpy as np

from semiring import Graph, Router, edge_betweenness, lex_shortest_paths

SIDE = 20
rng = random.Random(1)

# Every fifth street is an avenue, on which a block takes half the time.
blocks = [((x, y), (x + 1, y)) for x in range(SIDE - 1) for y in range(SIDE)]
blocks += [((x, y), (x, y + 1)) for x in range(SIDE) for y in range(SIDE - 1)]
metres = [rng.randrange(80, 140) for _ in blocks]
is_avenue = [(u[0] if u[0] == v[0] else u[1]) % 5 == 0 for u, v in blocks]
seconds = [length // (12 if fast else 6) for length, fast in zip(metres, is_avenue, strict=True)]
town = Router(Graph.from_edges([(*ends, time) for ends, time in zip(blocks, seconds, strict=True)]))
zones = [(x, y) for x in (2, 9, 17) for y in (3, 11, 18)]

# Two skims from one call: the least time, and the length of the route that takes it.
skims = lex_shortest_paths(town, metres, sources=zones, targets=zones)
time, length = skims.to_numpy("first"), skims.to_numpy("second")
print(f"the slowest trip takes {time.max()} s for {length.flat[time.argmax()]} m")

# An ambulance drives from its station, so the distances are those into each junction.
stations = [(4, 4), (15, 6), (8, 16)]
nearest = town.nearest(stations, direction="in")
for station in stations:
    waits = [wait for ((chosen, wait),) in nearest.values() if chosen == station]
    print(f"station {station} serves {len(waits)} junctions, within {max(waits)} s")

for minutes in (1, 2):
    print(f"{len(town.reached((10, 10), 60 * minutes))} junctions are within {minutes} min of the centre")

# Close the block that most trips between zones take, and see what those trips lose.
trips = {(origin, destination): 1 for origin in zones for destination in zones if origin != destination}
loads = edge_betweenness(town, demand=trips)
busiest = max(loads, key=loads.get)
origins, destinations = zip(*trips, strict=True)
closed = town.with_weights({busiest: np.inf})
delays = closed.distances(origins, destinations) - town.distances(origins, destinations)
print(f"closing {busiest[0]}-{busiest[1]} delays {np.count_nonzero(delays)} trips, by up to {delays.max()} s")
