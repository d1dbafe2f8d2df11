"""What `auto` tries for a product with a sparse factor: compiled kernels where they pay, and else NumPy."""

from collections.abc import Iterator

from semiring import Semiring
from semiring.backends.arrays import holds_objects
from semiring.backends.auto import matmul_costs
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.numba_backend import NumbaBackend, sparse_kernels_imported
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import get_backend
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.dense import Storage
from semiring.backends.storage.sparse import SparseStorage

_COMPILING = NumbaBackend(uses_tiles=False)
_ONLY_LOADED = NumbaBackend(compiles=False, uses_tiles=False)

# Rough seconds for one term on the NumPy backend, which must sort the terms if both factors are sparse.
_SORTED_TERM, _PLAIN_TERM = 40e-9, 10e-9
_TERMS_TO_CONVERT_AN_OBJECT = 4


def candidates(semiring: Semiring, a: SparseStorage, b: Storage) -> Iterator[Backend]:
    """Yield the backends in the order in which to try them. The last one takes any product."""
    objection = _ONLY_LOADED._unsupported_reason(semiring)
    if objection is not None and not isinstance(objection, NoMachineFormError):
        matmul_costs.warn_uncompiled(semiring, objection)
    if objection is None:
        if isinstance(b, SparseStorage):
            terms, cost, entries, values = sizes.estimated_terms(a, b), _SORTED_TERM, b.nnz, b.values
        else:
            terms, cost = a.nnz * b.shape[1], _PLAIN_TERM
            entries, values = b.shape[0] * b.shape[1], b.planes(layout_of(semiring))
        if not holds_objects((a.values, values)) or terms >= _TERMS_TO_CONVERT_AN_OBJECT * (a.nnz + entries):
            if matmul_costs.has_paid_for_compiling(("sparse", repr(semiring)), terms * cost):
                yield _COMPILING
            elif sparse_kernels_imported():
                yield _ONLY_LOADED
    yield get_backend("numpy")
