"""The limits that Linux control groups (cgroups 1 and 2) put on this process, as in a container."""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
_USUAL_MOUNT = Path("/sys/fs/cgroup")


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def read_fields(path: Path) -> dict[str, int]:
    """The lines "name number" of a kernel file, if it exists. A lone number has the name ""."""
    lines = re.findall(r"^([^\d\n]*?):?[ \t]*(\d+)", _text(path), re.MULTILINE)
    return {name: int(number) for name, number in lines}


def memory_rooms() -> Iterator[int]:
    """The bytes left under each limit on memory. Cached files that the kernel would drop count as free."""
    for version, folder in _groups("memory"):
        names = ("limit_in_bytes", "usage_in_bytes") if version == 1 else ("max", "current")
        limit, used = (read_fields(folder / f"memory.{name}").get("") for name in names)
        if limit is not None:
            # In version 1 the usage includes the group's descendants, but only the "total_" statistics do.
            statistics = read_fields(folder / "memory.stat")
            reclaimable = statistics.get("total_inactive_file", statistics.get("inactive_file", 0))
            yield limit - (used or 0) + reclaimable


def cpu_quota() -> int | None:
    """The tightest quota of processor time, rounded up to whole cores, or `None` if there is none."""
    quotas = []
    for version, folder in _groups("cpu"):
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if version == 1 else ["cpu.max"]
        setting = " ".join(_text(folder / name) for name in names)
        if match := re.fullmatch(r"([1-9]\d*)\s+([1-9]\d*)\s*", setting):  # "max" and -1 mean no quota
            quotas.append(math.ceil(int(match[1]) / int(match[2])))
    return min(quotas, default=None)


def _groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of this process's group, and of its ancestors, whose limits bind it too."""
    for controllers, name in re.findall(r"^\d+:([^:\n]*):(/.*)$", _text(PROC / "self/cgroup"), re.MULTILINE):
        if controllers and controller not in controllers.split(","):
            continue
        version, group = 1 if controllers else 2, PurePosixPath(name)
        for top, mount_point in _mounts(version, controller):
            if group.is_relative_to(top):
                below = group.relative_to(top)
                for level in (below, *below.parents):
                    yield version, mount_point / level


def _mounts(version: int, controller: str) -> list[tuple[str, Path]]:
    """Each mount of a hierarchy, as the topmost group that it shows and the folder of that group."""
    mounts = [("/", _USUAL_MOUNT / controller if version == 1 else _USUAL_MOUNT)]
    kind = "cgroup" if version == 1 else "cgroup2"
    pattern = rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind} \S+ (\S+)$"
    for top, mount_point, options in re.findall(pattern, _text(PROC / "self/mountinfo"), re.MULTILINE):
        if version == 2 or controller in options.split(","):
            mounts.append((top, Path(mount_point)))
    return list(dict.fromkeys(mounts))
