"""The versions of Numba and llvmlite, found without importing them."""

import functools
import importlib.util
import os
import re
import sys
from pathlib import Path

from semiring.backends.numba_backend.compiler.settings import allows_fast_loader

TESTED = {
    ("0.62", "0.45"),
    ("0.63", "0.46"),
    ("0.64", "0.46"),
    ("0.65", "0.47"),
    ("0.66", "0.48"),
    ("0.67", "0.49"),
    ("0.68", "0.50"),
}
"""The series of Numba and llvmlite on which the fast loader, which relies on their internals, was tested.

To add a pair, list it here, install it, and run the tests.
"""


def why_no_fast_loader() -> str | None:
    """Return why the fast loader cannot be tried here, or None if it can."""
    if not allows_fast_loader():
        return "SEMIRING_FAST_LOADER has switched the fast loader off"
    if os.name != "posix" or sys.implementation.name != "cpython" or sys.maxsize != 2**63 - 1:
        return "the fast loader needs CPython on a 64-bit POSIX system"
    if not are_tested():
        return "the fast loader has not been tested with these versions of Numba and llvmlite"
    return None


def are_tested() -> bool:
    """Say whether the fast loader is known to work with this Numba and this llvmlite."""
    return (_series("numba"), _series("llvmlite")) in TESTED


def version_of(package: str) -> str:
    imported: str | None = getattr(sys.modules.get(package), "__version__", None)
    return imported or _installed_version(package)


def _series(package: str) -> str | None:
    """Return "0.62" for the release 0.62.1, and None for a development version or a release candidate."""
    match = re.fullmatch(r"(\d+\.\d+)\.\d+", version_of(package))
    return match[1] if match else None


@functools.cache
def _installed_version(package: str) -> str:
    """Read a version from the name of the package's metadata folder. `importlib.metadata` is slow to load."""
    specification = importlib.util.find_spec(package)
    if specification is not None and specification.origin is not None:
        site = Path(specification.origin).parent.parent
        folders = list(site.glob(f"{package}-*.dist-info"))
        if len(folders) == 1:
            return folders[0].stem.removeprefix(f"{package}-")
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
