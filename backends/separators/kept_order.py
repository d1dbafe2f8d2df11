"""An order of elimination that outlives one call, with the hierarchies that were last built on it."""

from dataclasses import replace
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler
from semiring.backends.separators.customization import Shortcuts
from semiring.backends.separators.hierarchy import Hierarchy
from semiring.backends.sweeps.interface import EdgeList

_MOST_HIERARCHIES = 2
"""Tables and scores measure the same weights in different whole lengths."""


class KeptOrder:
    """The `shortcuts` of a graph. They serve any graph whose edges have the same ends."""

    def __init__(self, graph: EdgeList, shortcuts: Shortcuts) -> None:
        self._graph, self.shortcuts = graph, shortcuts
        self._built: tuple[Hierarchy, ...] = ()

    def serves(self, graph: EdgeList) -> bool:
        """Say whether `graph` has the edges of the first one, as they are or all reversed."""
        own = self._graph
        return graph.size == own.size and any(
            _same(tails, own.tails) and _same(heads, own.heads)
            for tails, heads in ((graph.tails, graph.heads), (graph.heads, graph.tails))
        )

    def in_words(self, graph: EdgeList, compiler: Compiler) -> Hierarchy | None:
        """Return `Hierarchy.in_words`, without building it again for the same lengths."""
        for built in self._built:
            earlier = built.graph
            if (earlier.directed, earlier.tolerance) == (graph.directed, graph.tolerance) and all(
                _same(getattr(earlier, name), getattr(graph, name))
                for name in ("tails", "heads", "lengths", "infinitesimal")
            ):
                return replace(built, graph=graph)
        hierarchy = Hierarchy.in_words(graph, self.shortcuts, compiler)
        if hierarchy is not None:
            self._built = (hierarchy, *self._built)[:_MOST_HIERARCHIES]
        return hierarchy

    def __reduce__(self) -> tuple[Any, ...]:
        """The workers of a cluster get their hierarchy ready made, and `None` in place of this."""
        return type(None), ()


def _same(a: Array | None, b: Array | None) -> bool:
    return a is b or (a is not None and b is not None and np.array_equal(a, b))
