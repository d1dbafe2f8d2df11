"""How much memory a result may take."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from semiring.errors import InputError, TooLargeError

_ALWAYS_FITS = 1 << 24
_GROUPS = Path("/sys/fs/cgroup")
_PROCESS = Path("/proc")


def parse_size(size: int | float | str) -> int:
    """Bytes from a number or from text such as "500MB" or "2 GiB"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d\d?)?)\s*(?:([kmgt])(i?))?b?\s*", str(size).lower())
    count = 0
    if match:
        count = int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))
    if count < 1:
        raise InputError(f"memory must be a positive number of bytes or a size such as '2GB', not {size!r}")
    return count


def _fields(path: Path) -> dict[str, int]:
    """The lines "name number" of a kernel file; a lone number has the name ""."""
    try:
        text = path.read_text()
    except OSError:
        return {}
    return {
        name: int(number) for name, number in re.findall(r"^([^\d\n]*?):?[ \t]*(\d+)", text, re.MULTILINE)
    }


def _container_room() -> Iterator[int]:
    try:
        memberships = re.findall(
            r"^\d+:(memory|):/(.*)$", (_PROCESS / "self/cgroup").read_text(), re.MULTILINE
        )
    except OSError:
        return
    for controller, group in memberships:
        names = ("limit_in_bytes", "usage_in_bytes") if controller else ("max", "current")
        for level in (Path(group), *Path(group).parents):  # a limit on any ancestor binds too
            folder = _GROUPS / controller / level
            limit, used = (_fields(folder / f"memory.{name}").get("") for name in names)
            if limit is not None:
                yield limit - (used or 0) + _fields(folder / "memory.stat").get("inactive_file", 0)


def available_memory() -> int | None:
    """Bytes that this process can still take, within its container's and its own limits, if known."""
    rooms = list(_container_room())
    if free := _fields(_PROCESS / "meminfo").get("MemAvailable"):
        rooms.append(1024 * free)
    elif hasattr(os, "sysconf"):
        rooms.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if limit := _fields(_PROCESS / "self/limits").get("Max address space"):
        rooms.append(limit - 1024 * _fields(_PROCESS / "self/status").get("VmSize", 0))
    return min(rooms, default=None)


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
