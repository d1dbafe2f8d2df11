"""Carrying out an Einstein summation: making a plan that fits in memory, and adding up its slices."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from semiring import Property, Semiring
from semiring.algorithms.linalg.einsum import order
from semiring.algorithms.linalg.einsum.network import Network, read_network
from semiring.algorithms.linalg.einsum.plans import (
    COPIES,
    MOST_SLICES,
    Pairs,
    Plan,
    entries_of,
    followed,
    sliced,
)
from semiring.algorithms.linalg.einsum.slices import OutgrownError, Slice, SliceJob, entry_size, ranges_of
from semiring.algorithms.linalg.einsum.subscripts import Axes, read_call
from semiring.algorithms.linalg.einsum.tensors import Tensor, in_order, with_axes
from semiring.backends.arrays import ArrayTree
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.memory import Budget, parse_size
from semiring.backends.execution.runner import Progress, Runner, map_on_cluster
from semiring.backends.execution.threads import map_on_threads
from semiring.errors import TooLargeError, UnsupportedError
from semiring.hints import argument
from semiring.interface import declares

_Result = TypeVar("_Result")

_MOST_ENTRIES = 2**62
_MOST_COST, _MOST_COST_ON_A_CLUSTER = 10**15, 10**18  # the first takes days
_GAIN_OF_A_LONG_SEARCH = 8  # the most by which it lowers the cost that the quick search found
_MANY_OPERANDS = 100  # the search for an order of so many takes longer than a bound on its outcome


class Settings(NamedTuple):
    """The bytes that the intermediate results may take, and where the slices run."""

    memory: int | None
    runner: Runner


def checked_settings(
    memory: int | str | None = None, workers: int | None = None, progress: Progress = None, client: Any = None
) -> Settings:
    return Settings(None if memory is None else parse_size(memory), Runner(workers, progress, client))


@trace_cache()
def contract(
    arguments: Sequence[Any],
    semiring: Semiring | None = None,
    backend: str | None = None,
    prepare: Callable[[Network], None] | None = None,
    optimize: Any = "auto",
    settings: Settings | None = None,
) -> Any:
    """Evaluate `einsum` on its positional `arguments`, all of which are checked here.

    `prepare` may restate the floats of the network in exact numbers, and guard their range.
    """
    network = read_network(read_call(arguments), semiring, backend, "einsum")
    if prepare:
        prepare(network)
    contraction = Contraction(network, network.equation.output, settings or checked_settings())
    return contraction.result(contraction.plan(optimize))


class Contraction:
    """The sum of a network over the indices that the `output` lacks.

    Its methods take the network to compute with, which `Network.evaluate` may have restated. `ran` names the
    backend of the latest product.
    """

    def __init__(self, network: Network, output: Axes, settings: Settings) -> None:
        self.network, self.output, self.settings = network, output, settings
        self.graph = network.hypergraph(output)
        self.is_commutative = declares(network.layout.semiring, Property.COMMUTATIVE)
        self.is_empty = 0 in network.equation.sizes
        self.ran = "numpy"
        self._shape = (1, *(network.equation.sizes[index] for index in output))

    def plan(self, optimize: Any) -> Plan:
        """Return the plan that the option `optimize` asks for, or raise if it is out of reach."""
        count = len(self.graph.inputs)
        if not order.is_default(optimize):
            return self.following(order.requested_order(self.graph, optimize))
        if count <= 2 or self.is_empty or not self.is_commutative:
            return self.following(order.left_to_right(count))
        if count >= _MANY_OPERANDS:
            self._check_bounds()
        self._fitted(order.quick_plan(self.graph), self._entry_size, False, _GAIN_OF_A_LONG_SEARCH)
        plan = order.best_plan(self.graph, self._room(self._entry_size))
        self._fitted(plan, self._entry_size, False)
        return plan

    def following(self, pairs: Pairs) -> Plan:
        """Return the plan with these steps, or raise if it is out of reach."""
        if not self.is_commutative:
            if (turned := order.between_neighbours(pairs)) is None:
                raise UnsupportedError(
                    f"{self.network.layout.semiring!r} is not declared commutative, so each step must join "
                    "neighbouring operands, and this order does not; leave out " + argument("optimize")
                )
            pairs = turned
        plan = followed(self.graph, pairs)
        self._fitted(plan, self._entry_size, False)
        return plan

    def result(self, plan: Plan) -> Any:
        """Return the sum as an element, a matrix or an array."""
        if self.is_empty or len(set(self.output)) < len(self.output):
            entries = math.prod(self._shape)
            self._check_fit(COPIES * entries * self._entry_size, entries, "")
        work = partial(_sum_of_slice, tuple(sorted(self.graph.output)))

        def output_of(network: Network) -> Any:
            planes: ArrayTree
            if self.is_empty:
                planes = network.layout.zeros(self._shape)
            else:
                (total,) = self.totals(network, plan, work, backwards=False)
                planes = with_axes(network.layout, total, self.output, self._shape)
            return network.results([planes], self.ran)[0]

        return self.network.evaluate(output_of)

    def totals(
        self, network: Network, plan: Plan, work: Callable[[Slice], list[Tensor]], *, backwards: bool
    ) -> list[Tensor]:
        """Return the sums over all the slices of the tensors that `work` gives for each."""

        def add_up(plan: Plan) -> list[Tensor]:
            parts = self.each_slice(network, plan, work, range(plan.slices))
            with contextlib.closing(parts):
                return next(parts) if plan.slices == 1 else self._assembled(network, plan, parts)

        return self.within_memory(network, plan, add_up, backwards=backwards)

    def within_memory(
        self, network: Network, plan: Plan, job: Callable[[Plan], _Result], *, backwards: bool
    ) -> _Result:
        """Call `job` on the plan, cut into slices that fit. If its entries outgrow them, cut it further."""
        size = max(self._entry_size, entry_size(network.layout, network.operands[0]))
        while True:
            try:
                return job(self._fitted(plan, size, backwards))
            except OutgrownError as error:
                size = max(size, error.args[0]) * 3 // 2

    def each_slice(
        self, network: Network, plan: Plan, work: Callable[[Slice], _Result], numbers: Sequence[int]
    ) -> Generator[_Result, None, None]:
        """Yield the result of `work` on each of these slices in turn. Close the generator after use."""
        memory, runner = self.settings
        limit = Budget(None if memory is None else memory // plan.at_once, "", "").room
        on_threads = plan.at_once > 1 and runner.client is None
        workers = min(plan.at_once, runner.threads, len(numbers)) if on_threads else 1
        threads = runner.threads // workers if workers > 1 else runner.workers
        semiring, check = network.layout.semiring, network.guard.left_range if network.guard else None
        job = SliceJob(
            work, semiring, network.backend, network.tensors, self.graph, plan, limit, threads, check
        )
        if runner.client is not None:
            results = map_on_cluster(runner.client, job, numbers, 1)
        elif workers > 1:
            results = map_on_threads(job, numbers, workers)
        else:
            results = (job(number) for number in numbers)
        with contextlib.closing(results), runner.reporting(len(numbers), "slices") as advance:
            for result, self.ran in results:
                advance(1)
                yield result

    def _assembled(self, network: Network, plan: Plan, parts: Iterable[list[Tensor]]) -> list[Tensor]:
        """Add the tensors of each slice, in the order of the slices, to the blocks that they belong to."""
        layout, blocks = network.layout, list[dict[tuple[int, ...], Tensor]]()
        for number, tensors in enumerate(parts):
            ranges = ranges_of(self.graph, plan, number)
            blocks = blocks or [{} for _ in tensors]
            for sums, (planes, indices) in zip(blocks, tensors, strict=True):
                corner = tuple(ranges[index].start if index in ranges else 0 for index in indices)
                if corner in sums:
                    planes = layout.add(sums[corner].planes, planes)
                sums[corner] = Tensor(planes, indices)
        return [self._joined(network, list(sums.items()), 0) for sums in blocks]

    def _joined(self, network: Network, blocks: list[tuple[tuple[int, ...], Tensor]], axis: int) -> Tensor:
        """Join blocks, whose corners differ only from `axis` on, into one tensor."""
        if len(blocks) == 1:
            return blocks[0][1]
        layers: dict[int, list[tuple[tuple[int, ...], Tensor]]] = {}
        for block in blocks:
            layers.setdefault(block[0][axis], []).append(block)
        parts = [self._joined(network, layers[start], axis + 1) for start in sorted(layers)]
        if len(parts) == 1:
            return parts[0]
        return Tensor(network.layout.concatenate([part.planes for part in parts], 1 + axis), parts[0].indices)

    @cached_property
    def _entry_size(self) -> int:
        distinct = {id(planes): planes for planes in self.network.operands}
        return entry_size(self.network.layout, *distinct.values())

    def _room(self, size: int) -> int | None:
        """Return for how many entries of this size the option `memory` leaves room, beside the output."""
        if self.settings.memory is None:
            return None
        return self.settings.memory // size - entries_of(self.graph.output, self.graph.sizes)

    def _fitted(self, plan: Plan, size: int, backwards: bool, slack: int = 1) -> Plan:
        """Slice a plan for entries of `size` bytes. Raise if it is out of reach by more than the `slack`."""
        if self.is_empty:
            return plan
        room = self._room(size)
        if room is not None and plan.cost <= slack * self._most_cost:
            outputs = entries_of(self.graph.output, self.graph.sizes)
            self._check_fit(2 * outputs * size, outputs, "")
            plan = sliced(self.graph, plan, room, backwards)
        if plan.cost > slack * self._most_cost or plan.slices > MOST_SLICES:
            raise self._hopeless(plan.terms, plan.peak_entries, plan.slices, "about")
        self._check_fit(plan.room_needed(backwards) * size // slack, plan.peak_entries, "", plan.terms)
        return plan

    @property
    def _most_cost(self) -> int:
        return _MOST_COST if self.settings.runner.client is None else _MOST_COST_ON_A_CLUSTER

    def _check_bounds(self) -> None:
        """Raise if the network is so dense that no order could do."""
        inputs, _, sizes = self.graph
        terms, entries = order.least_terms(inputs, sizes), order.least_entries(inputs, sizes)
        if terms > self._most_cost:
            raise self._hopeless(terms, entries, 1, "at least")
        if self.settings.memory is None:
            self._check_fit(COPIES * entries * self._entry_size, entries, "at least ", terms)

    def _check_fit(self, needed: int, entries: int, qualifier: str, terms: int | None = None) -> None:
        budget = Budget(self.settings.memory, "", "")
        if (room := budget.room(needed)) is None or needed <= room:
            return
        if entries > _MOST_ENTRIES:
            raise self._hopeless(terms or entries, entries, 1, "about")
        work = "" if terms is None else f" from {qualifier or 'about '}{_rounded(terms)} terms"
        budget.subject = f"the intermediate results, with {qualifier}{entries:,} entries{work},"
        advice = "allow more " + argument("memory")
        if room != self.settings.memory:
            advice = (
                "pass " + argument("memory", wording="memory=") + " a size that is free, to work in slices"
            )
        budget.advice = self._advice(entries, advice)
        budget.check(needed)

    def _hopeless(self, terms: int, entries: int, slices: int, qualifier: str) -> TooLargeError:
        advice = "fix some indices, or drop some operands"
        cost = f"with intermediate results of {qualifier} {_rounded(max(entries, 1))} entries"
        if slices > 1:
            advice = "allow more " + argument("memory") + ", or " + advice
            cost = f"in at least {slices:,} slices whose intermediate results fit in the memory"
        which = "every order" if qualifier == "at least" else "the order that was found"
        return TooLargeError(
            f"in {which}, the contraction would take {qualifier} {_rounded(terms)} terms, {cost}, "
            "which is out of reach; " + self._advice(entries, advice)
        )

    def _advice(self, entries: int, otherwise: str) -> str:
        """Say how to avoid a result with this many entries."""
        if self.output and entries <= COPIES * math.prod(self._shape):
            return "keep fewer indices in the output, or fix some of them and work on one part at a time"
        if self.is_commutative or len(self.graph.inputs) <= 2:
            return otherwise
        return (
            f"{self.network.layout.semiring!r} is not declared commutative, so the operands are contracted "
            "from left to right; if check_laws agrees, declare Property.COMMUTATIVE with "
            + argument("properties")
            + ", and otherwise "
            + otherwise
        )


def _sum_of_slice(output: Axes, part: Slice) -> list[Tensor]:
    return [in_order(part.run(), output)]


def _rounded(count: int) -> str:
    return f"{count:,}" if count < 10**6 else f"10^{math.log10(count):.1f}"
