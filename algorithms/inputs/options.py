"""The options that every graph algorithm takes."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np

from semiring.algorithms.inputs.all_edges import refuse_minus_infinity
from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.strengths import lengths_from_strengths
from semiring.algorithms.inputs.tolerance import checked_tolerance
from semiring.algorithms.inputs.vertex_sets import Vertices, vertex_positions
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends.primitives import AUTO, Budget, Progress, Runner, parse_size, resolve_backend
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, as_graph
from semiring.hints import argument
from semiring.scalars import short_repr

if TYPE_CHECKING:
    from semiring.backends.primitives import KeptOrder, Routing


@shared_docs
class Options(TypedDict, total=False):
    """The keyword arguments that every graph algorithm takes.

    Pass them directly, or collect them in a dict of this type, which a type checker can verify.

    Parameters
    ----------
    %(option_list)s

    Examples
    --------
    >>> from semiring.algorithms import shortest_paths
    >>> from semiring.graphs import Graph
    >>> graph = Graph.from_edges([("a", "b", 5), ("b", "c", 7)])
    >>> options = Options(weighted=False, backend="numpy")
    >>> shortest_paths(graph, **options).distance("a", "c")
    2
    """

    backend: str | None
    weighted: bool | None
    weight: Hashable | Callable[..., Any] | None
    strengths: bool
    tolerance: float | None
    zero_cycles: Literal["raise", "infinitesimal"]
    no_through: Vertices
    workers: int | None
    progress: Progress
    client: Any
    memory: int | str | None
    seed: int | np.random.Generator | None


SWEEP_METHODS = ("sweep", "elimination")


@dataclass(frozen=True)
class Settings:
    """The options of one call, checked.

    `backend` is a name or "auto". It is looked up at the call, because a `use_backend` block does not reach
    into other threads, and may have ended before a stream is read.
    """

    backend: str
    runner: Runner
    memory: int | None
    seed: int | np.random.Generator | None
    tolerance: float | None = None
    zero_cycles: str = "raise"
    default_tolerance: float | None = None
    """The tolerance if the user asks for none. With `None`, it depends on the digits of the weights."""
    listing: Listing | None = None
    """The positions of the edges in the user's graph, if the algorithm gets a graph derived from that."""
    method: str = "auto"
    """How the sweeps of a centrality run: "sweep", "elimination" or "auto"."""
    kept: "KeptOrder | None" = None
    """The order of elimination of a `PreparedGraph`."""

    def listing_of(self, graph: Graph) -> Listing:
        """Return the positions in the user's graph of the edges of `graph`, which came from `prepare`."""
        return self.listing or Listing.of(graph)

    def with_method(self, method: str) -> "Settings":
        """Return these settings with the user's argument `method`, for a function that has only sweeps."""
        check_method(method, SWEEP_METHODS)
        return replace(self, method=method)

    def random(self) -> np.random.Generator:
        """Return the generator for a method's random choices."""
        return random_generator(self.seed)

    def budget(self, subject: str, advice: str) -> Budget:
        """Return the memory limit for `subject`. The error for passing it ends with `advice`."""
        return Budget(self.memory, subject, advice)


class PreparedGraph:
    """What `prepare` takes from a `Router`: its graph, the options that are its defaults, and its order."""

    _graph: Graph
    _options: Options
    _routing: "Routing"


def random_generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    """Return the generator that the argument `seed` stands for."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        problem = f" must be a whole number from 0 up or a Generator, not {seed!r}"
        raise InputError(argument("seed", wording="seed") + problem) from None


def prepare(
    graph: Any, options: Options, *, as_lengths: bool = True, as_fractions: bool = False
) -> tuple[Graph, Settings]:
    """Check the options. Return `graph` as a `Graph` as they describe it, and the settings.

    The options choose its weights and its `no_through`, which `IntegerGraph.of` obeys.
    Weights that are to be minimised, `as_lengths`, must not be -inf. `as_fractions` says that the result
    gives distances, or functions of them, as exact fractions.
    """
    kept = None
    if isinstance(graph, PreparedGraph):
        graph, options, kept = graph._graph, graph._options | options, graph._routing.kept
    known = Options.__annotations__
    unknown = [name for name in options if name not in known]
    if unknown and unknown[0] in ("directed", "multigraph"):
        name = unknown[0]
        raise TypeError(
            f"unexpected keyword argument {name!r}, which describes the graph; "
            f"pass as_graph(graph, {name}={dict(options)[name]!r}) in place of the graph"
        )
    if unknown:
        raise TypeError(
            f"unexpected keyword argument {unknown[0]!r}; the shared options are {', '.join(known)}"
        )
    weighted, memory = options.get("weighted"), options.get("memory")
    if not _is_flag(weighted):
        raise InputError(
            argument("weighted", wording="weighted")
            + f" must be True or False, not {weighted!r}; "
            + argument("weight")
            + " names an attribute"
        )
    zero_cycles = options.get("zero_cycles", "raise")
    if not isinstance(zero_cycles, str) or zero_cycles not in ("raise", "infinitesimal"):
        raise InputError(
            argument("zero_cycles", wording="zero_cycles")
            + f" must be 'raise' or 'infinitesimal', not {zero_cycles!r}"
        )
    backend = resolve_backend(options.get("backend"))
    settings = Settings(
        AUTO if backend is None else backend.name,
        Runner(options.get("workers"), options.get("progress"), options.get("client")),
        None if memory is None else parse_size(memory),
        options.get("seed"),
        checked_tolerance(options.get("tolerance")),
        zero_cycles,
        kept=kept,
    )
    converted = as_graph(graph, weight=chosen_weight(options))
    no_through = converted.no_through
    if (given := options.get("no_through")) is not None:
        closed = np.sort(vertex_positions(converted, given, "no_through", for_table=False))
        no_through = tuple(map(converted.nodes.__getitem__, closed.tolist()))
    if check_flag(options.get("strengths", False), "strengths"):
        converted, listing, tolerance = lengths_from_strengths(
            converted, settings.tolerance, settings.memory, as_fractions
        )
        settings = replace(settings, listing=listing, default_tolerance=tolerance)
    if as_lengths:
        refuse_minus_infinity(converted)
    if no_through != converted.no_through:
        converted = replace(converted, no_through=no_through)
    return converted, settings


def chosen_weight(options: Options) -> Hashable | Callable[..., Any] | None:
    """Return the `weight` argument of `as_graph` that the options amount to."""
    return options.get("weight", "weight") if options.get("weighted") in (None, True) else None


def check_flag(value: object, name: str) -> bool:
    """Return the argument called `name` as a truth value. `None` is false."""
    if not _is_flag(value):
        raise InputError(argument(name, wording=name) + f" must be True or False, not {short_repr(value)}")
    return bool(value)


def check_direction(direction: object) -> None:
    """Raise unless the argument `direction` is "out" or "in"."""
    if not isinstance(direction, str) or direction not in ("out", "in"):
        problem = f" must be 'out' or 'in', not {short_repr(direction)}"
        raise InputError(argument("direction", wording="direction") + problem)


def _is_flag(value: object) -> bool:
    """Refuse collections and words, which would count as true whatever they held."""
    return value is None or (np.isscalar(value) and value in (True, False))


def check_method(method: str, known: Collection[str]) -> None:
    """Raise unless `method` is "auto" or one of the `known` names."""
    if not isinstance(method, str) or (method != "auto" and method not in known):
        raise UnsupportedError(f"unknown method {method!r}; choose from auto, {', '.join(known)}")
