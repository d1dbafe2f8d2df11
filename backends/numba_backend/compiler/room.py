"""Whether the compiler fits under ``ulimit -v`` and ``ulimit -d``.

That must be known beforehand. When memory runs out, LLVM ends the process, and OpenBLAS may wait for ever.
"""

import sys

from semiring.backends.execution.memory import address_room, has_address_limit, room_for_blas
from semiring.errors import TooLargeError
from semiring.hints import argument

# The address space that each step takes, rounded up from what was measured on Linux.
_LLVM, _NUMBA, _COMPILING, _THREAD = 180 << 20, 40 << 20, 120 << 20, 72 << 20


def has_room_to_start() -> bool:
    """Say whether a job can count on kernels, even if they turn out not to be in the cache."""
    if "llvmlite.binding" in sys.modules or not has_address_limit() or (room := address_room()) is None:
        return True
    return room >= _THREAD + _needed(to_compile=True)


def check_room(*, to_compile: bool) -> None:
    """Raise `TooLargeError` unless there is room to load a kernel, or to compile one."""
    needed = _needed(to_compile=to_compile)
    if needed and has_address_limit() and (room := address_room()) is not None and room < needed:
        raise TooLargeError(
            f"{'compiling' if to_compile else 'loading'} kernels takes about {needed // 10**6} MB, and the "
            f"limits of this process leave {max(room, 0) // 10**6} MB; raise ulimit -v and ulimit -d, or use "
            + argument("backend", "numpy", wording="the numpy backend")
        )


def _needed(*, to_compile: bool) -> int:
    needed = 0 if "llvmlite.binding" in sys.modules else _LLVM
    if to_compile:
        needed += _COMPILING
        if "numba" not in sys.modules:
            needed += _NUMBA
        if "scipy.linalg" not in sys.modules:  # Numba imports it when it first compiles or loads
            needed += room_for_blas()
    return needed
