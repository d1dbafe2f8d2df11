"""Min-plus in SuiteSparse:GraphBLAS: its built-in semiring, and a user's that its C JIT compiles.

The wheels on PyPI are built without the JIT. To time it, install the same version of the library from
conda-forge, and name it in the environment. It needs a C compiler, which is `cc` unless CC is set::

    micromamba create -p FOLDER -c conda-forge graphblas=9.4.5
    GRAPHBLAS_LIBRARY=FOLDER/lib/libgraphblas.so python -m benchmarks DATA products sparse
"""

import ctypes
import functools
import math
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import seconds

NAMES = BUILT_IN, JIT = "GraphBLAS, built-in", "GraphBLAS, C JIT"

_C_TYPES = {"FP64": ("double", math.inf), "INT32": ("int32_t", 2**31 - 1)}


class MinPlus(NamedTuple):
    """A semiring of python-graphblas, and its addition as a binary operator."""

    semiring: Any
    add: Any


@functools.cache
def load() -> Any:
    """Import python-graphblas, on the library that GRAPHBLAS_LIBRARY names if that is set."""
    if library := os.environ.get("GRAPHBLAS_LIBRARY"):
        ctypes.CDLL(library, ctypes.RTLD_GLOBAL)  # its symbols then take precedence over the wheel's
    import graphblas as gb

    gb.ss.config["jit_cache_path"] = _kernel_folder().name
    gb.ss.config["jit_c_compiler_name"] = os.environ.get("CC", "cc")
    gb.ss.config["jit_c_compiler_flags"] = "-O3 -march=native -std=c11 -fwrapv -DNDEBUG -fPIC -fopenmp"
    gb.ss.config["jit_c_control"] = "on"
    if library and not _has_jit(gb):
        raise RuntimeError(f"{library} has no JIT, or python-graphblas was imported before it")
    return gb


@functools.cache
def semirings(dtype: str) -> dict[str, MinPlus]:
    """Return each form of min-plus that runs here, by its name, for "FP64" or "INT32"."""
    gb = load()
    built_in = {BUILT_IN: MinPlus(gb.semiring.min_plus, gb.binary.min)}
    return built_in | {JIT: _defined_in_c(gb, dtype)} if _has_jit(gb) else built_in


def check_jit_was_used(dtype: str) -> None:
    """Raise if GraphBLAS has fallen back on function pointers, as it does when a kernel fails to compile."""
    kernels = Path(_kernel_folder().name).glob(f"lib/*/*AxB*add_{dtype}_mul_{dtype}.*")
    if JIT in semirings(dtype) and not (any(kernels) and _has_jit(load())):
        raise AssertionError("GraphBLAS did not compile its product")


def time_cells(times: dict[str, float]) -> list[str]:
    """Return the time for each of `NAMES` as text."""
    return [seconds(times[name]) if name in times else "does not run here" for name in NAMES]


@functools.cache
def _kernel_folder() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


def _has_jit(gb: Any) -> bool:
    """GraphBLAS lowers this setting if it was built without the JIT, and after a failure of the compiler."""
    return gb.ss.config["jit_c_control"] == "on"


def _defined_in_c(gb: Any, dtype: str) -> MinPlus:
    """python-graphblas cannot make a monoid of an operator in C, so that step uses the C interface."""
    from graphblas.core import ffi, lib
    from graphblas.core.operator.semiring import TypedUserSemiring

    c_type, infinity = _C_TYPES[dtype]

    def operator(name: str, expression: str) -> Any:
        source = f"void {name}({c_type} *z, const {c_type} *x, const {c_type} *y) {{ *z = {expression}; }}"
        return gb.binary.ss.register_new(name, source, dtype, dtype, dtype)[dtype]

    add, mul = operator(f"add_{dtype}", "*x < *y ? *x : *y"), operator(f"mul_{dtype}", "*x + *y")
    monoid, semiring = ffi.new("GrB_Monoid*"), ffi.new("GrB_Semiring*")
    getattr(lib, f"GrB_Monoid_new_{dtype}")(monoid, add.gb_obj, infinity)
    lib.GrB_Semiring_new(semiring, monoid[0], mul.gb_obj)
    typed = TypedUserSemiring(gb.semiring.min_plus, "users", add.type, add.type, semiring[0], None, mul)
    return MinPlus(typed, add)
