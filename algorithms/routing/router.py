"""`Router`: a graph that is prepared once for many questions."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, Unpack, cast

import numpy as np

from semiring import Semiring
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.cutoffs import Cutoff, read_cutoff
from semiring.algorithms.inputs.edge_values import Values
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import (
    Options,
    PreparedGraph,
    check_direction,
    check_method,
    chosen_weight,
    prepare,
)
from semiring.algorithms.inputs.vertex_sets import paired_positions, vertex_positions
from semiring.algorithms.routing.changed_graph import ChangedGraph, RecordedValues, own_copy, picklable
from semiring.algorithms.routing.neighbourhoods import Neighbourhoods
from semiring.algorithms.routing.pair_sums import PairSums
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.counting import counting_problem
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends.primitives import NO_PATH, Array, Order, Routing, Runner, affine, from_lengths, objects
from semiring.errors import UnsupportedError
from semiring.graphs import Graph, as_graph
from semiring.graphs.graph import describe_size, position, positions_of
from semiring.hints import argument
from semiring.scalars import check_int

_BYTES_PER_FACILITY = 200


@shared_docs
class Router(PreparedGraph):
    """A graph that is prepared once, and then answers routes, counts and changes of its weights quickly.

    Its answers are those of `shortest_paths` and `count_shortest_paths`. Every algorithm takes a router in
    place of a graph, with the router's options as its defaults, and then does not order the graph again. A
    router is immutable, threads may share it, and it pickles.

    Parameters
    ----------
    %(graph)s
    semiring : Semiring, optional
        The semiring that `count` sums in. The default, `~semiring.Counting`, is exact at any size.
    values : dict, sequence or callable, optional
        %(edge_values)s
        A path then counts as the product of its edges' values.
    method : {"auto", "elimination", "bidirectional"}, default "auto"
        "elimination" builds a customizable contraction hierarchy, and "bidirectional" searches from both ends
        of each pair. "auto" takes the hierarchy if the graph has small separators, as streets do.
    %(options)s

    Raises
    ------
    NegativeCycleError
        If the graph has a cycle of negative weight. An undirected edge is a cycle, there and back.
    %(common_errors)s

    References
    ----------
    J. Dibbelt, B. Strasser and D. Wagner, "Customizable contraction hierarchies", ACM Journal of Experimental
    Algorithmics 21, 2016.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> r = Router(Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 5), ("c", "d", 1)]))
    >>> r.distance("a", "d"), r.count("a", "d")
    (6, 2)
    >>> r.with_weights({("a", "c"): 9}).path("a", "d")
    ['a', 'b', 'c', 'd']
    """

    _changed: ChangedGraph
    _semiring: Semiring | None
    _values: Any
    _method: str
    _problem: ShortestPathProblem
    _network: IntegerGraph
    _potentials: Array | None

    def __init__(
        self,
        graph: Any,
        semiring: Semiring | None = None,
        values: Values | None = None,
        *,
        method: str = "auto",
        **options: Unpack[Options],
    ) -> None:
        check_method(method, ("elimination", "bidirectional"))
        earlier = None
        if isinstance(graph, Router):
            options, earlier = graph._options | options, graph._routing.order
            is_same = (
                options.get("no_through") is graph._options.get("no_through") and method == graph._method
            )
            earlier = earlier if is_same else None
        given = as_graph(graph, weight=chosen_weight(options))
        checked, settings = prepare(
            given, cast(Options, _without(options, "weight", "strengths")), as_lengths=False
        )
        kept = _without(options, "weight", "weighted", "no_through") | {"backend": settings.backend}
        if checked.no_through != given.no_through:
            given = replace(given, no_through=checked.no_through)
        self._prepare(
            ChangedGraph.of(given), semiring, own_copy(values, given), method, cast(Options, kept), earlier
        )

    def _prepare(
        self,
        changed: ChangedGraph,
        semiring: Semiring | None,
        values: Any,
        method: str,
        options: Options,
        earlier: Order | Array | None,
    ) -> None:
        problem = counting_problem(changed.graph, semiring, None, changed.values(values), options)
        network, settings = problem.network, problem.settings
        edges, potentials = johnson_reweight(
            network, problem.sources, counting=network.zero_cycles != "raise"
        )
        routing = Routing(edges, settings.backend, method, settings.memory, earlier)
        vars(self).update(
            _changed=changed,
            _graph=changed.graph,
            _semiring=semiring,
            _values=values,
            _method=method,
            _options=options,
            _problem=problem,
            _network=network,
            _routing=routing,
            _potentials=potentials,
        )

    @property
    def method(self) -> str:
        """The method that answers pairs: "elimination" or "bidirectional"."""
        return self._routing.method

    @property
    def backend(self) -> str:
        """The backend that answers pairs. With "auto" it becomes "numba" once the questions pay for that."""
        return self._routing.backend

    @property
    def tolerance(self) -> float:
        """The relative difference within which two lengths tie. It is 0 if only equal lengths do."""
        return self._network.tolerance

    @shared_docs
    def distance(self, u: Hashable, v: Hashable) -> Any:
        """Return the length of a shortest path between two vertices.

        Parameters
        ----------
        %(any_pair)s

        Returns
        -------
        int, float or Fraction
            The distance from `u` to `v`, or ``inf`` if there is no path.

        Raises
        ------
        %(not_a_vertex)s
        """
        return self._network.decoder.decode(self._length(u, v))

    @shared_docs
    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """Find one shortest path between two vertices.

        Parameters
        ----------
        %(any_pair)s

        Returns
        -------
        list or None
            The vertices of the path from `u` to `v`, or None if there is no path.

        Raises
        ------
        %(not_a_vertex)s
        """
        return self._path(*self._ends(u, v))

    @shared_docs
    def count(self, u: Hashable, v: Hashable) -> Any:
        """Return the number of shortest paths between two vertices.

        Parameters
        ----------
        %(any_pair)s

        Returns
        -------
        int or element of the semiring
            The sum over the shortest paths from `u` to `v`. It is the semiring's zero if there is no path.

        Raises
        ------
        %(not_a_vertex)s
        ZeroCycleError
            If `u` reaches a cycle of weight 0, unless ``zero_cycles="infinitesimal"``.
        """
        source, target = position(self._changed.first, u), position(self._changed.first, v)
        return self._sums.of(self._network.start_of(source), target)

    @shared_docs
    def distances(self, origins: Iterable[Hashable], destinations: Iterable[Hashable]) -> Array:
        """Return the distance from each origin to the destination at the same position.

        For a table of all origins by all destinations, pass the router to `shortest_paths`.

        Parameters
        ----------
        %(listed_pairs)s

        Returns
        -------
        numpy.ndarray
            A distance for each pair, with ``inf`` where there is no path. Integers are int64, or float64
            beside infinities, or Python objects if neither type holds them exactly.

        Raises
        ------
        %(bad_pairs)s
        """
        sources, targets = self._all_ends(origins, destinations)
        lengths = self._routing.distances(
            sources, targets, replace(self._problem.settings.runner, client=None)
        )
        has_path = lengths != NO_PATH
        if (potentials := self._potentials) is not None:
            lengths = affine(potentials[sources], -1, affine(potentials[targets], 1, lengths))
        distances: Array = self._network.decoder.decode_all(from_lengths(lengths, has_path)).to_numpy()
        return distances

    @shared_docs
    def paths(self, origins: Iterable[Hashable], destinations: Iterable[Hashable]) -> list[list[Any] | None]:
        """Find one shortest path from each origin to the destination at the same position.

        Parameters
        ----------
        %(listed_pairs)s

        Returns
        -------
        list
            For each pair, the vertices of its path, or None if there is no path.

        Raises
        ------
        %(bad_pairs)s
        """
        sources, targets = self._all_ends(origins, destinations)
        return list(map(self._path, sources.tolist(), targets.tolist()))

    @shared_docs
    def nearest(
        self, facilities: Iterable[Hashable], k: int = 1, *, direction: str = "out", cutoff: Cutoff = None
    ) -> dict[Any, list[tuple[Any, Any]]]:
        """Find the facilities that are nearest to each vertex.

        Parameters
        ----------
        facilities : iterable of vertices
            The vertices to choose from. Of equally near ones, the one that is listed earlier comes first.
        k : int, default 1
            The most facilities to give for a vertex.
        direction : {"out", "in"}, default "out"
            Whether distances are those from the vertex to the facility, or those from the facility to it.
        cutoff : number, optional
            A facility that is further away than this is out of reach.

        Returns
        -------
        dict
            ``{vertex: [(facility, distance), ...]}``, nearest first. Every vertex has a list, which is empty
            if no facility is within reach.

        Raises
        ------
        InputError
            If an argument makes no sense, or names a vertex that is not in the graph.
        TooLargeError
            If the result would not fit in memory, or in the `memory` allowed.
        """
        chosen = vertex_positions(self._changed.first, facilities, "facilities", for_table=False)
        k, whole = min(check_int(k, "k", 1), max(len(chosen), 1)), read_cutoff(self._network, cutoff)
        check_direction(direction)
        budget = self._problem.settings.budget(
            f"{k:,} facilities for each vertex", "pass a smaller " + argument("k")
        )
        budget.check((_BYTES_PER_FACILITY if whole is None else 4) * k * self._network.size)
        return (self._backwards if direction == "out" else self._forwards).nearest(chosen, k, whole)

    def reached(self, source: Hashable, cutoff: Cutoff) -> dict[Any, Any]:
        """Find the vertices within some distance of a source: its isochrone.

        Parameters
        ----------
        source : hashable
            The vertex at which paths start.
        cutoff : number or None
            The greatest distance that is within reach. With None or ``inf``, every distance is.

        Returns
        -------
        dict
            ``{vertex: distance}``, nearest first, for the vertices within reach only.

        Raises
        ------
        InputError
            If the graph has no vertex `source`, or `cutoff` is negative or not a number.
        """
        return self._forwards.reached(
            position(self._changed.first, source), read_cutoff(self._network, cutoff)
        )

    def with_weights(self, weights: Iterable[Any] | Mapping[Any, Any]) -> "Router":
        """Make a router for other weights, which shares the order of this one.

        Parameters
        ----------
        weights : sequence or dict
            A weight for each of the ``edges`` of the graph from which the first router was made, in their
            order. Or a dict by ``(u, v)``, for the edges that change. Weight ``inf`` closes an edge.

        Returns
        -------
        Router
            A router with the same semiring, values and options.

        Raises
        ------
        InputError
            If a weight is invalid, a sequence has the wrong length, or a dict names an edge that the graph
            lacks.
        NegativeCycleError
            If the new weights give a cycle a negative weight.
        """
        if isinstance(self._values, RecordedValues):
            raise UnsupportedError(
                "this router's values came from a function of the weights that could not be pickled with it; "
                "make a new router, or give it a function that is defined at the top of a module"
            )
        other = self._with(self._changed.with_weights(weights))
        if "_labels" in vars(self):
            vars(other)["_labels"] = self._labels
        return other

    def _for(self, graph: Graph) -> "Router":
        """Return a router for a graph on the same vertices, which shares this one's order if it can."""
        return self._with(ChangedGraph.of(graph))

    def _with(self, changed: ChangedGraph) -> "Router":
        other = object.__new__(type(self))
        other._prepare(
            changed, self._semiring, self._values, self._method, self._options, self._routing.order
        )
        return other

    def _length(self, u: Hashable, v: Hashable) -> Any:
        """Return a distance before it is decoded: an integer, or inf."""
        source, target = self._ends(u, v)
        length = self._routing.distance(source, target)
        if length == NO_PATH:
            return math.inf
        if (potentials := self._potentials) is not None:
            length += int(potentials[target]) - int(potentials[source])
        return length

    def _is_within(self, u: Hashable, v: Hashable, cutoff: Cutoff) -> bool:
        """Say whether a table with this `cutoff` would have a path for the pair."""
        length, whole = self._length(u, v), read_cutoff(self._network, cutoff)
        return bool(length != math.inf and (whole is None or length <= whole))

    def _ends(self, u: Hashable, v: Hashable) -> tuple[int, int]:
        """Return the vertices of the network at which a path starts and ends."""
        try:
            source, target = self._positions[u], self._positions[v]
        except (KeyError, TypeError):
            source, target = position(self._changed.first, u), position(self._changed.first, v)
        return source if source == target else self._network.start_of(source), target

    def _all_ends(self, origins: Any, destinations: Any) -> tuple[Array, Array]:
        sources, targets = paired_positions(self._changed.first, origins, destinations)
        return np.where(sources == targets, sources, self._network.starts(sources)), targets

    def _path(self, source: int, target: int) -> list[Any] | None:
        arcs = self._routing.path(source, target)
        if arcs is None:
            return None
        path: list[Any] = self._labels_of_heads.take(arcs).tolist()
        path.insert(0, self._labels[source])
        return path

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return positions_of(self._changed.first)

    @cached_property
    def _labels(self) -> Array:
        return objects(self._network.graph.nodes)

    @cached_property
    def _labels_of_heads(self) -> Array:
        return np.asarray(self._labels[self._routing.heads])

    @cached_property
    def _sums(self) -> PairSums:
        settings = self._problem.settings
        problem = replace(self._problem, settings=replace(settings, runner=Runner(settings.runner.workers)))
        return PairSums(problem, self._routing, self._method)

    @cached_property
    def _forwards(self) -> Neighbourhoods:
        return Neighbourhoods(self._network, self._routing, self._potentials, self._labels, backwards=False)

    @cached_property
    def _backwards(self) -> Neighbourhoods:
        return Neighbourhoods(self._network, self._routing, self._potentials, self._labels, backwards=True)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Router is immutable; with_weights makes another")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Router is immutable; with_weights makes another")

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the arguments and the order, from which the rest is quick to make again."""
        shortcuts, (first, rows, graph) = self._routing.order.shortcuts, self._changed
        return {
            "graph": first,
            "weights": None if graph is first else rows.weights,
            "semiring": self._semiring,
            "values": picklable(self._values, graph, self._options),
            "method": self._method,
            "options": _without(self._options, "progress", "client"),
            "order": None if shortcuts is None else shortcuts.tree.order.astype(np.int32),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        changed, order = ChangedGraph.of(state["graph"]), state["order"]
        if state["weights"] is not None:
            changed = changed.with_rows(changed.rows._replace(weights=state["weights"]))
        earlier = Order() if order is None else order.astype(np.int64)
        self._prepare(changed, state["semiring"], state["values"], state["method"], state["options"], earlier)

    def __repr__(self) -> str:
        return f"<Router: {describe_size(self._graph)}, by {self.method}>"


def _without(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in names}
