"""The longest chain of tasks in a schedule, and how long each other task can slip.

Output:

22.5 days: start, foundation, walls, roof, painting, finish
wiring can slip by 2.0 days
plumbing can slip by 1.5 days
"""

from semiring import Graph, MaxPlus, all_pairs

# Each task's days, and the tasks that it waits for.
tasks = {
    "foundation": (5, ["start"]),
    "walls": (8.5, ["foundation"]),
    "roof": (6, ["walls"]),
    "wiring": (4, ["walls"]),
    "plumbing": (4.5, ["walls"]),
    "painting": (3, ["roof", "wiring", "plumbing"]),
    "finish": (0, ["painting"]),
}
edges = [(before, task, days) for task, (days, waits_for) in tasks.items() for before in waits_for]
longest = all_pairs(Graph.from_edges(edges, directed=True), MaxPlus())

total = longest["start", "finish"]
print(f"{total} days: {', '.join(longest.path('start', 'finish'))}")
for task in tasks:
    slack = total - longest["start", task] - longest[task, "finish"]
    if slack > 0:
        print(f"{task} can slip by {slack} days")
