"""Path problems written once over a semiring.

This package defines the semirings. Graphs are in `semiring.graphs`, matrices in `semiring.backends` and the
algorithms in `semiring.algorithms`. `Graph`, `read_graph`, `Matrix` and every graph algorithm can also be
imported from here. Each name is loaded on first use.

Examples
--------
>>> from semiring import Graph, MaxMin, all_pairs
>>> links = Graph.from_edges([("a", "b", 10), ("b", "c", 4), ("a", "c", 1)])
>>> all_pairs(links, MaxMin())["a", "c"]
4
"""

import lazy_loader

from semiring import errors as errors
from semiring import released_names

__version__ = "0.2.0"

# Classes keep the `__module__` of their own files, since `inspect.getsource` and doctest find them by it.
# Pickles therefore name private modules, and this keeps those names loadable after a move.
released_names.install()

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
