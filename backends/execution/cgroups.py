"""The limits that Linux control groups (cgroups 1 and 2) put on this process, as in a container."""

import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
_USUAL_MOUNT = Path("/sys/fs/cgroup")
_NO_LIMIT = 1 << 62  # version 1 writes a number above this


def _text(path: Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.readall())
    except OSError:
        return ""


def read_fields(path: Path) -> dict[str, int]:
    """The lines "name number" of a kernel file, if it exists. A lone number has the name ""."""
    lines = re.findall(r"^([^\d\n]*+)(\d+)", _text(path), re.MULTILINE)
    return {name.rstrip(": \t"): int(number) for name, number in lines}


def memory_rooms() -> Iterator[int]:
    """The bytes left under each limit on memory. Cached files that the kernel would drop count as free."""
    for version, folder in _groups("memory"):
        limit_name, usage_name = ("limit_in_bytes", "usage_in_bytes") if version == 1 else ("max", "current")
        limit = read_fields(folder / f"memory.{limit_name}").get("", _NO_LIMIT)
        if limit < _NO_LIMIT:
            used = read_fields(folder / f"memory.{usage_name}").get("", 0)
            # In version 1 the usage includes the group's descendants, but only the "total_" statistics do.
            statistics = read_fields(folder / "memory.stat")
            reclaimable = statistics.get("total_inactive_file", statistics.get("inactive_file", 0))
            yield limit - used + reclaimable


def cpu_quota() -> int | None:
    """The tightest quota of processor time, rounded up to whole cores, or `None` if there is none."""
    quotas = []
    for version, folder in _groups("cpu"):
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if version == 1 else ["cpu.max"]
        setting = " ".join(_text(folder / name) for name in names)
        if match := re.fullmatch(r"([1-9]\d*)\s+([1-9]\d*)\s*", setting):  # "max" and -1 mean no quota
            quotas.append(math.ceil(int(match[1]) / int(match[2])))
    return min(quotas, default=None)


def _groups(controller: str) -> list[tuple[int, Path]]:
    """The version and folder of this process's group, and of its ancestors, whose limits bind it too."""
    return _folders(controller, _text(PROC / "self/cgroup"), PROC)


@functools.lru_cache(maxsize=2)
def _folders(controller: str, memberships: str, proc: Path) -> list[tuple[int, Path]]:
    """Look for the folders of `_groups`, which stay where they are until the process changes its group."""
    folders = []
    for controllers, name in re.findall(r"^\d+:([^:\n]*):(/.*)$", memberships, re.MULTILINE):
        if controllers and controller not in controllers.split(","):
            continue
        version, group = 1 if controllers else 2, PurePosixPath(name)
        for top, mount_point in _mounts(version, controller, proc):
            if group.is_relative_to(top):
                below = group.relative_to(top)
                folders += [(version, mount_point / level) for level in (below, *below.parents)]
    return folders


def _mounts(version: int, controller: str, proc: Path) -> list[tuple[str, Path]]:
    """Each mount of a hierarchy, as the topmost group that it shows and the folder of that group."""
    mounts = [("/", _USUAL_MOUNT / controller if version == 1 else _USUAL_MOUNT)]
    kind = "cgroup" if version == 1 else "cgroup2"
    pattern = rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind} \S+ (\S+)$"
    for top, mount_point, options in re.findall(pattern, _text(proc / "self/mountinfo"), re.MULTILINE):
        if version == 2 or controller in options.split(","):
            mounts.append((top, Path(mount_point)))
    return list(dict.fromkeys(mounts))
