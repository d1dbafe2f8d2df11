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
"""The nesting of GML lists, XML elements, and JSON arrays and objects."""

FREE_CONTAINERS = 1_000_000
BYTES_PER_CONTAINER = 12
"""JSON may hold FREE_CONTAINERS arrays and objects, and one more for every BYTES_PER_CONTAINER bytes."""

FREE_DEFAULTS = 5_000_000
"""Defaults in XML may fill in this many values, and one more for each byte of the file."""

FREE_TABLE_MEMORY = 1 << 30
FREE_TABLE_SECONDS = 60
"""What the parser of a workbook or a Parquet file may use, in addition to a share for each byte."""

MAX_DENOMINATOR_DIGITS = 100_000
"""The digits of the common denominator of weights that are written as fractions."""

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


def container_limit(size: int) -> int:
    """The most arrays and objects in a JSON file of this size."""
    return FREE_CONTAINERS + size // BYTES_PER_CONTAINER


def table_memory(size: int) -> int:
    """The most bytes of memory for parsing a workbook or a Parquet file of this size."""
    return FREE_TABLE_MEMORY + MAX_EXPANSION * size


def table_seconds(size: int) -> int:
    """The most processor time for parsing a workbook or a Parquet file of this size."""
    return FREE_TABLE_SECONDS + size // 100_000


def cell_limit(size: int) -> int:
    """The most cells, blanks included, that a table of the attributes in a file of `size` bytes may have."""
    return 50_000_000 + 4 * size


def default_limit(size: int) -> int:
    """The most values that the defaults of attributes may stand for in an XML file of this size."""
    return FREE_DEFAULTS + size
