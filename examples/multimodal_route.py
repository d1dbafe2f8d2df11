"""The quickest trips through a town under rules on the modes of travel, and how many there are.

Each edge has a label, and a pattern says which sequences of labels make a trip. The semiring says what to
find out about those trips: the least time in min-plus, and with it the number of ties in `MinCount`.

Output:

any way: 12 minutes, by 2 routes, such as home - square - market - office
a bike left behind stays there: 14 minutes, by 2 routes, such as home - square - market - office
no bike, one ride at most: 18 minutes, by 1 route, such as home - square - market - office
on foot: 33 minutes, by 1 route, such as home - square - park - office
a walk and then a bus reach: square, park
"""

from semiring import Boolean, Graph, MinCount, MinPlus, all_pairs

# (one end, the other end, minutes, mode)
links = [
    ("home", "square", 7, "walk"),
    ("home", "square", 3, "bike"),
    ("home", "station", 5, "bike"),
    ("square", "market", 7, "tram"),
    ("square", "park", 9, "bus"),
    ("square", "park", 14, "walk"),
    ("station", "market", 5, "tram"),
    ("market", "office", 4, "walk"),
    ("market", "office", 2, "bike"),
    ("park", "office", 12, "walk"),
]
town = Graph.from_edges([link[:3] for link in links], multigraph=True)
modes = [link[3] for link in links]

rules = {
    "any way": "(walk|bike|bus|tram)*",
    "a bike left behind stays there": "bike*/(walk|bus|tram)*",
    "no bike, one ride at most": "walk*/(bus+|tram+)?/walk*",
    "on foot": "walk*",
}
for rule, pattern in rules.items():
    trips = {"labels": modes, "pattern": pattern, "sources": ["home"], "targets": ["office"]}
    minutes, routes = all_pairs(town, MinCount(), **trips)["home", "office"]
    stops = all_pairs(town, MinPlus(), **trips).path("home", "office")
    print(f"{rule}: {minutes} minutes, by {routes} route{'s' * (routes > 1)}, such as {' - '.join(stops)}")

# In the Boolean semiring, the same call is a regular path query.
by_bus = all_pairs(town, Boolean(), labels=modes, pattern="walk*/bus+", sources=["home"])
print("a walk and then a bus reach:", ", ".join(stop for stop in town.nodes if by_bus["home", stop]))
