"""The loops over the steps of a chain, for any semiring whose programs are given.

All arrays are flat, and vectors of states are padded to a multiple of `FEW_LANES`. The kernels know one
direction only: a backward pass gets the rows in reverse, transposed matrices, and a swapped `mul`.

A `pattern` of `None` means dense matrices. Otherwise it holds the starts and the sources of the entries of
each column, for one matrix after another.
"""

from typing import Any, NamedTuple

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import (
    FEW_LANES,
    LANES,
    load_at,
    read,
    run,
    shortened,
    splat,
    splat_at,
    store_at,
    write,
)
from semiring.backends.numba_backend.jit import inlined, kernel

Pattern = tuple[Array, Array] | None


class Scan(NamedTuple):
    """The sequences from `begin` up to `end` that one call takes, and how it moves along them.

    `direction` is 1 or -1. The call returns early once `stop[0]` is set.
    """

    bounds: Array
    begin: int
    end: int
    direction: int
    size: int
    padded: int
    shares_matrix: bool
    stop: Array


@kernel
def chain_sums(
    programs: Any,
    scan: Scan,
    pattern: Pattern,
    panels: Arrays,
    factors: tuple[Arrays, Arrays, Arrays],
    zero: Arrays,
    scratch: tuple[Arrays, Arrays],
    totals: Arrays,
    rows: Arrays,
) -> None:
    """Fill `totals`, and `rows` unless it is empty. `factors` are the first vector, weights and last."""
    (first, weights, last), (sums, weighted), size = factors, scratch, scan.size
    short = shortened(splat(zero, 0))
    for sequence in range(scan.begin, scan.end):
        copy_entries(first, 0, sums, 0, size, short)
        row, length = first_row_and_length(scan, sequence)
        for position in range(length):
            if scan.stop[0]:
                return
            if len(rows[0]):
                copy_entries(sums, 0, rows, row * size, size, short)
            _weigh(programs, sums, 0, weights, row * size, weighted, size, zero)
            if position + 1 < length:
                matrix = matrix_after(scan, sequence, row)
                advance(programs, scan, pattern, panels, matrix, weighted, sums, zero)
            row += scan.direction
        total = read(zero, 0)
        for state in range(size):
            total = _plus_product(programs, total, read(weighted, state), read(last, state))
        write(totals, sequence, total)


@kernel
def trace_back(
    programs: Any,
    scan: Scan,
    pattern: Pattern,
    columns: Arrays,
    factors: tuple[Arrays, Arrays, Arrays],
    zero: Arrays,
    weighted: Arrays,
    states: Array,
) -> None:
    """Follow a best path back through each sequence. `factors` are the forward rows, weights and end.

    Finding one witness again at each row costs far less than keeping all of them on the way forwards.
    """
    (rows, weights, end), size = factors, scan.size
    for sequence in range(scan.begin, scan.end):
        last_row, state = scan.bounds[sequence + 1] - 1, 0
        for row in range(last_row, scan.bounds[sequence] - 1, -1):
            if scan.stop[0]:
                return
            _weigh(programs, rows, row * size, weights, row * size, weighted, size, zero)
            if row == last_row:
                state = _best_source(programs, None, end, 0, size, weighted, zero)
            else:
                column = matrix_after(scan, sequence, row) * size + state
                state = _best_source(programs, pattern, columns, column, size, weighted, zero)
            states[row] = state
            if state < 0:
                return


@inlined
def first_row_and_length(scan: Scan, sequence: int) -> tuple[int, int]:
    begin, end = scan.bounds[sequence], scan.bounds[sequence + 1]
    return begin if scan.direction > 0 else end - 1, end - begin


@inlined
def matrix_after(scan: Scan, sequence: int, row: int) -> int:
    """Return the number of the matrix between `row` and the next one in the scan's direction."""
    return 0 if scan.shares_matrix else min(row, row + scan.direction) - sequence


@inlined
def entries_of(pattern: Pattern, column: int, size: int) -> tuple[int, int]:
    """Return where the entries of a column begin and end, if the matrices are stored column by column."""
    if pattern is None:
        return column * size, (column + 1) * size
    return pattern[0][column], pattern[0][column + 1]


@inlined
def source_of(pattern: Pattern, entry: int, begin: int) -> Any:
    """Return the row of an entry, in the column whose entries start at `begin`."""
    if pattern is None:
        return entry - begin
    return read((pattern[1],), entry)[0]


@inlined
def copy_entries(source: Arrays, at: int, target: Arrays, to: int, count: int, short: Any) -> None:
    whole = count - count % FEW_LANES
    for k in range(0, whole, FEW_LANES):
        store_at(target, to + k, load_at(source, at + k, short))
    for k in range(whole, count):
        write(target, to + k, read(source, at + k))


@inlined
def advance(
    programs: Any,
    scan: Scan,
    pattern: Pattern,
    panels: Arrays,
    matrix: int,
    vector: Arrays,
    sums: Arrays,
    zero: Arrays,
) -> None:
    """Set `sums` to `vector` times a matrix.

    A dense matrix lies in panels of `LANES` columns while so many are left, and then of `FEW_LANES`. Each
    panel lies row by row, so the matrix is read in order while the sums of a panel stay in registers.
    """
    size, padded = scan.size, scan.padded
    if pattern is None:
        zeros, wide = splat(zero, 0), padded - padded % LANES
        for column in range(0, wide, LANES):
            at = (matrix * padded + column) * size
            store_at(sums, column, _times_panel(programs, vector, panels, at, size, LANES, zeros))
        column, short = wide, shortened(zeros)
        if padded - column >= 2 * FEW_LANES:
            pair = _times_two_panels(programs, vector, panels, (matrix * padded + column) * size, size, short)
            store_at(sums, column, pair[0])
            store_at(sums, column + FEW_LANES, pair[1])
            column += 2 * FEW_LANES
        if column < padded:
            at = (matrix * padded + column) * size
            store_at(sums, column, _times_panel(programs, vector, panels, at, size, FEW_LANES, short))
    else:
        for state in range(size):
            total, (begin, end) = read(zero, 0), entries_of(pattern, matrix * size + state, size)
            for entry in range(begin, end):
                source = source_of(pattern, entry, begin)
                total = _plus_product(programs, total, read(vector, source), read(panels, entry))
            write(sums, state, total)


@inlined
def _times_panel(
    programs: Any, vector: Arrays, panels: Arrays, at: int, size: int, width: int, sums: Any
) -> Any:
    for source in range(size):
        factors = splat_at(vector, source, sums), load_at(panels, at + source * width, sums)
        sums = _plus_product(programs, sums, factors[0], factors[1])
    return sums


@inlined
def _times_two_panels(programs: Any, vector: Arrays, panels: Arrays, at: int, size: int, zeros: Any) -> Any:
    """One narrow panel would leave the processor waiting for each sum, so two take turns."""
    left = right = zeros
    for source in range(size):
        factor, row_at = splat_at(vector, source, zeros), at + source * FEW_LANES
        left = _plus_product(programs, left, factor, load_at(panels, row_at, zeros))
        right = _plus_product(programs, right, factor, load_at(panels, row_at + size * FEW_LANES, zeros))
    return left, right


@inlined
def _weigh(
    programs: Any,
    sums: Arrays,
    at: int,
    weights: Arrays,
    row_at: int,
    weighted: Arrays,
    size: int,
    zero: Arrays,
) -> None:
    """Multiply entry by entry. Adding zero keeps a product in range where zero is merely a large number."""
    zeros, whole = shortened(splat(zero, 0)), size - size % FEW_LANES
    for k in range(0, whole, FEW_LANES):
        left, right = load_at(sums, at + k, zeros), load_at(weights, row_at + k, zeros)
        store_at(weighted, k, _plus_product(programs, zeros, left, right))
    for k in range(whole, size):
        write(
            weighted, k, _plus_product(programs, read(zero, 0), read(sums, at + k), read(weights, row_at + k))
        )


@inlined
def _best_source(
    programs: Any, pattern: Pattern, columns: Arrays, column: int, size: int, vector: Arrays, zero: Arrays
) -> int:
    """Return the first source whose term is the best in `vector` times a column, or -1 if all are zero."""
    best, witness = read(zero, 0), -1
    begin, end = entries_of(pattern, column, size)
    for entry in range(begin, end):
        source = source_of(pattern, entry, begin)
        better = _plus_product(programs, best, read(vector, source), read(columns, entry))
        witness = witness if better == best else source
        best = better
    return witness


@inlined
def _plus_product(programs: Any, total: Any, a: Any, b: Any) -> Any:
    return run(programs, "add", total, run(programs, "mul", a, b))
