"""What a file may ask of the machine. Each limit is checked before the memory is taken."""

MAX_BYTES = 4 << 30
"""The size of a file, after decompression."""

MAX_EXPANSION = 200
FREE_EXPANSION = 256 << 20
"""Compressed data may grow to FREE_EXPANSION bytes, or to MAX_EXPANSION times its size if that is more."""

MAX_LINE = 64 << 20
"""The bytes in one line of a format that has lines."""

MAX_COLUMNS = 16_384
"""The columns of an edge list; spreadsheets stop here too."""

MAX_DICTIONARY = 10_000
"""The characters in the dictionary of one edge in a NetworkX edge list."""

MAX_DEPTH = 100
"""The nesting of GML lists and XML elements."""

FREE_VERTICES = 10_000_000
"""A file may declare this many vertices, and one more for each of its bytes."""

MAX_PADDING = 2_000_000_000
"""The zeros, over all weights, that it takes to write them all to the same number of decimal places."""


def expansion_limit(compressed: int) -> int:
    """The most bytes that so many compressed ones may become."""
    return min(MAX_BYTES, max(FREE_EXPANSION, MAX_EXPANSION * compressed))


def vertex_limit(size: int) -> int:
    """The most vertices that a file of this size may declare."""
    return min(FREE_VERTICES + size, 2**31 - 1)
