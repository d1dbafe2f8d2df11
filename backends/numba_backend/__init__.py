"""The Numba backend: kernels specialised to a semiring. Importing this module does not load Numba."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from semiring import Approximate, Counting, Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.backend import StorageBackend
from semiring.backends.chains import Chain, ChainSolver
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.numbers import BooleanLayout, NumberLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.execution.loops import Compiler
from semiring.backends.execution.threads import import_off_main_thread
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.numba_backend.compiler.room import check_room, has_room_to_start
from semiring.backends.numba_backend.compiler.settings import number_setting
from semiring.backends.numba_backend.compiler.versions import why_no_fast_loader
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList, SweepTask
from semiring.backends.sweeps.iteration import Iteration, System
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.backends.tracing import UntraceableError

if TYPE_CHECKING:
    from semiring.backends.numba_backend.matmul.product import CompiledProduct
    from semiring.backends.numba_backend.sparse.with_sparse import SparseProduct


class NumbaBackend(StorageBackend):
    """Compiled SIMD kernels, for semirings whose elements are machine numbers.

    Sparse products whose elements fit no machine words are cut into dense ones, which can split wide counts,
    if it `uses_tiles`. Otherwise they raise `NoMachineFormError`. `auto` does without tiles, since NumPy is
    faster there.
    """

    name = "numba"
    _is_compiled = True

    def __init__(self, *, uses_tiles: bool = True) -> None:
        self.uses_tiles = uses_tiles

    def supports(self, semiring: Semiring) -> bool:
        """A lack of memory does not count here. It raises `TooLargeError` when a kernel is needed."""
        return (_switched_off_error() or _unsupported_reason(layout_of(semiring))) is None

    def _unsupported_reason(self, semiring: Semiring) -> UntraceableError | None:
        return _switched_off_error() or _unsupported_reason(layout_of(semiring)) or _no_room_error()

    def matmul(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(self._compiled(None).multiply(layout, a.planes(layout), b.planes(layout)))

    def sweeper(self, graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> Sweeper:
        _load_kernels("sweep.sweeper")
        from semiring.backends.numba_backend.sweep.sweeper import NumbaSweeper

        return NumbaSweeper(graph, semiring, values)

    def arithmetic(self, semiring: Semiring) -> Arithmetic | None:
        if not self.supports(semiring):
            return None
        _load_kernels("elimination")
        from semiring.backends.numba_backend.elimination import NumbaArithmetic

        return NumbaArithmetic(semiring)

    def _iteration(self) -> Callable[[System], Iteration]:
        _load_kernels("sweep.iteration")
        from semiring.backends.numba_backend.sweep.iteration import NumbaIteration

        return NumbaIteration

    def _loop_compiler(self) -> Compiler | None:
        if jit_disabled_error():
            return None
        _load_kernels("jit")
        from semiring.backends.numba_backend.jit import compiled_loop

        return compiled_loop

    def _hierarchy_kernels(self, task: SweepTask) -> Callable[..., Sweeper] | None:
        from semiring.backends.separators.flows import scores_are_flows

        are_counts = type(task.semiring) in (Counting, Approximate) and task.values is None
        are_flows = task.recurrence is not None and scores_are_flows(task.recurrence)
        is_known = are_flows or (task.job == "forward" and (task.semiring is None or are_counts))
        is_able = is_known and not task.graph.cutoffs and task.graph.size > 0
        return _hierarchy_sweeper if is_able and jit_disabled_error() is None else None

    def _bidirectional_search(self, graph: EdgeList) -> BidirectionalSearch | None:
        _load_kernels("bidirectional")
        from semiring.backends.numba_backend.bidirectional import CompiledSearch

        return CompiledSearch(graph) if CompiledSearch.fits_words(graph) else None

    def _chain_solver(self, chain: Chain) -> ChainSolver:
        _load_kernels("chain.solver")
        from semiring.backends.numba_backend.chain.solver import CompiledSolver

        return CompiledSolver(chain)

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(self._compiled(mask).multiply(layout, a.planes(layout), b.planes(layout)))

    def _witnessed_product(
        self, semiring: Semiring, a: Storage, b: Storage, mask: Array | None
    ) -> tuple[Storage, Array]:
        layout = layout_of(semiring)
        planes, witnesses = self._compiled(mask).with_witnesses(layout, a.planes(layout), b.planes(layout))
        return PlaneStorage(planes), witnesses

    def _sparse_product(
        self, semiring: Semiring, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
    ) -> SparseStorage:
        try:
            return self._compiled_sparse(semiring).times_sparse(a, b, mask)
        except NoMachineFormError:
            if not self.uses_tiles:
                raise
        return super()._sparse_product(semiring, a, b, mask)

    def _witnessed_sparse_product(
        self, semiring: Semiring, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
    ) -> tuple[SparseStorage, Array]:
        return self._compiled_sparse(semiring).with_witnesses(a, b, mask)

    def _sparse_times_dense(
        self, semiring: Semiring, sparse: SparseStorage, dense: ArrayTree, swapped: bool
    ) -> ArrayTree:
        _load_kernels("sparse.with_dense")
        from semiring.backends.numba_backend.sparse.with_dense import times_dense

        try:
            return times_dense(layout_of(semiring), sparse, dense, swapped)
        except NoMachineFormError:
            if not self.uses_tiles:
                raise
        return super()._sparse_times_dense(semiring, sparse, dense, swapped)

    def _compiled_sparse(self, semiring: Semiring) -> "SparseProduct":
        _load_kernels("sparse.with_sparse")
        from semiring.backends.numba_backend.sparse.with_sparse import SparseProduct

        return SparseProduct(layout_of(semiring))

    def _compiled(self, mask: Array | None) -> "CompiledProduct":
        _load_kernels("matmul.product")
        from semiring.backends.numba_backend.matmul.product import CompiledProduct

        return CompiledProduct(mask)


def _hierarchy_sweeper(*arguments: Any) -> Sweeper:
    sweeper: Sweeper = import_off_main_thread(f"{__name__}.hierarchy.sweeper").HierarchySweeper(*arguments)
    return sweeper


def is_imported(module: str) -> bool:
    """Say whether one of this package's modules has been imported, so that its kernels are quick to load."""
    return f"{__name__}.{module}" in sys.modules


def loads_through_numba() -> bool:
    """Say whether even a cached kernel needs Numba to be imported, because the fast loader is not used."""
    return why_no_fast_loader() is not None


def jit_disabled_error() -> NoMachineFormError | None:
    """Return why `auto` must do without kernels: the compiler is switched off, or does not fit in memory."""
    return _switched_off_error() or _no_room_error()


def _no_room_error() -> NoMachineFormError | None:
    if has_room_to_start():
        return None
    return NoMachineFormError("the limits of this process leave no room for the compiler")


def _switched_off_error() -> NoMachineFormError | None:
    if number_setting("DISABLE_JIT", 0):
        return NoMachineFormError("NUMBA_DISABLE_JIT has switched the compiler off")
    return None


def _load_kernels(module: str) -> None:
    """Import one of this package's modules where Ctrl-C cannot break it off. Raise if the compiler is off."""
    if error := _switched_off_error():
        raise error
    check_room(to_compile=False)
    import_off_main_thread(f"{__name__}.{module}")


def _unsupported_reason(layout: Layout) -> UntraceableError | None:
    if isinstance(layout, PairLayout):
        return _unsupported_reason(layout.first) or _unsupported_reason(layout.second)
    if isinstance(layout, DeclaredLayout):
        try:
            layout.programs()
        except UntraceableError as error:
            return error
    elif not isinstance(layout, BooleanLayout | NumberLayout):
        return NoMachineFormError(f"{layout.semiring!r} has no dtype, so its elements are Python objects")
    return None
