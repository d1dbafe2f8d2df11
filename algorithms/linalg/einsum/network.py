"""The checked operands of an Einstein summation, and the forms in which its results reach the user."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semiring import Semiring
from semiring.algorithms.linalg.einsum.operands import read_operand
from semiring.algorithms.linalg.einsum.plans import Hypergraph
from semiring.algorithms.linalg.einsum.slices import OutOfRangeError, RangeCheck
from semiring.algorithms.linalg.einsum.subscripts import Axes, Call, Equation, bind
from semiring.algorithms.linalg.einsum.tensors import Tensor, reshaped, with_distinct_indices
from semiring.backends.arrays import ArrayTree, shape_of, take, tree_leaves, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.chain_products import able_backend
from semiring.backends.registry import checked_backend, resolve_backend
from semiring.errors import InputError, UnsupportedError
from semiring.hints import argument, message_of, warn
from semiring.interface import check_semiring

_Result = TypeVar("_Result")

Restore = Callable[[Matrix], Matrix]
Restatement = Callable[[Matrix], tuple[Matrix, Restore] | None]
"""Takes the entries of all the operands as one vector. Returns the entries to compute with, which may be over
another semiring, and the function that converts a vector of results back. `None` leaves them as they are."""


class RangeGuard(NamedTuple):
    """The check of each product of floats, and the restatement with which to start again if one fails it."""

    left_range: RangeCheck
    widened: Callable[[Matrix], tuple[Matrix, Restore]]


class Network:
    """Operands that fit an equation. Each is arrays with a first axis of length 1, and then its own axes.

    `tied` names the backend of every product, or is `None` for the automatic choice.
    """

    def __init__(
        self, layout: Layout, tied: str | None, equation: Equation, operands: list[ArrayTree]
    ) -> None:
        self.layout, self.tied, self.equation, self.operands = layout, tied, equation, operands
        self.backend = resolve_backend(tied)
        self._semiring = layout.semiring  # the user's, which that of the layout may stand for
        self._restore: Restore | None = None
        self._exact: Network | None = None
        self.guard: RangeGuard | None = None

    @cached_property
    def tensors(self) -> list[Tensor]:
        """The operands without broadcast axes or repeated indices. No index may have size 0."""
        return list(map(with_distinct_indices, self.operands, self.equation.inputs))

    def hypergraph(self, output: Axes) -> Hypergraph:
        """Return what the order of contraction for this output depends on."""
        inputs = [
            {index for index, size in zip(axes, shape_of(planes)[1:], strict=True) if size > 1}
            for planes, axes in zip(self.operands, self.equation.inputs, strict=True)
        ]
        uses = Counter(index for indices in inputs for index in indices)
        wanted = frozenset(index for index in output if uses[index])
        needed = wanted | {index for index, count in uses.items() if count > 1}
        sizes = tuple(max(size, 1) for size in self.equation.sizes)
        return Hypergraph(tuple(map(needed.intersection, inputs)), wanted, sizes)

    def restate(self, restatement: Restatement) -> None:
        """Have `evaluate` compute with exact numbers, if the operands hold floats that it restates."""
        if len(self.operands) < 2 or not any(a.dtype.kind in "fO" for a in tree_leaves(tuple(self.operands))):
            return
        if restated := restatement(joined_entries(self.layout, self.operands)):
            self._exact = self._restated(*restated)

    def guard_range(self, guard_for: Callable[["Network"], RangeGuard | None]) -> None:
        """Have `evaluate` keep floats from leaving their range. Call this after `restate`."""
        for network in filter(None, (self, self._exact)):
            network.guard = guard_for(network)

    def _restated(self, entries: Matrix, restore: Restore) -> "Network":
        other = Network(
            layout_of(entries.semiring), self.tied, self.equation, split_like(entries, self.operands)
        )
        then = self._restore
        other._semiring = self._semiring
        other._restore = restore if then is None else lambda sums: then(restore(sums))
        return other

    def evaluate(self, job: Callable[["Network"], _Result]) -> _Result:
        """Call `job` on this network in exact numbers, if it was restated and the backend can hold them."""
        if self._exact is not None:
            try:
                return self._exact._within_range(job)
            except UnsupportedError as error:
                warn(
                    "the contraction cannot use exact numbers here, so totals that differ only by rounding "
                    "do not tie: " + message_of(error)
                )
        return self._within_range(job)

    def _within_range(self, job: Callable[["Network"], _Result]) -> _Result:
        if self.guard is None:
            return job(self)
        with contextlib.suppress(OutOfRangeError):
            return job(self)
        wide = self._restated(*self.guard.widened(joined_entries(self.layout, self.operands)))
        wide.backend = able_backend(wide.backend, wide.layout)
        return job(wide)

    def results(self, sums: Sequence[ArrayTree], ran: str) -> list[Any]:
        """Convert arrays, which have one more axis in front, to elements, matrices or plain arrays."""
        if self._restore is not None and sums:
            sums = split_like(self._restore(joined_entries(self.layout, sums)), sums)
        layout, tied = layout_of(self._semiring), None if self.backend is None else self.tied

        def result(planes: ArrayTree) -> Any:
            axes = len(shape_of(planes)) - 1
            if axes in (1, 2):
                return wrap(self._semiring, take(planes, 0), tied, ran)
            return layout.to_numpy(planes)[0] if axes else layout.decode(planes)[0]

        return list(map(result, sums))


def joined_entries(layout: Layout, parts: Sequence[ArrayTree]) -> Matrix:
    """Return the entries of some arrays as one vector."""
    return wrap(layout.semiring, layout.concatenate([tree_map(np.ravel, part) for part in parts]))


def split_like(vector: Matrix, like: Sequence[ArrayTree]) -> list[ArrayTree]:
    """Cut a vector into arrays of the shapes of those in `like`."""
    entries, start, parts = planes_of(vector), 0, []
    for shape in map(shape_of, like):
        parts.append(reshaped(take(entries, slice(start, start + math.prod(shape))), shape))
        start += math.prod(shape)
    return parts


def read_network(call: Call, semiring: Semiring | None, backend: str | None, caller: str) -> Network:
    """Check the operands. The semiring and the backend default to those of the operands that are matrices."""
    matrices = [operand for operand in call.operands if isinstance(operand, Matrix)]
    if semiring is None and not matrices:
        raise InputError(f"{caller} needs " + argument("semiring") + ", unless an operand is a Matrix")
    semiring = matrices[0].semiring if semiring is None else check_semiring(semiring)
    layout, tied = layout_of(semiring), backend or tied_backend(matrices)
    checked_backend(tied, semiring)
    operands, already_read = [], dict[tuple[int, int | None], ArrayTree]()
    for number, (operand, term) in enumerate(zip(call.operands, call.inputs, strict=True)):
        key = id(operand), None if ... in term else len(term)
        try:
            if key not in already_read:
                already_read[key] = read_operand(operand, layout, key[1])
        except InputError as error:
            raise InputError(f"operand {number}: " + message_of(error)) from None
        operands.append(already_read[key])
    return Network(layout, tied, bind(call, [shape_of(planes)[1:] for planes in operands]), operands)


def tied_backend(matrices: list[Matrix]) -> str | None:
    """Return the backend that any of the `matrices` are tied to. Raise if they are tied to several."""
    names = sorted({matrix._pinned for matrix in matrices if matrix._pinned})
    if len(names) > 1:
        raise InputError(f"the matrices are tied to {' and '.join(names)}; move them to one with .to()")
    return names[0] if names else None
