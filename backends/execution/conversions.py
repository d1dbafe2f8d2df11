"""Memory checks for turning a table into an array or into Python objects."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from semiring.backends.execution.memory import Budget
from semiring.errors import TooLargeError

Result = TypeVar("Result")

_UNCHECKED_ENTRIES = 1 << 18
_ADVICE = "read one row at a time, or use fewer rows"


def within_memory(
    convert: Callable[[], Result],
    shape: tuple[int, ...],
    form: str,
    convert_row: Callable[[int], Any] | None = None,
    scratch_per_entry: int = 0,
) -> Result:
    """Return `convert()`, which gives a table of this `shape` another `form`, or raise `TooLargeError`.

    If `convert_row` is given, the size of a large result is first projected from three of its rows. That
    matters in a container, where the system ends a process that takes too much instead of refusing it.
    `scratch_per_entry` is the number of bytes that the conversion holds beside its result.
    """
    try:
        if convert_row is not None and len(shape) == 2 and shape[0] * shape[1] > _UNCHECKED_ENTRIES:
            sample = {0, shape[0] // 2, shape[0] - 1}
            sampled_bytes = sum(_unshared_bytes(convert_row(row), convert_row(row)) for row in sample)
            needed = sampled_bytes * shape[0] // len(sample) + scratch_per_entry * shape[0] * shape[1]
            Budget(None, _subject(shape, form), _ADVICE).check(needed)
        return convert()
    except TooLargeError:
        raise
    except MemoryError:
        pass  # Leaving the handler frees the partial result, to which the traceback refers.
    raise TooLargeError(f"{_subject(shape, form)} do not fit in the available memory; {_ADVICE}")


def _subject(shape: tuple[int, ...], form: str) -> str:
    return f"{' x '.join(f'{side:,}' for side in shape)} entries as {form}"


def _unshared_bytes(value: Any, copy: Any) -> int:
    """The size of `value` without the objects, such as small integers, that it shares with its `copy`."""
    if value is copy:
        return 0
    size = sys.getsizeof(value)
    if isinstance(value, dict):
        return size + sum(map(_unshared_bytes, value.values(), copy.values()))
    if isinstance(value, list | tuple):
        return size + sum(map(_unshared_bytes, value, copy))
    return size
