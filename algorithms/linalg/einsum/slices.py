"""Taking the steps of a plan in one slice of a network, on any thread or machine."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from semiring import Semiring
from semiring.algorithms.linalg.einsum.plans import COPIES, Hypergraph, Plan, entries_of
from semiring.algorithms.linalg.einsum.tensors import Contractor, Stacks, Tensor
from semiring.backends.arrays import ArrayTree, holds_objects, take, tree_leaves, tree_map
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.cores import thread_limit
from semiring.backends.storage.forms import PlaneStorage

_WORD = 8  # bytes; narrower integers widen as they grow
_UNCHECKED_ENTRIES = 1 << 10

RangeCheck = Callable[[Layout, ArrayTree, ArrayTree, ArrayTree], bool]
"""Says of two factors and their product whether underflow or overflow may have changed the product."""


class OutOfRangeError(Exception):
    """A product has failed its `RangeCheck`."""


class OutgrownError(Exception):
    """Exact numbers or sets have grown too large for a slice. The argument is the bytes of an entry now."""


class Taken(NamedTuple):
    """A step as it was taken. If it sums one operand alone, `right` is `None` and `result` is negative."""

    left: int
    right: int | None
    result: int
    stacks: Stacks


@dataclass(frozen=True)
class SliceJob:
    """Calls `work` on the slice with a given number. Each may take `room` bytes, and `threads` threads."""

    work: Callable[["Slice"], Any]
    semiring: Semiring
    backend: Backend | None
    operands: list[Tensor]
    graph: Hypergraph
    plan: Plan
    room: Callable[[int], int | None]
    threads: int | None
    left_range: RangeCheck | None

    @trace_cache()
    def __call__(self, number: int) -> tuple[Any, str]:
        """Return the result of the work, and the name of the backend of its last product."""
        part = Slice(self, number)
        with thread_limit(self.threads):
            return self.work(part), part.ran


class Slice(Contractor):
    """The terms in which each sliced index lies in one of its `ranges`. The `operands` are cut to those."""

    def __init__(self, job: SliceJob, number: int) -> None:
        self.job, self.number = job, number
        self.ranges = ranges_of(job.graph, job.plan, number)
        sizes = list(job.graph.sizes)
        for index, values in self.ranges.items():
            sizes[index] = values.stop - values.start
        super().__init__(layout_of(job.semiring), job.backend, sizes)
        self.operands = list(map(self._cut, job.operands)) if self.ranges else job.operands

    def _cut(self, tensor: Tensor) -> Tensor:
        window = (slice(None), *(self.ranges.get(index, slice(None)) for index in tensor.indices))
        return Tensor(take(tensor.planes, window), tensor.indices)

    def multiply(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        product = super().multiply(a, b)
        if self.job.left_range is not None and self.job.left_range(self.layout, a, b, product):
            raise OutOfRangeError
        return product

    def run(self, taken: list[Taken] | None = None) -> Tensor:
        """Return the sum of the slice. To run it backwards, pass a list that is to keep the steps `taken`."""
        tensors, kept_entries = dict(enumerate(self.operands)), 0
        renumbered: dict[int, int] = {}
        for number, (tensor, kept) in enumerate(zip(self.operands, self.job.graph.inputs, strict=True)):
            if not kept.issuperset(tensor.indices):
                stacks = self.with_ones(tensor, kept)
                tensors[number], renumbered[number] = self.product(stacks), -1 - number
                if taken is not None:
                    taken.append(Taken(number, None, renumbered[number], stacks))
        live: dict[int, int] = {}  # the entries of each result that is still needed
        for number, step in enumerate(self.job.plan.steps, start=len(self.operands)):
            stacks = self.stacks(tensors.pop(step.left), tensors.pop(step.right), step.kept)
            live[number] = entries_of(step.kept, self.sizes)
            if taken is not None:
                left, right = (renumbered.get(side, side) for side in (step.left, step.right))
                taken.append(Taken(left, right, number, stacks))
                kept_entries += live[number]
            if live[number] > _UNCHECKED_ENTRIES:
                self.check_growth(COPIES * sum(live.values()) + kept_entries, stacks.a, stacks.b)
            tensors[number] = self.product(stacks)
            live.pop(step.left, None)
            live.pop(step.right, None)
            del stacks
        (result,) = tensors.values()
        return result

    def check_growth(self, entries: int, *factors: ArrayTree) -> None:
        """Raise `OutgrownError` unless this many entries fit, each as large as one of any of the `factors`.

        Exact numbers and sets grow as they are multiplied, so the first estimate may have been too low.
        """
        if entries > _UNCHECKED_ENTRIES and holds_objects(factors):
            size = entry_size(self.layout, *factors)
            if (room := self.job.room(size * entries)) is not None and size * entries > room:
                raise OutgrownError(size)


def ranges_of(graph: Hypergraph, plan: Plan, number: int) -> dict[int, slice]:
    """Return the range of each sliced index in the slice with this number."""
    ranges = {}
    for index, (size, width) in enumerate(zip(graph.sizes, plan.widths, strict=True)):
        if width < size:
            number, part = divmod(number, math.ceil(size / width))
            ranges[index] = slice(part * width, min((part + 1) * width, size))
    return ranges


def entry_size(layout: Layout, *factors: ArrayTree) -> int:
    """Estimate the bytes of an entry that is as large as those of any of the arrays `factors`."""
    sizes = [sum(1 if array.dtype == bool else _WORD for array in tree_leaves(factors[0]))]
    for planes in filter(holds_objects, factors):
        # An odd stride does not keep to one value of an index.
        sample = PlaneStorage(tree_map(lambda array: array.flat[:: (array.size // 256) | 1][None], planes))
        sizes.append(sample.size_in_memory(layout) // max(sample.shape[1], 1))
    return max(sizes)
