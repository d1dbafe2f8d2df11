"""Which vertices reach which: reachability, depth-first order and strongly connected components."""

from collections.abc import Iterable

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import check_room_for_scipy
from semiring.backends.storage.csr import Csr

_MOST_ARCS_WITHOUT_SCIPY = 10_000  # importing SciPy takes longer than the whole of a small job


def reached_from(is_root: Array, starts: Array, heads: Array, compiler: Compiler = interpreted) -> Array:
    """Return a mask of the vertices that those in the mask `is_root` reach, along arcs in CSR form."""
    is_found = is_root.copy()
    compiler(_breadth_first)(starts, heads, is_found, np.empty(len(is_found), np.int64))
    return is_found


def _breadth_first(starts: Array, heads: Array, is_found: Array, queue: Array) -> None:
    front = end = 0
    for vertex in range(len(is_found)):
        if is_found[vertex]:
            queue[end] = vertex
            end += 1
    while front < end:
        vertex = queue[front]
        front += 1
        for arc in range(starts[vertex], starts[vertex + 1]):
            if not is_found[heads[arc]]:
                is_found[heads[arc]] = True
                queue[end] = heads[arc]
                end += 1


def reverse_postorder(roots: Iterable[int], arcs: Csr, seen: set[int]) -> list[int]:
    """Search depth first, avoiding the vertices in `seen`, and add those that are found to it.

    Return them in the reverse of the order in which they were left. Without cycles, that is topological.
    """
    starts, heads = arcs.starts.data, arcs.heads.data
    postorder, stack = [], list(roots)  # it holds v to enter the vertex v, and the negative ~v to leave it
    while stack:
        vertex = stack.pop()
        if vertex < 0:
            postorder.append(~vertex)
        elif vertex not in seen:
            seen.add(vertex)
            stack.append(~vertex)
            stack += [head for head in heads[starts[vertex] : starts[vertex + 1]] if head not in seen]
    return postorder[::-1]


def strong_components(size: int, tails: Array, heads: Array) -> Array:
    """Return for each vertex a number below `size` that is shared by its strongly connected component."""
    if len(tails) > _MOST_ARCS_WITHOUT_SCIPY:
        check_room_for_scipy()
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        arcs = np.ones(len(tails), bool), (tails.astype(np.int32), heads.astype(np.int32))
        return np.asarray(connected_components(coo_array(arcs, (size, size)), connection="strong")[1])
    # This is Kosaraju's algorithm.
    forwards, backwards = Csr.from_edges(size, tails, heads, False), Csr.from_edges(size, heads, tails, False)
    components, seen = np.arange(size), set[int]()
    for root in reverse_postorder(tails.tolist(), forwards, set()):
        components[reverse_postorder([root], backwards, seen)] = root
    return components


def topological_components(starts: Array, heads: Array, compiler: Compiler = interpreted) -> Array:
    """Number the strongly connected components from 0 up, so that no arc leads to a lower number."""
    size = len(starts) - 1
    components, scratch = np.full(size, -1, np.int32), [np.zeros(size, np.int64) for _ in range(5)]
    count = compiler(_tarjan)(starts, heads, components, *scratch)
    return np.asarray(np.int32(count - 1) - components)


def _tarjan(
    starts: Array,
    heads: Array,
    components: Array,
    numbers: Array,
    lowest: Array,
    next_arcs: Array,
    path: Array,
    stack: Array,
) -> int:
    """Number the components in the order in which Tarjan's search finishes them, and return their count."""
    count = entered = height = 0
    for root in range(len(components)):
        if numbers[root]:
            continue
        path[0], depth = root, 1
        while depth:
            vertex = path[depth - 1]
            if not numbers[vertex]:
                entered += 1
                numbers[vertex] = lowest[vertex] = entered
                next_arcs[vertex], stack[height] = starts[vertex], vertex
                height += 1
            arc, end, low = next_arcs[vertex], starts[vertex + 1], lowest[vertex]
            while arc < end and numbers[heads[arc]]:
                if components[heads[arc]] < 0:
                    low = min(low, lowest[heads[arc]])
                arc += 1
            next_arcs[vertex], lowest[vertex] = arc, low
            if arc < end:  # this arc is looked at again when the search comes back
                path[depth] = heads[arc]
                depth += 1
                continue
            depth -= 1
            if low == numbers[vertex]:
                while components[vertex] < 0:
                    height -= 1
                    components[stack[height]] = count
                count += 1
    return count


def arcs_on_cycles(size: int, tails: Array, heads: Array) -> Array:
    """Return a mask of the arcs that lie on a cycle, that is, within a strongly connected component."""
    components = strong_components(size, tails, heads)
    return np.asarray(components[tails] == components[heads])
