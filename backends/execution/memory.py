"""How much memory a result may take, also when it is turned into an array or into Python objects."""

import os
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from semiring.backends.execution import cgroups
from semiring.errors import InputError, TooLargeError
from semiring.hints import argument

_ALWAYS_FITS = 1 << 24
# Each limit of `ulimit`, and the figure that it bounds.
_PROCESS_LIMITS = {"Max address space": "VmSize", "Max data size": "VmData"}
_USUAL_STACK = 8 << 20
_MALLOC_ARENA = 64 << 20  # the address space that glibc reserves for each thread's allocations
_BLAS_LIBRARIES, _BLAS_THREAD, _MOST_BLAS_THREADS = 70 << 20, 41 << 20, 64  # a buffer and a stack for each
_SIZE = re.compile(r"\s*(?P<number>\d+\.?\d*(?:e\+?\d\d?)?)\s*(?:(?P<prefix>[kmgt])(?P<binary>i?))?b?\s*")
_EXPONENTS = {None: 0, "k": 1, "m": 2, "g": 3, "t": 4}

Result = TypeVar("Result")

_UNCHECKED_ENTRIES = 1 << 18
_ADVICE = "read one row at a time, or use fewer rows"


def parse_size(size: int | float | str) -> int:
    """Return a number of bytes, given as a number or as text such as "500MB" or "2 GiB"."""
    count = 0
    if match := _SIZE.fullmatch(str(size).lower()):
        base = 1024 if match["binary"] else 1000
        count = int(float(match["number"]) * base ** _EXPONENTS[match["prefix"]])
    if count < 1:
        raise InputError(
            argument("memory", wording="memory")
            + f" must be a positive number of bytes or a size such as '2GB', not {size!r}"
        )
    return count


def available_memory() -> int | None:
    """Bytes that this process can still take, within its container's and its own limits, if known."""
    rooms = [room for room in (_free_memory(), address_room(), *cgroups.memory_rooms()) if room is not None]
    return max(min(rooms), 0) if rooms else None


def threads_that_fit(wanted: int) -> int:
    """How many of these threads to start, so that they leave half of the free address space to their work."""
    if wanted <= 1 or (room := address_room()) is None:
        return wanted
    stack = cgroups.read_fields(cgroups.PROC / "self/limits").get("Max stack size", _USUAL_STACK)
    return max(1, min(wanted, room // (2 * (stack + _MALLOC_ARENA))))


def _free_memory() -> int | None:
    kibibytes = cgroups.read_fields(cgroups.PROC / "meminfo").get("MemAvailable")
    if kibibytes is not None:
        return 1024 * kibibytes
    import psutil

    try:
        return int(psutil.virtual_memory().available)
    except OSError:  # a sandbox may hide the figures
        return None


def address_room() -> int | None:
    """Bytes left under this process's limits on its address space and its data, if it has any."""
    limits = cgroups.read_fields(cgroups.PROC / "self/limits")
    bounds = {figure: limits[name] for name, figure in _PROCESS_LIMITS.items() if name in limits}
    if not bounds:
        return None
    used = cgroups.read_fields(cgroups.PROC / "self/status")
    return min(bound - 1024 * used.get(figure, 0) for figure, bound in bounds.items())


def has_address_limit() -> bool:
    """Say whether `address_room` is worth asking. Unlike that, this is quick enough for each product."""
    if sys.platform != "linux":
        return False
    import resource

    limits = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(limit)[0] != resource.RLIM_INFINITY for limit in limits)


def check_address_room(needed: int, job: str, advice: str = "") -> None:
    """Raise `TooLargeError` unless `needed` bytes fit under `ulimit`, for a job that cannot fail cleanly."""
    if needed and has_address_limit() and (room := address_room()) is not None and room < needed:
        sizes = f"about {needed // 10**6} MB, and the limits of this process leave {max(room, 0) // 10**6} MB"
        raise TooLargeError(f"{job} takes {sizes}; raise ulimit -v and ulimit -d" + advice)


def check_room_for_scipy() -> None:
    """Call this before importing SciPy's graph routines. Without room, its BLAS would wait for ever."""
    check_address_room(room_for_scipy(), "loading SciPy")


def room_for_scipy() -> int:
    """Bytes of address space that importing SciPy's BLAS would take. It starts a thread for each core."""
    if "scipy.linalg" in sys.modules:
        return 0
    threads = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    setting = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS") or ""
    if setting.isdecimal() and int(setting) > 0:
        threads = min(threads, int(setting))
    return _BLAS_LIBRARIES + min(threads, _MOST_BLAS_THREADS) * _BLAS_THREAD


class Budget:
    """The memory for one result: the caller's limit, or what was free when the result first grew large.

    `subject` names the result in an error, and `advice` says what to do instead. Both keep their hints.
    """

    def __init__(self, limit: int | None, subject: str, advice: str) -> None:
        self.limit, self.subject, self.advice = limit, subject, advice
        self._free: int | None = None

    def room(self, needed: int) -> int | None:
        """Return the bytes that the result may take, if known. The system is asked only for a large one."""
        if needed > _ALWAYS_FITS and self._free is None:
            self._free = available_memory()
        return min((room for room in (self.limit, self._free) if room is not None), default=None)

    def check(self, needed: int) -> None:
        """Raise `TooLargeError` unless a result of `needed` bytes fits."""
        room = self.room(needed)
        if room is not None and needed > room:
            source = "allowed by " + argument("memory") if room == self.limit else "available"
            sizes = f" would take about {_size_text(needed)}, and {_size_text(room)} is "
            raise TooLargeError(self.subject + sizes + source + "; " + self.advice)


def fits_in_memory(needed: int) -> bool:
    """Say whether `needed` bytes are free, for a choice between methods that must not raise."""
    room = Budget(None, "", "").room(needed)
    return room is None or needed <= room


def _size_text(size: int) -> str:
    return f"{size:,} bytes" + (f" ({size / 1e9:,.1f} GB)" if size >= 10**8 else "")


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
