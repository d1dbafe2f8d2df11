"""What is read from another library's graph, and how an edge attribute is chosen as the weight."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.labels import Labels
from semiring.hints import argument

WeightChoice = Hashable | Callable[..., Any] | None


class ForeignEdges(NamedTuple):
    """A graph as another library holds it, loops and repeats included."""

    nodes: Labels
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Any
    """`Weights`, a column of numbers, or None."""
    directed: bool
    multigraph: bool = False
    """Whether that library takes each repeat for an edge of its own."""
    two_way: bool = False
    """Whether these are the two directions of undirected edges, which differ in weight."""
    keys: Sequence[Hashable] | None = None
    """The key of each edge, by which a NetworkX multigraph tells it from its parallel edges."""


def attribute_values(data: list[Mapping[Any, Any]], name: Hashable) -> list[Any] | None:
    """The attribute of each edge, 1 where it is absent as in NetworkX, or None if no edge has it."""
    if any(name in attributes for attributes in filter(None, data)):
        return [attributes.get(name, 1) for attributes in data]
    if data and name != "weight":
        require_default_attribute(name, dict.fromkeys(chain.from_iterable(data)))
    return None


def require_default_attribute(weight: WeightChoice, available: Iterable[Hashable]) -> None:
    """Raise for an attribute that no edge has, unless it is the default one."""
    if weight != "weight":
        names = ", ".join(map(repr, available))
        advice = f"choose one of {names}, or pass" if names else "they have none, so pass"
        raise InputError(f"no edge has the attribute {weight!r}; {advice} " + argument("weight", None))
