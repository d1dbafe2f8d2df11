"""Tensor networks: the cost of running a sum backwards, the quality of the order, and a sum in slices."""

import math
import multiprocessing
import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import Any

import cotengra
import networkx
import numpy as np

from benchmarks.timing import peak_bytes, race, ratio, seconds, table
from semiring import Counting, Lex, LogSumExp, MaxPlus, MinCount, Real, Semiring, TensorNetwork
from semiring.algorithms.linalg.einsum import order, plans
from semiring.errors import TooLargeError

SPINS, MEMORY = 200, "2GB"
SPINS_FOR_RATIOS = 150
SPINS_FOR_ORDERS = (200,)
SAMPLES = 1000
SEED = 7

Row = Sequence[object]


def run(data: Path) -> None:
    """Print the tables. The inputs are generated, so `data` is not read."""
    header = ["Network", "Semiring", "value", "marginals", "best", f"{SAMPLES:,} samples"]
    table("Running a network backwards, as multiples of the time for its value", header, backward_rows())
    header = ["3-regular graph", "Optimiser", "Time to search", "Terms", "Most entries at once"]
    table("Orders of contraction", header, order_rows())
    header = [
        "Spins",
        "Ground states",
        "Energy",
        "Slices",
        "Order",
        "Contraction",
        "Peak memory of the process",
    ]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        table(
            f"A 3-regular spin glass with memory={MEMORY!r}",
            header,
            [pool.apply(sliced_row, (SPINS, MEMORY))],
        )
    table("Refusing a 3-regular spin glass", ["Spins", "Time"], refusal_rows())


def backward_rows() -> Iterator[Row]:
    cubic, numbers = _cubic(SPINS_FOR_RATIOS), np.random.default_rng(SEED)
    glass = f"Spin glass, 3-regular, {SPINS_FOR_RATIOS} spins"
    independent = [x for edge in networkx.grid_2d_graph(16, 16).edges for x in ([[1, 1], [1, 0]], edge)]
    ring = [x for i in range(8) for x in (numbers.random((400, 400)), [i, (i + 1) % 8])]
    chain = [x for i in range(200) for x in (numbers.random((8, 8)) / 4, [i, i + 1])]
    networks: list[tuple[str, Semiring, list[Any]]] = [
        (glass, MinCount(), _glass(cubic, _counted)),
        (glass, LogSumExp(), _glass(cubic, float)),
        ("Independent sets, 16 x 16 grid", Counting(), independent),
        ("Ring of 8 matrices, 400 x 400", Real(), ring),
        ("Ring of 8 matrices, 400 x 400", MaxPlus(), ring),
        ("Chain of 200 matrices, 8 x 8", Real(), chain),
    ]
    for name, semiring, operands in networks:
        network = TensorNetwork(*operands, semiring=semiring)
        jobs: dict[str, Callable[[], Any]] = {"value": network.marginal, "marginals": network.marginals}
        if isinstance(semiring, Lex | MaxPlus):
            jobs["best"] = network.best
        if not isinstance(semiring, MaxPlus):
            jobs["sample"] = partial(network.sample, SAMPLES, seed=0)
        network.marginals()  # this loads the kernels
        found = dict(zip(jobs, race(*jobs.values(), budget=0.6), strict=True))
        unit, value = found["value"]
        for vector in found["marginals"][1].values():
            _check_equal(vector.sum(), value)
        if "best" in found:
            _check_equal(_rank(_term(operands, found["best"][1], semiring)), _rank(value))
        if "sample" in found:
            term = _term(operands, found["sample"][1][0], semiring)
            assert term[0] == value[0] if isinstance(semiring, Lex) else term != semiring.zero
        ratios = [
            ratio(found[job][0] / unit) if job in found else "" for job in ("marginals", "best", "sample")
        ]
        yield name, repr(semiring), seconds(unit), *ratios


def order_rows() -> Iterator[Row]:
    for spins in SPINS_FOR_ORDERS:
        graph = plans.Hypergraph(tuple(map(frozenset, _cubic(spins).edges)), frozenset(), (2,) * spins)
        optimisers = {
            "The default": None,
            "opt_einsum's greedy": "greedy",
            "cotengra's random greedy": cotengra.RandomGreedyOptimizer(128, seed=0, parallel=False),
        }
        for name, optimiser in optimisers.items():
            order.quick_plan.cache_clear()
            order.best_plan.cache_clear()
            start = time.perf_counter()
            if optimiser is None:
                plan = order.best_plan(graph, None)
            else:
                plan = plans.followed(graph, order.requested_order(graph, optimiser))
            elapsed = seconds(time.perf_counter() - start)
            yield f"{spins} vertices", name, elapsed, f"{plan.terms:.2g}", f"{plan.peak_entries:.2g}"


def sliced_row(spins: int, memory: str) -> Row:
    """Count the ground states, and check their energy against that of one of them."""
    operands, slices = _glass(_cubic(spins), _counted), []
    start = time.perf_counter()
    network = TensorNetwork(
        *operands, semiring=MinCount(), memory=memory, progress=lambda _, total: slices.append(total)
    )
    ordered = time.perf_counter()
    energy, count = network.value
    times = seconds(ordered - start), seconds(time.perf_counter() - ordered)
    row = spins, count, energy, slices[-1], *times, f"{peak_bytes() / 1e6:.0f} MB"
    assert _term(operands, network.best(), MinCount())[0] == energy
    assert count % 2 == 0  # turning every spin over keeps the energy
    return row


def refusal_rows() -> Iterator[Row]:
    for spins in (400, 2000):
        operands, start = _glass(_cubic(spins), _counted), time.perf_counter()
        try:
            TensorNetwork(*operands, semiring=MinCount(), memory=MEMORY)
        except TooLargeError:
            yield spins, seconds(time.perf_counter() - start)
        else:
            yield spins, "not refused"


def _cubic(size: int) -> Any:
    return networkx.random_regular_graph(3, size, seed=SEED)


def _counted(energy: int) -> tuple[int, int]:
    return energy, 1


def _glass(graph: Any, element_of: Callable[[int], Any]) -> list[Any]:
    generator, operands = random.Random(SEED), []
    for bond in graph.edges:
        coupling = generator.choice([-1, 1])
        alike, unlike = element_of(-coupling), element_of(coupling)
        operands += [[[alike, unlike], [unlike, alike]], bond]
    return operands


def _term(operands: list[Any], at: Any, semiring: Semiring) -> Any:
    tables = zip(operands[::2], operands[1::2], strict=True)
    return reduce(semiring.mul, [rows[at[u]][at[v]] for rows, (u, v) in tables])


def _rank(element: Any) -> Any:
    return element[0] if isinstance(element, tuple) else element


def _check_equal(found: Any, expected: Any) -> None:
    assert math.isclose(found, expected) if isinstance(expected, float) else found == expected
