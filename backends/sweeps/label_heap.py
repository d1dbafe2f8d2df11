"""A binary heap for plain loops, which holds labels of three words and gives the least first.

A label is the high and the low word of a length, and then a word that says whose it is and breaks ties. The
heap is a flat array or list, and its user keeps the number of labels in it.
"""

from typing import Any

from semiring.backends.execution.loops import part_of_loops

Label = tuple[int, int, int]

_PLACES = 2**32 - 1  # masking with this shows a compiler that an index is not negative


@part_of_loops
def label_at(labels: Any, place: int) -> Label:
    """Return one label of a flat list."""
    first = 3 * (place & _PLACES)
    return labels[first], labels[first + 1], labels[first + 2]


@part_of_loops
def put_label(labels: Any, place: int, label: Label) -> None:
    """Set one label of a flat list."""
    first = 3 * (place & _PLACES)
    labels[first], labels[first + 1], labels[first + 2] = label


@part_of_loops
def sift_up(heap: Any, place: int, label: Label) -> None:
    """Put `label` in the hole at `place`, or as far above it as it belongs. At the end, this adds a label."""
    while place and _is_before(label, label_at(heap, (place - 1) >> 1)):
        put_label(heap, place, label_at(heap, (place - 1) >> 1))
        place = (place - 1) >> 1
    put_label(heap, place, label)


@part_of_loops
def pop_least(heap: Any, left: int) -> Label:
    """Remove and return the least label, which leaves so many `left`.

    The hole at the top sinks to a leaf, and the last label rises from there.
    """
    least, last, hole = label_at(heap, 0), label_at(heap, left), 0
    while 2 * hole + 1 < left:
        child = 2 * hole + 1
        child += (child + 1 < left) & _is_before(label_at(heap, child + 1), label_at(heap, child))
        put_label(heap, hole, label_at(heap, child))
        hole = child
    sift_up(heap, hole, last)
    return least


@part_of_loops
def _is_before(a: Label, b: Label) -> bool:
    """Return ``a < b``. Where the high words differ, this does not branch on which is less."""
    return a[0] < b[0] if a[0] != b[0] else a < b
