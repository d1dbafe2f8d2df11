"""What a backend supplies to sparse elimination: products and sums at positions that it is told."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_map
from semiring.backends.elements import layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.forms import scattered
from semiring.backends.storage.runs import run_firsts, stable_order
from semiring.errors import InputError


class Products(NamedTuple):
    """Product k is the value in slot `lefts[k]` times that in `rights[k]`, and belongs in `targets[k]`."""

    targets: Array
    lefts: Array
    rights: Array


class Supernodes(NamedTuple):
    """A filled graph, whose vertices are cut into runs that are eliminated as dense blocks.

    The later neighbours of v are those in `upper` from `starts[v]` up to `starts[v + 1]`, and the slots are
    those of a `FilledGraph`. The run of v starts at `firsts[v]`, and `firsts` has one more entry at its end.
    If v + 1 is in the same run, then the later neighbours of v are v + 1 and the later neighbours of that.
    """

    starts: Array
    upper: Array
    firsts: Array


class Steps(NamedTuple):
    """A triangular system on vectors x of length `size`, as steps that are to be taken in order.

    Step k adds `weights[k]` times x[`sources[k]`] to x[`targets[k]`]. The weight is the left factor if
    `on_left` is true, and else the right one. The steps may also be taken in order of their `stages`, of
    which there are at most `depth`. No step reads an entry that a step of the same or a later stage changes.
    """

    size: int
    targets: Array
    sources: Array
    weights: ArrayTree
    on_left: bool
    stages: Array
    depth: int


class Slots(ABC):
    """A flat array of elements, in a backend's own form, that an elimination changes in place."""

    @abstractmethod
    def read(self, slots: Array | slice) -> ArrayTree:
        """Return the elements in these slots. They may share memory with the array."""

    @abstractmethod
    def write(self, slots: Array, values: ArrayTree) -> None:
        """Set the elements in these distinct slots."""


class SupernodeSlots(Slots):
    """Slots that take the whole step of a pivot, with no list of its products."""

    @abstractmethod
    def eliminate(self, graph: Supernodes, pivots: Array, is_waiting: Array | None) -> None:
        """Eliminate `pivots` in turn. A vertex's loop and arcs are complete once its children are eliminated.

        If `is_waiting` is `None`, the loop of each pivot holds its star already. Otherwise this takes those
        stars that it can. It skips the other pivots and those in the mask, and adds them and their parents.
        """


class ProductSlots(Slots):
    """Slots that are told each product."""

    @abstractmethod
    def multiply(self, products: Products) -> None:
        """Replace each target by its product. A target occurs once, and is a factor of no other product."""

    @abstractmethod
    def multiply_add(self, products: Products) -> None:
        """Add each product to its target. A target may occur many times, but not as a factor."""


class Arithmetic:
    """The products and sums of one backend in one sparse elimination. `Backend.arithmetic` returns one.

    Subclass it, and write `dot_products`. The library orders the matrix, takes the stars, and gathers the
    factors of many independent products for each call. The dense core that an elimination may leave is
    closed by the backend's `matmul`.

    Parameters
    ----------
    semiring : Semiring
        The semiring of the elements.

    Examples
    --------
    >>> import itertools
    >>> class Loops(Arithmetic):
    ...     def dot_products(self, a, b, starts):
    ...         terms = [x + y for x, y in zip(a.tolist(), b.tolist())]
    ...         return [min(terms[first:end]) for first, end in itertools.pairwise(starts)]
    >>> from semiring import MinPlus
    >>> lengths = Matrix([1, 5, 2], MinPlus())
    >>> Loops(MinPlus()).dot_products(lengths, lengths, [0, 2, 3])
    [2, 4]
    """

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring
        self._layout = layout_of(semiring)

    def dot_products(self, a: Matrix, b: Matrix, starts: Array) -> Any:
        """Multiply two vectors entry by entry, and sum each run of the products.

        Parameters
        ----------
        a, b : Matrix
            Vectors of one length, with the left and the right factor of each product.
        starts : numpy.ndarray
            Run k goes from ``starts[k]`` up to ``starts[k + 1]``. No run is empty.

        Returns
        -------
        Matrix or array_like
            A vector with the sum of each run.
        """
        raise NotImplementedError(f"{type(self).__name__} has no dot_products")

    # The rest is internal, and may change between releases. A method, here or in `Slots`, may raise
    # `UntraceableError` to decline values that it cannot hold. The numpy backend then does the work again.

    _concurrent: ClassVar[bool] = False
    """Whether `_substitute` releases the GIL."""
    _has_supernodes: ClassVar[bool] = False
    """Whether `_slots` gives `SupernodeSlots`, and not `ProductSlots`."""

    def _slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        """Return `count` slots that hold `values` in the `filled` ones and zero elsewhere.

        They are for eliminating a matrix with `size` rows, whose entries are `values`.
        """
        return _ArraySlots(self, scattered(self._layout, (count,), filled, values))

    def _substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        """Take the steps on several vectors, and return the `wanted` entries of each as a row.

        Each vector starts with a row of `given` in its `filled` entries, and zero elsewhere.
        """
        shape = steps.size, shape_of(given)[0]
        vectors = scattered(self._layout, shape, filled, tree_map(np.transpose, given))
        order = stable_order(steps.stages.astype(np.int64) * steps.size + steps.targets)
        stages = np.split(order, run_firsts(steps.stages[order])[1:]) if len(order) else []
        for stage in stages:
            weights, known = take(steps.weights, (stage, None)), take(vectors, steps.sources[stage])
            factors = (weights, known) if steps.on_left else (known, weights)
            vectors = self._with_products(vectors, steps.targets[stage], *factors)
        return tree_map(np.transpose, take(vectors, wanted))

    def _with_products(self, totals: ArrayTree, targets: Array, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        """Add each product to its row of `totals`, in place unless they must widen. `targets` are sorted."""
        layout, firsts = self._layout, run_firsts(targets)
        targets = targets[firsts]
        return layout.put(totals, targets, layout.add(take(totals, targets), self._sum_runs(a, b, firsts)))

    def _sum_runs(self, a: ArrayTree, b: ArrayTree, firsts: Array) -> ArrayTree:
        """Do `dot_products` along axis 0 of arrays that broadcast. Their columns are laid end to end."""
        shape = np.broadcast_shapes(shape_of(a), shape_of(b))
        size = math.prod(shape)
        left, right = (
            wrap(self.semiring, tree_map(lambda array: np.broadcast_to(array, shape).T.ravel(), factor))
            for factor in (a, b)
        )
        starts = np.append(np.add.outer(np.arange(0, size, shape[0]), firsts), size)
        sums = Matrix(self.dot_products(left, right, starts), self.semiring)
        if sums.shape != (len(starts) - 1,):
            raise InputError(
                f"{type(self).__name__} gave sums of shape {sums.shape}, not ({len(starts) - 1},)"
            )
        return tree_map(lambda array: array.reshape(*shape[1:], len(firsts)).T, planes_of(sums))


class _ArraySlots(ProductSlots):
    """Slots in arrays, which widen as their elements grow."""

    def __init__(self, arithmetic: Arithmetic, planes: ArrayTree) -> None:
        self.arithmetic, self.layout, self.planes = arithmetic, arithmetic._layout, planes

    def read(self, slots: Array | slice) -> ArrayTree:
        return take(self.planes, slots)

    def write(self, slots: Array, values: ArrayTree) -> None:
        self.planes = self.layout.put(self.planes, slots, values)

    def multiply(self, products: Products) -> None:
        targets, lefts, rights = products
        if not len(targets):
            return
        values = self.arithmetic._sum_runs(self.read(lefts), self.read(rights), np.arange(len(targets)))
        if self.layout.sums_start_from_zero:
            values = self.layout.add(self.layout.zeros(), values)
        self.write(targets, values)

    def multiply_add(self, products: Products) -> None:
        order = stable_order(products.targets)
        targets, lefts, rights = (slots[order] for slots in products)
        self.planes = self.arithmetic._with_products(
            self.planes, targets, self.read(lefts), self.read(rights)
        )
