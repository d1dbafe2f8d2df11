"""Linear-time passes over a graph. One definition serves interpreted and compiled use.

Each fills arrays that its caller provides, and uses nothing that Numba cannot compile.
"""

from semiring.backends.elements.arrays import Array


def group_arcs(
    tails: Array, heads: Array, both_ways: bool, starts: Array, arc_heads: Array, arc_edges: Array
) -> None:
    """Counting sort by tail. `starts` comes in as zeros, two longer than the number of vertices."""
    for edge in range(len(tails)):
        starts[tails[edge] + 2] += 1
        if both_ways:
            starts[heads[edge] + 2] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        arc = starts[tail + 1]
        arc_heads[arc], arc_edges[arc], starts[tail + 1] = head, edge, arc + 1
        if both_ways:
            arc = starts[head + 1]
            arc_heads[arc], arc_edges[arc], starts[head + 1] = tail, edge, arc + 1


def depth_first_blocks(starts: Array, heads: Array, edges: Array, table: Array) -> None:
    """Hopcroft and Tarjan's search for the biconnected blocks of an undirected graph.

    `table` comes in as -1. Its first five rows become the fields of `Blocks`, and four more are scratch.
    """
    rank, size, parent, block, root = table[0], table[1], table[2], table[3], table[4]
    low, cursor, entry, order = table[5], table[6], table[7], table[8]
    found = 0
    for start in range(len(rank)):
        vertex = start if rank[start] < 0 else -1
        while vertex >= 0:
            if rank[vertex] < 0:
                rank[vertex] = low[vertex] = found
                order[found], root[vertex], cursor[vertex] = vertex, start, starts[vertex]
                found += 1
            arc, lowest = cursor[vertex], low[vertex]
            while arc < starts[vertex + 1] and rank[heads[arc]] >= 0:
                if edges[arc] != entry[vertex]:  # a parallel edge to the parent does close a cycle
                    lowest = min(lowest, rank[heads[arc]])
                arc += 1
            cursor[vertex], low[vertex] = arc + 1, lowest
            if arc < starts[vertex + 1]:
                parent[heads[arc]], entry[heads[arc]] = vertex, edges[arc]
                vertex = heads[arc]
            else:
                size[vertex] = found - rank[vertex]
                vertex = parent[vertex]
                if vertex >= 0:
                    low[vertex] = min(low[vertex], lowest)
    for position in range(len(rank)):
        vertex = order[position]
        if parent[vertex] >= 0:
            block[vertex] = vertex if low[vertex] >= rank[parent[vertex]] else block[parent[vertex]]


def cluster_sources(
    starts: Array, heads: Array, seeds: Array, most: int, marks: Array, queue: Array, out: Array
) -> None:
    """List the distinct vertices `seeds` in `out`, so that each run of `most` lies close together.

    A ball grows from the first seed not yet listed until the run is full. `marks` comes in as zeros; bit 0
    is set while a seed waits, and the rest holds the number of the last ball that reached the vertex.
    """
    for position in range(len(seeds)):
        marks[seeds[position]] = 1
    listed = ball = 0
    for position in range(len(seeds)):
        seed = seeds[position]
        if marks[seed] & 1:
            ball += 2
            goal = min(listed - listed % most + most, len(seeds))
            queue[0], out[listed], marks[seed] = seed, seed, ball
            front, back, listed = 0, 1, listed + 1
            while front < back and listed < goal:
                for arc in range(starts[queue[front]], starts[queue[front] + 1]):
                    vertex = heads[arc]
                    if marks[vertex] < ball and listed < goal:
                        out[listed] = queue[back] = vertex
                        back, listed = back + 1, listed + (marks[vertex] & 1)
                        marks[vertex] = ball
                front += 1
