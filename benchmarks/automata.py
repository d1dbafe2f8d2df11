"""Intersections, best paths and sums by iteration, against pynini and at ten times the size.

Each library starts from two automata in its own form, with their arcs sorted, and ends with the labels of a
best path. A lattice offers a few letters at each step, as a recogniser of speech or handwriting does. The
lexicon is a tree of letters, with an epsilon arc from the end of each word back to its root.
The kernels are loaded before the clock starts, as they are in a process that has done a few such jobs.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.fixpoints import grid
from benchmarks.timing import peak_allocated, race, ratio, seconds, table
from semiring import Automaton, Graph, LogSumExp, MinPlus, all_pairs

LETTERS = 26
# The steps of the lattice, its letters at each step, and the words of the lexicon
SIZES = [(20_000, 5, 10_000), (2_000, 5, 10_000), (20_000, 2, 300), (2_000, 2, 300)]
COSTS = {
    "integers": lambda random, count: random.integers(1, 100, count).tolist(),
    "logarithms": lambda random, count: (-np.log(random.random(count))).tolist(),
}

Arcs = list[tuple[int, int, int | None, Any]]


def run(data: Path) -> None:
    header = ["Steps", "Letters a step", "Words", "Costs", "States of the product", "semiring", "pynini"]
    table("A lattice against a lexicon", [*header, "Ratio", "Peak memory"], rows(SIZES))
    header = ["Graph", "Arcs", "Semiring", "semiring", "pynini", "Ratio", "Peak memory"]
    table('`all_pairs(method="iteration")` from one source, against `shortestdistance`', header, sum_rows())


def rows(sizes: Sequence[tuple[int, int, int]]) -> Iterator[Sequence[object]]:
    """Peak memory is all that our intersection and best path allocate."""
    for steps, width, num_words in sizes:
        for kind, costs in COSTS.items():
            random = np.random.default_rng([steps, width, num_words])
            words = _words(random, num_words)
            lattice, lexicon = _lattice(random, words, steps, width, costs), _lexicon(random, words, costs)
            ours = partial(_decode, _automaton(lattice, steps), _automaton(lexicon, 0))
            theirs = partial(_decode_with_pynini, _fst(lattice, steps), _fst(lexicon, 0))
            ours()  # sort the arcs; the first and largest job also loads the kernels
            (our_time, found), (their_time, expected) = race(ours, theirs, budget=1)
            # pynini adds in single precision, and paths may tie, so its path is weighed by our automata.
            weighed = sum(automaton.weight(expected[2]) for automaton in ours.args)
            if found[0] != expected[0] or not np.allclose(
                [expected[1], weighed], found[1], rtol=1e-4, atol=0
            ):
                raise AssertionError(f"the results differ: {found[:2]} and {expected[:2]}")
            figures = (
                seconds(our_time),
                seconds(their_time),
                ratio(their_time / our_time),
                peak_allocated(ours),
            )
            yield f"{steps:,}", width, f"{num_words:,}", kind, f"{found[0]:,}", *figures


def sum_rows() -> Iterator[Sequence[object]]:
    """Each library ends with the sums from one vertex to all, in its own form."""
    import pynini

    for times in (10, 1):
        random, steps, side = np.random.default_rng(times), 2_000 * times, round(100 * times**0.5)
        layers = [(0, 1 + j) for j in range(5)]
        layers += [(1 + 5 * t + i, 6 + 5 * t + j) for t in range(steps) for i in range(5) for j in range(5)]
        _, tails, heads = grid(side)
        streets = np.column_stack([np.append(tails, heads), np.append(heads, tails)]).tolist()
        for name, pairs, semiring, arc_type, sign in (
            (f"Lattice of {steps:,} steps", layers, MinPlus(), "standard", 1),
            (f"Lattice of {steps:,} steps", layers, LogSumExp(), "log64", -1),
            (f"Grid, {side} x {side}", streets, MinPlus(), "standard", 1),
        ):
            costs = COSTS["integers"](random, len(pairs))
            graph = Graph.from_edges(
                [(*pair, sign * cost) for pair, cost in zip(pairs, costs, strict=True)], directed=True
            )
            fst = _fst([(*pair, 1, cost) for pair, cost in zip(pairs, costs, strict=True)], 0, arc_type)
            ours = partial(all_pairs, graph, semiring, sources=[0], method="iteration")
            ours(backend="numba")  # load the kernels
            theirs = partial(pynini.shortestdistance, fst, delta=1e-12)
            (our_time, found), (their_time, expected) = race(ours, theirs, budget=0.5)
            sums = [sign * float(expected[vertex]) for vertex in graph.nodes]
            if not np.allclose(found.to_numpy()[0], sums, rtol=1e-6):
                raise AssertionError(f"the sums of {name} differ")
            figures = (
                seconds(our_time),
                seconds(their_time),
                ratio(their_time / our_time),
                peak_allocated(ours),
            )
            yield name, f"{len(pairs):,}", semiring, *figures


def _decode(lattice: Automaton, lexicon: Automaton) -> tuple[int, float, list[int]]:
    """Return the number of states of the intersection, and the cost and the labels of its best path."""
    both = lattice & lexicon
    path = both.arcs[both.best()]
    return both.num_states, both.value, [label for _, _, label, _ in path if label is not None]


def _decode_with_pynini(lattice: Any, lexicon: Any) -> tuple[int, float, list[int]]:
    import pynini

    both = pynini.intersect(lattice, lexicon)
    path = pynini.shortestpath(both).paths()
    return both.num_states(), float(path.weight()), [label for label in path.ilabels() if label]


def _words(random: np.random.Generator, count: int) -> list[list[int]]:
    """Words of 2 to 9 letters, which count from 1 and follow Zipf's law."""
    frequencies = 1 / np.arange(1, LETTERS + 1)
    letters = 1 + random.choice(LETTERS, (count, 9), p=frequencies / frequencies.sum())
    return [row[:length] for row, length in zip(letters.tolist(), random.integers(2, 10, count), strict=True)]


def _lexicon(random: np.random.Generator, words: list[list[int]], costs: Any) -> Arcs:
    children: dict[tuple[int, int], int] = {}
    ends = {}
    for word, cost in zip(words, costs(random, len(words)), strict=True):
        state = 0
        for letter in word:
            state = children.setdefault((state, letter), len(children) + 1)
        ends[state] = cost
    tree: Arcs = [(state, child, letter, 0) for (state, letter), child in children.items()]
    return tree + [(state, 0, None, cost) for state, cost in ends.items()]


def _lattice(random: np.random.Generator, words: list[list[int]], steps: int, width: int, costs: Any) -> Arcs:
    """One letter of each step is that of a sentence of the `words`, so that something is accepted."""
    sentence: list[int] = []
    while left := steps - len(sentence):
        word = words[random.integers(len(words))]
        if len(word) == left or len(word) <= left - 2:
            sentence += word
    values = iter(costs(random, steps * width))
    return [
        (step, step + 1, 1 + (letter - 1 + shift) % LETTERS, next(values))
        for step, letter in enumerate(sentence)
        for shift in [0, *(1 + random.choice(LETTERS - 1, width - 1, replace=False)).tolist()]
    ]


def _automaton(arcs: Arcs, final: int) -> Automaton:
    return Automaton(arcs, 0, final, semiring=MinPlus())


def _fst(arcs: Arcs, final: int, arc_type: str = "standard") -> Any:
    import pynini

    fst = pynini.Fst(arc_type)
    fst.add_states(1 + max(head for _, head, _, _ in arcs))
    for tail, head, label, cost in arcs:
        fst.add_arc(tail, pynini.Arc(label or 0, label or 0, pynini.Weight(fst.weight_type(), cost), head))
    return fst.set_start(0).set_final(final).arcsort()
