"""A chain over `LogSumExp`, with products and sums of ordinary numbers in place of a logarithm for each term.

Each state holds a *sum* s between e^-50 and e^50 and a *shift* g, which stand for the logarithm log s + g
plus an offset that all states share. A step multiplies the vector of s·e^g, where the largest g is 0, by the
matrix of the weights, in which each column has been divided by its largest entry.

A factor below e^-320 counts as 0 in that product, so it loses no term above e^-270 and meets no subnormal
number. A sum that reaches e^-200 is therefore right to the last digit. A smaller one is found again from the
logarithms, which the shifts still hold. So no state is lost, however far it falls behind the others.
"""

import math
from typing import Any, NamedTuple

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.chain.kernels import (
    Pattern,
    Scan,
    advance,
    copy_entries,
    entries_of,
    first_row_and_length,
    matrix_after,
    source_of,
)
from semiring.backends.numba_backend.codegen.exponentials import exp_above, log_of_normal
from semiring.backends.numba_backend.codegen.simd import (
    FEW_LANES,
    least,
    load_at,
    maximum,
    minimum,
    minus,
    most,
    plus,
    shortened,
    splat,
    store_at,
    times,
)
from semiring.backends.numba_backend.jit import inlined, kernel

FLOOR = -320.0
_TRUSTED, _LOWEST, _HIGHEST = math.exp(-200), math.exp(-50), math.exp(50)
_NEGLIGIBLE = -60.0  # 2³¹ terms this far below the largest do not change its last digit
# A larger logarithm would leave too few digits to the states far below it, which may outlive it.
_LARGEST_SHIFT = 1e6


class ScaledMatrices(NamedTuple):
    """The largest logarithm of each column, the scaled weights in panels, and the logarithms by columns."""

    shifts: Array
    panels: Array
    columns: Array


class Vectors(NamedTuple):
    """Padded vectors. `earlier` and `exponents` are the sums and shifts from which `scaled` was made."""

    sums: Array
    shifts: Array
    earlier: Array
    exponents: Array
    scaled: Array
    spare: Array


@kernel
def scaled_sums(
    programs: Any,
    scan: Scan,
    pattern: Pattern,
    matrices: ScaledMatrices,
    factors: tuple[Array, Array, Array],
    zero: Array,
    vectors: Vectors,
    totals: Array,
    rows: Array,
) -> bool:
    """Do as `chain_sums` does, with the programs of + and ×. Return False if a logarithm is too large."""
    (first, weights, last), size = factors, scan.size
    zeros = shortened(splat(zero, 0))
    for sequence in range(scan.begin, scan.end):
        for state in range(scan.padded):
            vectors.sums[state], vectors.shifts[state] = 1.0, first[state] if state < size else -math.inf
        offset = lost = 0.0
        row, length = first_row_and_length(scan, sequence)
        for position in range(length):
            if scan.stop[0]:
                return True
            if len(rows):
                _take_logarithms(scan, vectors.sums, vectors.shifts, offset + lost, vectors.spare, zeros)
                copy_entries((vectors.spare,), 0, (rows,), row * size, size, (zeros,))
            top = _scale(scan, vectors, weights, row * size, zeros)
            offset, lost = _compensated_sum(offset, lost, top)
            if not (top < _LARGEST_SHIFT and offset > -math.inf):
                return False
            if position + 1 < length:
                matrix = matrix_after(scan, sequence, row)
                panels = (matrices.panels,)
                advance(programs, scan, pattern, panels, matrix, (vectors.scaled,), (vectors.sums,), (zero,))
                if not _set_shifts(scan, vectors, matrices.shifts, matrix, zeros):
                    _bring_into_range(scan, pattern, matrices.columns, matrix, vectors, zeros)
            row += scan.direction
        _take_logarithms(scan, vectors.earlier, vectors.exponents, 0.0, vectors.spare, zeros)
        shift, total = _log_dot(None, last, 0, size, vectors.spare)
        totals[sequence] = shift + math.log(total) + lost + offset
    return True


@kernel
def draw_back(
    scan: Scan,
    pattern: Pattern,
    columns: Array,
    reached: Array,
    end: Array,
    uniforms: Array,
    running: Array,
    states: Array,
) -> None:
    """Draw a column of `states` for each column of `uniforms`, from the end of each sequence to its start."""
    size = scan.size
    for sequence in range(scan.begin, scan.end):
        last_row = scan.bounds[sequence + 1] - 1
        for row in range(last_row, scan.bounds[sequence] - 1, -1):
            if scan.stop[0]:
                return
            logs, shares = reached[row], uniforms[len(uniforms) - 1 - row]
            for path in range(len(shares)):
                if row == last_row:
                    states[row, path] = _drawn_source(None, end, 0, size, logs, shares[path], running)
                else:
                    column = matrix_after(scan, sequence, row) * size + states[row + 1, path]
                    states[row, path] = _drawn_source(
                        pattern, columns, column, size, logs, shares[path], running
                    )


@inlined
def _scale(scan: Scan, vectors: Vectors, weights: Array, at: int, zeros: Any) -> float:
    """Add a row of weights to the shifts, and make the scaled vector. Return the scale's logarithm.

    The padding reads into the next row, to no effect since its shifts are -inf.
    """
    if at + scan.padded > len(weights):
        copy_entries((weights,), at, (vectors.spare,), 0, scan.size, (zeros,))
        weights, at = vectors.spare, 0
    tops = plus(zeros, -math.inf)
    for k in range(0, scan.padded, FEW_LANES):
        exponents = plus(load_at(vectors.shifts, k, zeros), load_at(weights, at + k, zeros))
        store_at(vectors.exponents, k, exponents)
        tops = maximum(exponents, tops)
    top: float = most(tops)
    if top == -math.inf:
        top = 0.0
    for k in range(0, scan.padded, FEW_LANES):
        sums, exponents = load_at(vectors.sums, k, zeros), minus(load_at(vectors.exponents, k, zeros), top)
        store_at(vectors.earlier, k, sums)
        store_at(vectors.exponents, k, exponents)
        store_at(vectors.scaled, k, times(sums, exp_above(exponents, plus(zeros, FLOOR))))
    return top


@inlined
def _set_shifts(scan: Scan, vectors: Vectors, shifts: Array, matrix: int, zeros: Any) -> bool:
    """Give the new sums the shifts of their columns. Return whether all of them are in range."""
    lows = highs = plus(zeros, 1.0)
    for k in range(0, scan.padded, FEW_LANES):
        store_at(vectors.shifts, k, load_at(shifts, matrix * scan.padded + k, zeros))
        sums = load_at(vectors.sums, k, zeros)
        lows, highs = minimum(sums, lows), maximum(sums, highs)
    in_range: bool = least(lows) >= _LOWEST and most(highs) <= _HIGHEST
    return in_range


@inlined
def _bring_into_range(
    scan: Scan, pattern: Pattern, columns: Array, matrix: int, vectors: Vectors, zeros: Any
) -> None:
    """Move each sum that is out of range into its shift. One that may have lost terms is found again."""
    has_logarithms = False
    for state in range(scan.size):
        total = vectors.sums[state]
        if _LOWEST <= total <= _HIGHEST:
            continue
        vectors.sums[state] = 1.0
        if total >= _TRUSTED:
            vectors.shifts[state] += math.log(total)
        elif vectors.shifts[state] > -math.inf:
            if not has_logarithms:
                _take_logarithms(scan, vectors.earlier, vectors.exponents, 0.0, vectors.spare, zeros)
                has_logarithms = True
            column = matrix * scan.size + state
            shift, total = _log_dot(pattern, columns, column, scan.size, vectors.spare)
            vectors.shifts[state], vectors.sums[state] = shift, total


@inlined
def _take_logarithms(scan: Scan, sums: Array, shifts: Array, offset: float, logs: Array, zeros: Any) -> None:
    for k in range(0, scan.padded, FEW_LANES):
        relative = plus(log_of_normal(load_at(sums, k, zeros)), load_at(shifts, k, zeros))
        store_at(logs, k, plus(relative, offset))


@inlined
def _compensated_sum(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add a term, and collect the rounding error of that sum in `lost`, by Knuth's two-sum."""
    rounded = total + term
    added = rounded - total
    return rounded, lost + ((total - (rounded - added)) + (term - added))


@inlined
def _largest_term(pattern: Pattern, columns: Array, begin: int, end: int, logs: Array) -> float:
    top = -math.inf
    for entry in range(begin, end):
        term = logs[source_of(pattern, entry, begin)] + columns[entry]
        top = term if term > top else top
    return top


@inlined
def _log_dot(pattern: Pattern, columns: Array, column: int, size: int, logs: Array) -> tuple[float, float]:
    """Return the vector `logs` times a column, in the arithmetic of `LogSumExp`, as a shift and a sum."""
    begin, end = entries_of(pattern, column, size)
    top, total = _largest_term(pattern, columns, begin, end, logs), 0.0
    if math.isinf(top):
        return top, 1.0
    for entry in range(begin, end):
        below = logs[source_of(pattern, entry, begin)] + columns[entry] - top
        if below == 0:
            total += 1.0
        elif below > _NEGLIGIBLE:
            total += math.exp(below)
    return top, total


@inlined
def _drawn_source(
    pattern: Pattern, columns: Array, column: int, size: int, logs: Array, share: float, running: Array
) -> Any:
    """Return the source at which the running total of the terms of a column passes this `share` of all."""
    begin, end = entries_of(pattern, column, size)
    top, total = _largest_term(pattern, columns, begin, end, logs), 0.0
    for entry in range(begin, end):
        total += math.exp(logs[source_of(pattern, entry, begin)] + columns[entry] - top)
        running[entry - begin] = total
    entry = begin
    while running[entry - begin] <= share * total and running[entry - begin] < total:
        entry += 1
    return source_of(pattern, entry, begin)
