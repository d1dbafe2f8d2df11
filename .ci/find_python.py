"""Print the path of the newest or the oldest supported CPython on this machine.

Usage: find_python.py newest|oldest

It looks at the running interpreter, along PATH and among pyenv's versions. With "newest", it prints nothing
if no interpreter has a later minor version than the running one.
"""

import os
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

Version = tuple[int, int]

# Prereleases and free-threaded builds print nothing, because the dependencies seldom have wheels for them.
PROBE = """
import ensurepip, sys, sysconfig
released = sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
if released and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    print(*sys.version_info[:2])
"""


def candidates() -> Iterator[Path]:
    for folder in os.get_exec_path():
        yield from (path for path in Path(folder).glob("python3.*") if re.fullmatch(r"\.\d+", path.suffix))
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    yield from pyenv.glob("versions/3.*/bin/python")


def version_of(python: Path) -> Version | None:
    """Return the version, or None if the interpreter is unsuitable or is an inactive shim of pyenv."""
    try:
        printed = subprocess.run([python, "-c", PROBE], capture_output=True, text=True).stdout.split()
    except OSError:
        return None
    return (int(printed[0]), int(printed[1])) if printed else None


def lowest_supported() -> Version:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    major, minor = project["requires-python"].removeprefix(">=").split(".")
    return int(major), int(minor)


def main() -> None:
    if sys.argv[1:] not in (["newest"], ["oldest"]):
        sys.exit(__doc__)
    running, lowest = sys.version_info[:2], lowest_supported()
    found = {running: Path(sys.executable)}
    for python in candidates():
        version = version_of(python)
        if version is not None and version >= lowest:
            found.setdefault(version, python)
    if sys.argv[1] == "oldest":
        print(found[min(found)])
    elif max(found) > running:
        print(found[max(found)])


if __name__ == "__main__":
    main()
