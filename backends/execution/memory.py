"""How much memory a result may take."""

import re

from semiring.backends.execution import cgroups
from semiring.errors import InputError, TooLargeError

_ALWAYS_FITS = 1 << 24
# Each limit of `ulimit`, and the figure that it bounds.
_PROCESS_LIMITS = {"Max address space": "VmSize", "Max data size": "VmData"}
_USUAL_STACK = 8 << 20
_MALLOC_ARENA = 64 << 20  # the address space that glibc reserves for each thread's allocations


def parse_size(size: int | float | str) -> int:
    """Bytes from a number or from text such as "500MB" or "2 GiB"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d\d?)?)\s*(?:([kmgt])(i?))?b?\s*", str(size).lower())
    count = 0
    if match:
        count = int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))
    if count < 1:
        raise InputError(f"memory must be a positive number of bytes or a size such as '2GB', not {size!r}")
    return count


def available_memory() -> int | None:
    """Bytes that this process can still take, within its container's and its own limits, if known."""
    rooms = [room for room in (_free_memory(), _address_room(), *cgroups.memory_rooms()) if room is not None]
    return max(min(rooms), 0) if rooms else None


def threads_that_fit(wanted: int) -> int:
    """How many of these threads to start, so that they leave half of the free address space to their work."""
    if wanted <= 1 or (room := _address_room()) is None:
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


def _address_room() -> int | None:
    """Bytes left under this process's limits on its address space and its data, if it has any."""
    limits = cgroups.read_fields(cgroups.PROC / "self/limits")
    bounds = {figure: limits[name] for name, figure in _PROCESS_LIMITS.items() if name in limits}
    if not bounds:
        return None
    used = cgroups.read_fields(cgroups.PROC / "self/status")
    return min(bound - 1024 * used.get(figure, 0) for figure, bound in bounds.items())


class Budget:
    """The memory for one result: the caller's limit, or what was free when the result first grew large."""

    def __init__(self, limit: int | None, subject: str, advice: str) -> None:
        self.limit, self.subject, self.advice = limit, subject, advice
        self._free: int | None = None

    def room(self, needed: int) -> int | None:
        if needed > _ALWAYS_FITS and self._free is None:
            self._free = available_memory()
        return min((room for room in (self.limit, self._free) if room is not None), default=None)

    def check(self, needed: int) -> None:
        room = self.room(needed)
        if room is not None and needed > room:
            source = "allowed by memory=" if room == self.limit else "available"
            raise TooLargeError(
                f"{self.subject} would take about {_spelled(needed)}, and {_spelled(room)} is {source}; "
                f"{self.advice}"
            )


def _spelled(size: int) -> str:
    return f"{size:,} bytes" + (f" ({size / 1e9:,.1f} GB)" if size >= 10**8 else "")
