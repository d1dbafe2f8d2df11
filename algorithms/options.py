"""The options that every graph algorithm takes."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from semiring.backends.registry import AUTO, requested
from semiring.backends.running.memory import Budget, parse_size
from semiring.backends.running.runner import Progress, Runner
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, as_graph


class Options(TypedDict, total=False):
    """Keyword arguments of every graph algorithm."""

    backend: str | None
    """The name of a backend. By default that of `use_backend`, else "auto"."""
    weighted: bool | None
    """False gives every edge length 1."""
    weight: Hashable | Callable[..., Any] | None
    """The edge attribute that holds the weights of another library's graph. See `as_graph`."""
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

    def random(self) -> np.random.Generator:
        try:
            return np.random.default_rng(self.seed)
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0 up, not {self.seed!r}") from None

    def budget(self, subject: str, advice: str) -> Budget:
        return Budget(self.memory, subject, advice)


def prepare(graph: Any, options: Options) -> tuple[Graph, Settings]:
    """`graph` as a `Graph`, with the weights that the options choose, and the other options."""
    known = Options.__annotations__
    for name in options.keys() - known.keys():
        raise TypeError(f"unexpected keyword argument {name!r}; the shared options are {', '.join(known)}")
    weighted, memory = options.get("weighted"), options.get("memory")
    if weighted not in (None, True, False):
        raise InputError(f"weighted must be True or False, not {weighted!r}; weight= names an attribute")
    backend = requested(options.get("backend"))
    settings = Settings(
        AUTO if backend is None else backend.name,
        Runner(options.get("workers"), options.get("progress"), options.get("client")),
        None if memory is None else parse_size(memory),
        options.get("seed"),
    )
    weight = options.get("weight", "weight") if weighted in (None, True) else None
    return as_graph(graph, weight=weight), settings


def check_method(method: str, known: Collection[str]) -> None:
    if method != "auto" and method not in known:
        raise UnsupportedError(f"unknown method {method!r}; choose from auto, {', '.join(known)}")
