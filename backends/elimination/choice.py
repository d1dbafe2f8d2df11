"""Which backend's arithmetic an elimination uses."""

from collections.abc import Callable
from typing import TypeVar

from semiring.backends.auto.matmul_costs import warn_uncompiled
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import holds_objects
from semiring.backends.elements.layouts import Layout
from semiring.backends.elimination.arithmetic import Arithmetic
from semiring.backends.elimination.loops import is_worth_compiling
from semiring.backends.execution.threads import import_off_main_thread
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.numpy_backend.elimination import NumpyArithmetic
from semiring.backends.python_backend.elimination import PythonArithmetic
from semiring.backends.registry import get_backend
from semiring.backends.tracing import UntraceableError

_Result = TypeVar("_Result")

_NUMPY_SECONDS_PER_PRODUCT, _NUMPY_SECONDS_PER_STAGE = 5e-8, 5e-5


def choose_arithmetic(backend: Backend | None, layout: Layout, products: float, stages: int) -> Arithmetic:
    """Return the arithmetic for a job of this size. A `backend` of `None` is the automatic choice.

    A backend that has only matrix products leaves the sparse part of the work to NumPy.
    """
    name = _automatic(layout, products, stages) if backend is None else backend.name
    if name == "numba":
        kernels = import_off_main_thread("semiring.backends.numba_backend.elimination")
        compiled: Arithmetic = kernels.NumbaArithmetic(layout)
        if get_backend("numba").supports(layout.semiring):  # only now are Numba's own settings known
            return compiled
    return PythonArithmetic(layout) if name == "python" else NumpyArithmetic(layout)


def run_exactly(job: Callable[[Arithmetic], _Result], arithmetic: Arithmetic) -> tuple[_Result, Arithmetic]:
    """Run `job`, and again on NumPy if the values outgrow machine words. Return also the arithmetic used."""
    try:
        return job(arithmetic), arithmetic
    except UntraceableError:
        unbounded = NumpyArithmetic(arithmetic.layout)
    return job(unbounded), unbounded


def _automatic(layout: Layout, products: float, stages: int) -> str:
    if holds_objects(layout.zeros()):
        return "python"  # it skips the products with zero, each of which would be a call
    seconds = products * _NUMPY_SECONDS_PER_PRODUCT + stages * _NUMPY_SECONDS_PER_STAGE
    objection = get_backend("numba")._unsupported_reason(layout.semiring)
    if objection is None:
        return "numba" if is_worth_compiling(("elimination", repr(layout.semiring)), seconds) else "numpy"
    if not isinstance(objection, NoMachineFormError):
        warn_uncompiled(layout.semiring, objection)
    return "numpy"
