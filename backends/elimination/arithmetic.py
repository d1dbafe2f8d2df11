"""What a backend supplies to sparse elimination: products and sums at positions that it is told."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from semiring.backends.elements.arrays import Array, ArrayTree
from semiring.backends.elements.layouts import Layout
from semiring.backends.elimination.symbolic import Products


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

    @abstractmethod
    def multiply(self, products: Products) -> None:
        """Replace each target by its product. A target occurs once, and is a factor of no other product."""

    @abstractmethod
    def multiply_add(self, products: Products) -> None:
        """Add each product to its target. A target may occur many times, but not as a factor."""


class Arithmetic(ABC):
    """One backend's arithmetic in one semiring.

    Any method, here or in `Slots`, may raise `UntraceableError` to decline values that it cannot hold. The
    work is then done again by another backend.
    """

    name: ClassVar[str]
    """The name of the backend."""
    is_concurrent: ClassVar[bool] = False
    """Whether `substitute` releases the GIL."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @abstractmethod
    def slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        """Return `count` slots that hold `values` in the `filled` ones and zero elsewhere.

        They are for eliminating a matrix with `size` rows, whose entries are `values`.
        """

    @abstractmethod
    def substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        """Take the steps on several vectors, and return the `wanted` entries of each as a row.

        Each vector starts with a row of `given` in its `filled` entries, and zero elsewhere.
        """
