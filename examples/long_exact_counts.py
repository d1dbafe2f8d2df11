"""Exact counts of shortest paths with Θ(n) bits, by the paper's method "layers" and by the sweep.

The sweep adds a long count for each source and edge, which is Θ(n⁴) bit operations on this graph. "layers"
cuts the paths at a thin layer, and needs Õ(n³). The sweep is quicker at these sizes all the same: on
one thread, "layers" catches up only at some thousands of vertices.

Output:

n = 60: 5242880 shortest paths from end to end, 23 bits
n = 120: 10995116277760 shortest paths from end to end, 44 bits
n = 240: 24178516392292583494123520 shortest paths from end to end, 85 bits
"layers" and the sweep agree on all 75,600 counts
"""

from semiring.algorithms import count_shortest_paths
from semiring.graphs import layered_graph

equal_counts = 0
for n in (60, 120, 240):
    # n/3 layers of two vertices, and then two layers of n/6. Adjacent layers are fully joined.
    graph = layered_graph(n)
    by_layers = count_shortest_paths(graph, method="layers")
    by_sweep = count_shortest_paths(graph, method="sweep")
    assert by_layers.counts == by_sweep.counts
    equal_counts += n * n

    count = by_layers.count(0, n - 1)
    print(f"n = {n}: {count} shortest paths from end to end, {count.bit_length()} bits")
print(f'"layers" and the sweep agree on all {equal_counts:,} counts')
