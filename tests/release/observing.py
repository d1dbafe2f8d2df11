"""What a program can see of an object through public names, as JSON. Values are text, so that types count."""

import itertools
import numbers

from semiring import Counting, KShortest, LogSumExp, Property, Semiring
from semiring.algorithms import PathCounts, PathSums, Scores, ShortestPaths, UniquePaths, count_shortest_paths
from semiring.backends import Factorization, Matrix
from semiring.errors import DivergenceError, SemiringError, UnsupportedError
from semiring.graphs import Graph, read_graph

PUBLIC_RESULTS = (UniquePaths, PathCounts, ShortestPaths, PathSums)


def observe(item):
    """This also fills whatever the object caches."""
    assert repr(item)
    if isinstance(item, Graph):
        return observe_graph(item)
    if isinstance(item, Semiring):
        return observe_semiring(item)
    if isinstance(item, Matrix):
        return observe_matrix(item)
    if isinstance(item, Factorization):
        return observe_factorization(item)
    if isinstance(item, Scores):
        return observe_scores(item)
    if isinstance(item, PUBLIC_RESULTS):
        return observe_result(item)
    if isinstance(item, SemiringError):
        details = {name: getattr(item, name, None) for name in ("cycle", "law", "counterexample")}
        return {"type": type(item).__name__, "message": str(item), "details": repr(details)}
    if isinstance(item, list | tuple):
        return {str(position): observe(part) for position, part in enumerate(item)}
    if isinstance(item, Property):
        return {"flags": sorted(flag.name for flag in item)}
    return {"value": repr(item)}


def observe_graph(graph):
    counts = count_shortest_paths(graph, Counting(), backend="python")
    return {
        "parts": repr((graph.nodes, graph.edges, graph.weights)),
        "kind": [graph.directed, graph.multigraph, graph.weighted, graph.num_nodes, graph.num_edges],
        "distances": repr(counts.to_dict("distances")),
        "counts": repr(counts.counts.tolist()),
    }


def observe_file(path):
    return observe_graph(read_graph(path, multigraph=path.name.startswith("multigraph")))


def observe_semiring(semiring):
    assert {semiring: True}[semiring]
    zero, one = semiring.zero, semiring.one
    two = semiring.add(one, one)
    square = Matrix([[one, two], [zero, one]], semiring, backend="python") ** 2
    return {
        "name": repr(semiring),
        "elements": computed(semiring, [zero, one, two, semiring.mul(two, two), semiring.star(zero)]),
        "square": computed(semiring, square.tolist()),
    }


def observe_matrix(matrix):
    """The arithmetic is moved to the python backend, which compiles nothing."""
    moved, semiring = matrix.to("python"), matrix.semiring
    seen = {"semiring": repr(semiring), "shape": list(matrix.shape), "values": repr(matrix.tolist())}
    seen |= {"backend": matrix.backend, "sum": computed(semiring, (moved + moved).tolist())}
    if len(matrix.shape) == 2:
        seen["product"] = computed(semiring, (moved @ moved.T).tolist())
    if matrix.is_sparse:
        seen["stored entries"] = matrix.nnz
    return seen


def observe_factorization(factors):
    semiring, size = factors.semiring, factors.shape[0]
    picked = [0, 1, size - 1]
    ones = Matrix([semiring.one] * size, semiring)
    again = factors.refactor(Matrix.zeros(factors.shape, semiring))
    return {
        "parts": [repr(semiring), size, factors.backend, factors.nnz],
        "closure": computed(semiring, factors[picked, picked].tolist()),
        "solution": computed(semiring, factors.solve(ones)[picked].tolist()),
        "factored again": computed(semiring, again[picked, picked].tolist()),
    }


def observe_scores(scores):
    values = {
        repr(key): observe(value) if isinstance(value, Scores) else repr(value)
        for key, value in scores.items()
    }
    return {"scores": values, "backend": scores.backend, "tolerance": scores.tolerance}


def computed(semiring, values):
    """Logarithms differ in their last bits from one machine to another."""

    def rounded(value):
        return round(value, 9) if isinstance(value, numbers.Real) else list(map(rounded, value))

    return repr(rounded(values) if isinstance(semiring, LogSumExp) else values)


def observe_result(result):
    kind = next(kind for kind in PUBLIC_RESULTS if isinstance(result, kind))
    pairs = list(itertools.product(result.sources, result.nodes))
    array = result.to_numpy()
    seen = {
        "type": kind.__name__,
        "ran": [result.method, result.backend],
        "labels": repr((result.sources, result.nodes)),
        "array": f"{array.dtype} {array.tolist()}",
        "rows": repr([list(row.values()) for row in result.to_dict().values()]),
    }
    if kind is PathSums:
        seen["entries"] = repr([result[pair] for pair in pairs])
        if Property.SELECTIVE in result.matrix.semiring.properties:
            seen["paths"] = repr([best_path(result, *pair) for pair in pairs])
        if isinstance(result.matrix.semiring, KShortest):
            for pair in reversed(pairs):
                assert len(result.walks(*pair)) == len(result[pair])
        return seen
    seen["distances"] = repr(result.distances.tolist())
    seen["entries"] = repr([result.distance(*pair) for pair in pairs])
    seen["paths"] = repr([paths_between(result, *pair) for pair in pairs[: len(result.nodes)]])
    if kind is PathCounts:
        seen["counts"] = repr([result.count(*pair) for pair in pairs])
    if kind is UniquePaths:
        seen["unique"] = repr([result.is_unique(*pair) for pair in pairs])
    return seen


def best_path(result, source, target):
    try:
        return result.path(source, target)
    except DivergenceError:
        return "diverges"


def paths_between(result, source, target):
    """Which of several shortest paths comes first is not promised."""
    path = result.path(source, target)
    try:
        paths = sorted(result.paths(source, target), key=repr)
    except UnsupportedError:  # estimates know one path only
        return path
    assert path in (paths or [None])
    return paths
