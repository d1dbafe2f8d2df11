"""The order of elimination for a graph that is to answer many pairs, if it has one that pays."""

import numpy as np

from semiring.backends.auto.planner import HIGHEST_MEAN_DEGREE
from semiring.backends.execution.loops import Compiler
from semiring.backends.execution.memory import fits_in_memory
from semiring.backends.separators.customization import MOST_FILLED_EDGES
from semiring.backends.separators.minimum_degree import minimum_degree_order
from semiring.backends.separators.ordering import Pattern, Peeled
from semiring.backends.separators.ordering_process import metis_library
from semiring.backends.separators.tree import EliminationTree

BYTES_PER_FILLED_EDGE = 100

_STEPS_OF_A_MESH = 16
"""The steps of minimum degree for each vertex or edge. It takes more only where much fills in."""
_SMALL_SEARCH_SPACE = 500
"""A query of fewer steps takes less time than calling it from Python."""
_GAIN_OF_DISSECTION = 8
_MOST_PRODUCTS_PER_EDGE = 8192
"""New weights then cost about as much as a hundred searches."""


def tree_for_pairs(pattern: Pattern, compiler: Compiler, is_required: bool) -> EliminationTree | None:
    """Order the graph. Unless that `is_required`, return `None` if searches from both ends should be quicker.

    A search follows a good part of the edges, at several times the price of a step in the hierarchy. Nested
    dissection gives a shallower tree than minimum degree, which is quicker to show that neither will do.
    """
    items = pattern.size + len(pattern.lower)
    if not is_required and 2 * len(pattern.lower) > HIGHEST_MEAN_DEGREE * pattern.size:
        return None
    order = minimum_degree_order(pattern, compiler, _STEPS_OF_A_MESH * items + _SMALL_SEARCH_SPACE)
    trees = [] if order is None else [EliminationTree.of(pattern, order, compiler)]
    if not trees:
        should_dissect = is_required
    else:
        may_pay = is_required or mean_search_space(trees[0]) <= _GAIN_OF_DISSECTION * items
        should_dissect = (
            may_pay and mean_search_space(trees[0]) > _SMALL_SEARCH_SPACE and metis_library() is not None
        )
    if should_dissect:
        trees.append(EliminationTree.of(pattern, Peeled.of(pattern).order(), compiler))
    tree = min(trees, key=mean_search_space, default=None)
    return tree if tree is None or is_required or _pays(tree, items) else None


def mean_search_space(tree: EliminationTree) -> float:
    """Return the number of filled edges above the ancestors of a vertex, on average."""
    descendants = np.arange(tree.size) - tree.firsts + 1
    return float((descendants * tree.degrees).sum(dtype=float)) / max(tree.size, 1)


def _pays(tree: EliminationTree, items: int) -> bool:
    is_quick = (
        mean_search_space(tree) <= items + _SMALL_SEARCH_SPACE
        and tree.work.sum() <= _MOST_PRODUCTS_PER_EDGE * items
    )
    return (
        bool(is_quick) and tree.fill < MOST_FILLED_EDGES and fits_in_memory(BYTES_PER_FILLED_EDGE * tree.fill)
    )
