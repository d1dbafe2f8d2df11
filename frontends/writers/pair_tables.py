"""Text with a line for each source and target, put together a whole source at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from semiring.backends import Matrix
from semiring.backends.primitives import Array, layout_of, objects, planes_of
from semiring.frontends.writers.csv_json import Notation

_SAFE_FOR_STR = 1 << 2000  # the interpreter's limit on digits cannot be set lower


class SourceRow(NamedTuple):
    """For each column of values, a vector with an entry for each target."""

    source: Any
    vectors: list[Matrix]


def write_pairs(
    stream: BinaryIO,
    notation: Notation,
    columns: Sequence[str],
    targets: Sequence[Any],
    rows: Iterable[SourceRow],
) -> None:
    """The columns are "source", "target" and then `columns`."""
    header = ["source", "target", *columns]
    source_lead, target_lead, *leads = notation.leads(header)
    spellings = [notation.distance if name == "distance" else notation.cell for name in columns]
    # One join does all the copying. A line is its start, its target, and a lead and a cell for each value.
    line = ["", "", *(piece for lead in leads for piece in (lead, ""))]
    del line[2]  # the first lead goes with the target
    stride, pieces = len(line), line * len(targets) + [notation.row_end]
    pieces[1:-1:stride] = [target_lead + notation.cell(target) + leads[0] for target in targets]

    def runs() -> Iterator[str]:
        for source, vectors in rows if targets else ():
            start = source_lead + notation.cell(source)
            pieces[:-1:stride] = [notation.row_end + notation.between + start] * len(targets)
            pieces[0] = start
            for index, (vector, spelling) in enumerate(zip(vectors, spellings, strict=True)):
                pieces[2 + 2 * index : -1 : stride] = _cells(vector, spelling)
            yield "".join(pieces)

    notation.write(stream, header, runs())


def _cells(vector: Matrix, spelling: Callable[[Any], str]) -> list[str]:
    """Each distinct machine number is spelled once."""
    planes = planes_of(vector)
    if not isinstance(planes, np.ndarray) or planes.dtype.kind not in "biuf":
        return _spelled(vector.tolist(), spelling)
    distinct, places = _distinct(planes)
    values = layout_of(vector.semiring).decode(distinct).tolist()
    return objects(_spelled(values, spelling))[places].tolist()  # type: ignore[no-any-return]


def _distinct(numbers: Array) -> tuple[Array, Array]:
    """The distinct numbers, and where each number is among them."""
    if numbers.dtype.kind == "i" and numbers.min() >= 0 and numbers.max() < 8 * len(numbers):
        present = np.flatnonzero(np.bincount(numbers))
        places = np.empty(present[-1] + 1, np.intp)
        places[present] = np.arange(len(present))
        return present.astype(numbers.dtype), places.take(numbers)
    return np.unique(numbers, return_inverse=True)


def _spelled(values: list[Any], spelling: Callable[[Any], str]) -> list[str]:
    """Every notation writes an ordinary number as `repr` does, which saves a call in Python for each."""
    return [
        repr(value) if type(value) in (int, float) and abs(value) < _SAFE_FOR_STR else spelling(value)
        for value in values
    ]
