"""Whether the compiler fits under ``ulimit -v`` and ``ulimit -d``.

That must be known beforehand. When memory runs out, LLVM ends the process, and OpenBLAS may wait for ever.
"""

import sys

from semiring.backends.execution.memory import (
    address_room,
    check_address_room,
    has_address_limit,
    room_for_scipy,
)
from semiring.backends.numba_backend.compiler.settings import allows_fast_loader, cache_folder
from semiring.backends.numba_backend.compiler.versions import are_tested
from semiring.hints import argument

# The address space that each step takes, rounded up from what was measured on Linux.
_LLVM, _NUMBA, _COMPILING = 165 << 20, 30 << 20, 90 << 20
_THREAD = 72 << 20


def has_room_to_start() -> bool:
    """Say whether a job can count on kernels.

    Loading takes far less than compiling. A cache that holds any kernels is taken to hold the job's.
    """
    if "llvmlite.binding" in sys.modules or not has_address_limit() or (room := address_room()) is None:
        return True
    folder = cache_folder()
    may_load = allows_fast_loader() and are_tested() and folder is not None and any(folder.glob("*"))
    return room >= 3 * _THREAD + _needed(to_compile=not may_load)  # one imports, one loads and one works


def check_room(*, to_compile: bool) -> None:
    """Raise `TooLargeError` unless there is room to load a kernel, or to compile one."""
    if not has_address_limit():
        return
    job = "compiling kernels" if to_compile else "loading kernels"
    advice = ", or use " + argument("backend", "numpy", wording="the numpy backend")
    check_address_room(_needed(to_compile=to_compile), job, advice)


def _needed(*, to_compile: bool) -> int:
    needed = 0 if "llvmlite.binding" in sys.modules else _LLVM
    if to_compile:
        needed += _COMPILING
        if "numba" not in sys.modules:
            needed += _NUMBA
        needed += room_for_scipy()  # Numba imports it when it first compiles or loads
    return needed
