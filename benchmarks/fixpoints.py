"""Masked searches against python-graphblas, and closures against SQLite, also at ten times the size.

Each contender starts from the data in its own form, and ends with a finished result in its own form. Peak
memory is all that our job allocates, its result included.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import peak_allocated, race, ratio, seconds, table
from semiring import Boolean, Matrix

Row = Sequence[object]
Arcs = tuple[int, np.ndarray, np.ndarray]


def run(data: Path, scale: float = 1.0) -> None:
    header = ["Graph", "Edges", "Levels", "semiring", "python-graphblas", "Ratio", "Peak memory"]
    table("Breadth-first search by masked products", header, search_rows(scale))
    header = ["Relation", "Rows", "Facts", "semiring", "SQLite", "Ratio", "Peak memory"]
    table("Transitive closure", header, closure_rows(scale))


def search_rows(scale: float) -> Iterator[Row]:
    """Both searches keep each frontier, and stop at an empty one."""
    import graphblas as gb

    for times in (1, 10):
        side = round(700 * (times * scale) ** 0.5)
        graphs = {f"Grid, {side} x {side}": grid(side), "Social": social(round(times * scale * 1e6))}
        for name, (size, tails, heads) in graphs.items():
            a = Matrix.from_entries(
                np.append(tails, heads), np.append(heads, tails), True, (size, size), Boolean()
            )
            peer = gb.io.from_scipy_sparse(a.to_scipy())
            our_search(a.to("numba"), 1)  # load the kernels
            peer_search(peer, 1)
            # The peer's threads spin for a while after each call, so the two do not take turns.
            ((ours, levels),) = race(partial(our_search, a, 1), budget=0.5)
            ((theirs, expected),) = race(partial(peer_search, peer, 1), budget=0.5)
            if len(levels) != len(expected) or not all(
                np.array_equal(x.entries()[0], y.to_coo()[0]) for x, y in zip(levels, expected, strict=True)
            ):
                raise AssertionError(f"the levels of {name} differ")
            figures = (
                seconds(ours),
                seconds(theirs),
                ratio(theirs / ours),
                peak_allocated(partial(our_search, a, 1)),
            )
            yield name, f"{a.nnz // 2:,}", len(levels), *figures


def our_search(a: Matrix, source: int) -> list[Matrix]:
    frontier = seen = Matrix.from_entries([source], None, True, (len(a),), Boolean())
    levels = []
    while frontier:
        levels.append(frontier)
        frontier = frontier.matmul(a, mask=seen, complement=True)
        seen = seen + frontier
    return levels


def peer_search(a: Any, source: int) -> list[Any]:
    import graphblas as gb

    frontier = gb.Vector.from_coo([source], True, size=a.nrows)
    seen, levels = frontier.dup(), []
    while frontier.nvals:
        levels.append(frontier)
        frontier = frontier.vxm(a, gb.semiring.any_pair[bool]).new(mask=~seen.S)
        seen(frontier.S) << True
    return levels


def closure_rows(scale: float) -> Iterator[Row]:
    """SQLite has a covering index in memory, and fills a table. It is not run at ten times the size."""
    for times in (1, 10):
        relations = {
            "Taxonomy": taxonomy(round(times * scale * 62_000)),
            "Modules with cycles": modules(round(times * scale * 27_000)),
        }
        for name, (size, tails, heads) in relations.items():
            a = Matrix.from_entries(tails, heads, True, (size, size), Boolean())
            a.closure(sparse=True, backend="numba")  # load the kernels
            job = partial(a.closure, sparse=True)
            if times > 1:
                ((ours, closed),), comparison = race(job, budget=0.5), ["", ""]
            else:
                database = _database(a)
                (ours, closed), (theirs, _) = race(job, partial(_close, database), budget=0.5)
                facts = np.array(database.execute("SELECT x, y FROM reach ORDER BY x, y").fetchall())
                if not np.array_equal(facts.T, closed.entries()[:2]):
                    raise AssertionError(f"the closures of {name} differ")
                comparison = [seconds(theirs), ratio(theirs / ours)]
            yield name, f"{a.nnz:,}", f"{closed.nnz:,}", seconds(ours), *comparison, peak_allocated(job)


def _database(a: Matrix) -> sqlite3.Connection:
    database, (tails, heads, _) = sqlite3.connect(":memory:"), a.entries()
    database.executescript(
        "PRAGMA temp_store = MEMORY; CREATE TABLE node(x INTEGER PRIMARY KEY);"
        "CREATE TABLE arc(x INTEGER, y INTEGER, PRIMARY KEY (x, y)) WITHOUT ROWID"
    )
    database.executemany("INSERT INTO node VALUES (?)", ((x,) for x in range(len(a))))
    database.executemany("INSERT INTO arc VALUES (?, ?)", zip(tails.tolist(), heads.tolist(), strict=True))
    return database


def _close(database: sqlite3.Connection) -> None:
    database.executescript(
        "DROP TABLE IF EXISTS reach; CREATE TABLE reach AS WITH RECURSIVE r(x, y) AS "
        "(SELECT x, x FROM node UNION SELECT r.x, arc.y FROM r JOIN arc ON arc.x = r.y) SELECT x, y FROM r"
    )


def grid(side: int) -> Arcs:
    cells = np.arange(side * side).reshape(side, side)
    return side * side, np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])


def social(edges: int) -> Arcs:
    """A Chung-Lu graph of mean degree 20, whose degrees follow a power law with exponent 2.5."""
    random, size = np.random.default_rng(0), edges // 10
    weights = random.permutation(np.arange(10, size + 10) ** (-2 / 3))
    return size, *random.choice(size, (2, edges), p=weights / weights.sum())


def taxonomy(size: int) -> Arcs:
    """Each class has a parent among the earlier ones, and one in twenty has two. The numbers are shuffled."""
    random = np.random.default_rng(0)
    children = np.append(np.arange(1, size), random.integers(1, size, size // 20))
    numbers = random.permutation(size)
    return size, numbers[children], numbers[random.integers(children)]


def modules(size: int) -> Arcs:
    """Each module imports two at random from its own package of 50, so most of a package is one component."""
    random, tails = np.random.default_rng(0), np.repeat(np.arange(size), 2)
    heads, numbers = (
        np.minimum(tails // 50 * 50 + random.integers(50, size=2 * size), size - 1),
        random.permutation(size),
    )
    return size, numbers[tails], numbers[heads]
