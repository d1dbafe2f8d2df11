"""The loops of sparse products, written once for every semiring.

Elements lie in tuples of flat arrays, one for each component. A sparse matrix is the tuple of its starts, its
columns and its values. Starts and columns are unsigned, so that Numba does not test them for being negative.
Each kernel computes the rows from `first` up to `end`.
"""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import lowest_bit, read, run, write
from semiring.backends.numba_backend.jit import inlined, kernel

CsrArrays = tuple[Array, Array, Arrays]

_FEW_COLUMNS = 12  # up to here, sorting by insertion is quicker than setting and reading bits
_WORDS_FOR_A_COLUMN = 16  # scanning this many empty words of bits takes as long as sorting one column
_MUCH_LONGER = 8  # a column this many times as long as the row is searched, and not walked


@inlined
def _add_term(programs: Any, sums: Arrays, place: Any, left: Any, right: Any) -> None:
    write(sums, place, run(programs, "add", read(sums, place), run(programs, "mul", left, right)))


@kernel
def times_vector_by_entries(
    programs: Any, a: CsrArrays, rows: Array, vector: Arrays, sums: Arrays, first: int, end: int
) -> None:
    """Add `a` times `vector` to `sums`, given the row of each entry. Short rows cause no branches here."""
    starts, columns, values = a
    for entry in range(starts[first], starts[end]):
        _add_term(programs, sums, rows[entry], read(values, entry), read(vector, columns[entry]))


@kernel
def times_vector_by_rows(
    programs: Any, a: CsrArrays, vector: Arrays, sums: Arrays, first: int, end: int
) -> None:
    """Add `a` times `vector` to `sums`, with the sum of each row in registers."""
    starts, columns, values = a
    for row in range(first, end):
        total = read(sums, row)
        for entry in range(starts[row], starts[row + 1]):
            term = run(programs, "mul", read(values, entry), read(vector, columns[entry]))
            total = run(programs, "add", total, term)
        write(sums, row, total)


@kernel
def times_matrix(
    programs: Any, a: CsrArrays, width: int, dense: Arrays, sums: Arrays, first: int, end: int
) -> None:
    """Add `a` times `dense` to `sums`. Both of those lie row by row, and are `width` wide."""
    starts, columns, values = a
    for row in range(first, end):
        for entry in range(starts[row], starts[row + 1]):
            value, source = read(values, entry), np.int64(columns[entry]) * width
            for column in range(width):
                _add_term(programs, sums, row * width + column, value, read(dense, source + column))


@kernel
def scatter_terms(programs: Any, a: CsrArrays, b: CsrArrays, sums: Arrays, first: int, end: int) -> None:
    """Add the terms of the entries of `a` from `first` up to `end` to a dense row, and list no columns."""
    _, a_columns, a_values = a
    b_starts, b_columns, b_values = b
    for entry in range(np.uint64(first), np.uint64(end)):
        value, inner = read(a_values, entry), np.uint64(a_columns[entry])
        for other in range(b_starts[inner], b_starts[inner + np.uint64(1)]):
            _add_term(programs, sums, b_columns[other], value, read(b_values, other))


@kernel
def count_terms(a_starts: Array, a_columns: Array, b_starts: Array, before: Array, starts: Array) -> None:
    """Fill `starts` as `sizes.term_starts` does. `before` is scratch, one longer than `a_columns`."""
    total = before[0] = np.int64(0)
    for entry in range(len(a_columns)):
        inner = np.uint64(a_columns[entry])
        total += np.int64(b_starts[inner + np.uint64(1)] - b_starts[inner])
        before[entry + 1] = total
    for row in range(len(a_starts)):
        starts[row] = before[a_starts[row]]


@kernel
def gustavson(
    programs: Any,
    a: CsrArrays,
    b: CsrArrays,
    zero: Arrays,
    scratch: Any,
    product: CsrArrays,
    first: int,
    end: int,
) -> None:
    """Multiply by Gustavson's algorithm, which gathers each row of the product in a dense row.

    `scratch` holds that row, filled with zero, a flag for each of its columns, and the bits for
    `_sort_by_bits`. All are left as they came. `product` has room for one entry more than it gets.
    """
    a_starts, a_columns, a_values = a
    b_starts, b_columns, b_values = b
    starts, columns, values = product
    sums, is_new, bits, used_words = scratch
    nothing, count = read(zero, 0), np.uint64(0)
    starts[0] = count
    for row in range(first, end):
        row_start = count
        for entry in range(a_starts[row], a_starts[row + 1]):
            value, inner = read(a_values, entry), np.uint64(a_columns[entry])
            for other in range(b_starts[inner], b_starts[inner + np.uint64(1)]):
                column = b_columns[other]
                # A column that is not new is overwritten by the next, which avoids a branch.
                columns[count] = column
                count += np.uint64(is_new[column])
                is_new[column] = 0
                _add_term(programs, sums, column, value, read(b_values, other))
        sort_columns(columns[row_start:count], bits, used_words)
        for place in range(row_start, count):
            column = columns[place]
            write(values, place, read(sums, column))
            write(sums, column, nothing)
            is_new[column] = 1
        starts[row - first + 1] = count


@inlined
def sort_columns(columns: Array, bits: Array, used_words: Array) -> None:
    """Sort distinct columns in place."""
    if len(columns) <= _FEW_COLUMNS:
        _insertion_sort(columns, 1)
        return
    least, greatest = columns[0], columns[0]
    for column in columns:
        least, greatest = min(least, column), max(greatest, column)
    first, last = np.int64(least) >> 12, np.int64(greatest) >> 12
    if last - first <= _WORDS_FOR_A_COLUMN * len(columns):
        _sort_by_bits(columns, bits, used_words, first, last)
        return
    gap = len(columns)
    while gap > 1:  # Shell's sort
        gap = max(gap * 5 // 11, 1)
        _insertion_sort(columns, gap)


@inlined
def _insertion_sort(columns: Array, gap: int) -> None:
    """Sort each sequence of columns that lie `gap` apart."""
    for position in range(gap, len(columns)):
        column, place = columns[np.uint64(position)], position
        while place >= gap and columns[np.uint64(place - gap)] > column:
            columns[np.uint64(place)] = columns[np.uint64(place - gap)]
            place -= gap
        columns[np.uint64(place)] = column


@inlined
def _sort_by_bits(columns: Array, bits: Array, used_words: Array, first: Any, last: Any) -> None:
    """Set a bit for each column, and read the bits back in order.

    `used_words` has a bit for each word of `bits`. Only its words from `first` to `last` are needed.
    """
    for column in columns:
        word = np.uint64(column >> 6)
        bits[word] |= 1 << (np.int64(column) & 63)
        used_words[word >> np.uint64(6)] |= 1 << (np.int64(word) & 63)
    count = np.uint64(0)
    for group in range(first, last + 1):
        words, used_words[group] = used_words[group], 0
        while words:
            index = 64 * group + lowest_bit(words)
            words &= words - 1
            found, bits[np.uint64(index)] = bits[np.uint64(index)], 0
            while found:
                columns[count] = 64 * index + lowest_bit(found)
                found &= found - 1
                count += np.uint64(1)


@kernel
def masked_rows(
    programs: Any, a: CsrArrays, b: CsrArrays, places: Array, product: CsrArrays, first: int, end: int
) -> None:
    """Add to each entry of `product` its terms, by going through all the terms of its row.

    `places` comes in as zeros, one for each column. It then holds one more than the position of the latest
    entry in that column.
    """
    a_starts, a_columns, a_values = a
    b_starts, b_columns, b_values = b
    starts, columns, sums = product
    for row in range(first, end):
        row_start = np.int64(starts[row])
        if starts[row] == starts[row + 1]:
            continue
        for place in range(starts[row], starts[row + 1]):
            places[columns[place]] = np.int64(place) + 1
        for entry in range(a_starts[row], a_starts[row + 1]):
            value, inner = read(a_values, entry), np.int64(a_columns[entry])
            for other in range(b_starts[inner], b_starts[inner + 1]):
                after = places[b_columns[other]]
                if after > row_start:
                    _add_term(programs, sums, after - 1, value, read(b_values, other))


@kernel
def masked_dots(
    programs: Any,
    a: CsrArrays,
    columns_of_b: CsrArrays,
    places: Array,
    product: CsrArrays,
    first: int,
    end: int,
) -> None:
    """Add to each entry of `product` the dot product of its row and its column.

    `places` is as for `masked_rows`, but for the columns and the entries of `a`.
    """
    a_starts, a_columns, a_values = a
    b_starts, b_rows, b_values = columns_of_b
    starts, columns, sums = product
    for row in range(first, end):
        row_start, row_end = np.int64(a_starts[row]), np.int64(a_starts[row + 1])
        if starts[row] == starts[row + 1]:
            continue
        for entry in range(row_start, row_end):
            places[a_columns[entry]] = entry + 1
        for place in range(starts[row], starts[row + 1]):
            column = np.int64(columns[place])
            low, high = np.int64(b_starts[column]), np.int64(b_starts[column + 1])
            if high - low <= _MUCH_LONGER * (row_end - row_start):
                for other in range(low, high):
                    after = places[b_rows[other]]
                    if after > row_start:
                        _add_term(programs, sums, place, read(a_values, after - 1), read(b_values, other))
            else:
                for entry in range(row_start, row_end):
                    low = _bisect(b_rows, a_columns[entry], low, high)
                    if low < high and b_rows[low] == a_columns[entry]:
                        _add_term(programs, sums, place, read(a_values, entry), read(b_values, low))


@inlined
def _bisect(ascending: Array, wanted: int, low: Any, high: Any) -> Any:
    """Return the first position from `low` up to `high` that holds `wanted` or more, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
