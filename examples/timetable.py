"""The shortest period of a railway timetable, and the departures that keep it, over max-plus.

A train may leave only once the trains that it waits for have come in. If `waits[i, j]` is the time from a
departure of j to the earliest next departure of i, then one round of departures x leads to `waits @ x`.

Output:

a train can leave every 85/2 minutes
coast leaves at minute 9
hills leaves at minute 19/2
city leaves at minute 0
airport leaves at minute 3/2
with a train every 45 minutes, a delay of 10 at airport is gone after 2 rounds
to leave by minutes [60, 60, 50, 55], leave by [17, 17, 11, 15] in the round before
"""

from semiring import Graph, Matrix, MaxPlus

# (train, the train that it waits for, minutes of travel and of changing)
connections = [
    ("coast", "hills", 42),
    ("hills", "coast", 43),
    ("hills", "city", 49),
    ("city", "hills", 33),
    ("coast", "coast", 40),
    ("airport", "city", 44),
    ("city", "airport", 25),
    ("hills", "airport", 45),
    ("city", "coast", 32),
]
network = Graph.from_edges(connections, directed=True)
waits = Matrix.from_graph(network, MaxPlus())

period, timetable = waits.eigenvalue(), waits.eigenvector()
timetable = timetable * -min(timetable)  # in max-plus, * adds: the first train now leaves at minute 0
assert waits @ timetable == timetable * period
print(f"a train can leave every {period} minutes")
for train, minute in zip(network.nodes, timetable, strict=True):
    print(f"{train} leaves at minute {minute}")

# With a little slack in the period, delays die out. No train leaves before its planned time.
delays = Matrix([10 if train == "airport" else 0 for train in network.nodes], MaxPlus())
planned, actual, rounds = timetable, timetable * delays, 0
while actual != planned:
    planned = planned * 45
    actual, rounds = waits @ actual + planned, rounds + 1
print(f"with a train every 45 minutes, a delay of 10 at airport is gone after {rounds} rounds")

deadlines = [60, 60, 50, 55]
latest = waits.residuate(Matrix(deadlines, MaxPlus()))
print(f"to leave by minutes {deadlines}, leave by {latest.tolist()} in the round before")
