"""The options that every graph algorithm takes."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

import numpy as np

from semiring.algorithms.inputs.all_edges import refuse_minus_infinity
from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.strengths import lengths_from_strengths
from semiring.algorithms.inputs.tolerance import checked_tolerance
from semiring.backends.primitives import AUTO, Budget, Progress, Runner, parse_size, resolve_backend
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, as_graph
from semiring.hints import argument
from semiring.scalars import short_repr


class Options(TypedDict, total=False):
    """Keyword arguments of every graph algorithm."""

    backend: str | None
    """The name of a backend. By default that of `use_backend`, else "auto"."""
    weighted: bool | None
    """False gives every edge length 1."""
    weight: Hashable | Callable[..., Any] | None
    """The edge attribute that holds the weights of another library's graph. See `as_graph`."""
    strengths: bool
    """The weights are strengths: an edge's length is 1 / weight, and weight 0 is no edge."""
    tolerance: float | None
    """The relative difference within which two lengths tie. By default 1e-10 for computed floats, else 0."""
    zero_cycles: Literal["raise", "infinitesimal"]
    """The latter makes an edge on a cycle of length 0 longer than nothing and shorter than others."""
    workers: int | None
    """The number of threads. By default, one for each core."""
    progress: Progress
    """True for a progress bar, or a function that is called with the sources done and their total."""
    client: Any
    """A `dask.distributed.Client` to run on."""
    memory: int | str | None
    """The most that the result may take, in bytes or as text such as "2GB"."""
    seed: int | np.random.Generator | None
    """Fixes the choices of a randomised method."""


@dataclass(frozen=True)
class Settings:
    """Checked options. `backend` is resolved, so that it holds in other threads and in later blocks."""

    backend: str
    runner: Runner
    memory: int | None
    seed: int | np.random.Generator | None
    tolerance: float | None = None
    zero_cycles: str = "raise"
    default_tolerance: float | None = None
    """The tolerance if none is asked for; `None` leaves it to the look of the weights."""
    listing: Listing | None = None
    """Where the edges are in the user's graph, if the algorithm gets another one."""

    def listing_of(self, graph: Graph) -> Listing:
        return self.listing or Listing.of(graph)

    def random(self) -> np.random.Generator:
        try:
            return np.random.default_rng(self.seed)
        except (TypeError, ValueError):
            raise InputError(
                argument("seed", wording="seed") + f" must be a whole number from 0 up, not {self.seed!r}"
            ) from None

    def budget(self, subject: str, advice: str) -> Budget:
        return Budget(self.memory, subject, advice)


def prepare(graph: Any, options: Options, *, as_lengths: bool = True) -> tuple[Graph, Settings]:
    """`graph` as a `Graph`, with the weights that the options choose, and the other options.

    Unless the weights are to be minimised `as_lengths`, they may be -inf.
    """
    known = Options.__annotations__
    for name in options.keys() - known.keys():
        raise TypeError(f"unexpected keyword argument {name!r}; the shared options are {', '.join(known)}")
    weighted, memory = options.get("weighted"), options.get("memory")
    if weighted is not None and (not np.isscalar(weighted) or weighted not in (True, False)):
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
    )
    converted = as_graph(graph, weight=chosen_weight(options))
    if check_flag(options.get("strengths", False), "strengths"):
        converted, listing, tolerance = lengths_from_strengths(converted, settings.tolerance, settings.memory)
        settings = replace(settings, listing=listing, default_tolerance=tolerance)
    if as_lengths:
        refuse_minus_infinity(converted)
    return converted, settings


def chosen_weight(options: Options) -> Hashable | Callable[..., Any] | None:
    """The `weight` argument of `as_graph` that the options amount to."""
    return options.get("weight", "weight") if options.get("weighted") in (None, True) else None


def check_flag(value: object, name: str) -> bool:
    """An argument that is a truth value. A collection or a word would be true whatever it held."""
    if value is not None and (not np.isscalar(value) or value not in (True, False)):
        raise InputError(argument(name, wording=name) + f" must be True or False, not {short_repr(value)}")
    return bool(value)


def check_method(method: str, known: Collection[str]) -> None:
    if not isinstance(method, str) or (method != "auto" and method not in known):
        raise UnsupportedError(f"unknown method {method!r}; choose from auto, {', '.join(known)}")
