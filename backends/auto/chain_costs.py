"""Whether `auto` runs a chain of products in a kernel."""

from semiring.backends.arrays import holds_objects
from semiring.backends.auto import compiling
from semiring.backends.backend import Backend
from semiring.backends.chains import Chain
from semiring.backends.kernel_registry import backends_with_kernels
from semiring.backends.numba_backend import NumbaBackend, chain_kernels_imported
from semiring.backends.registry import get_backend

_ONLY_LOADED = NumbaBackend(compiles=False)

# Rough seconds without a kernel, and those for loading a kernel from the disk.
_STEP, _TERM, _LOADING = 5e-5, 2e-9, 0.05


def chain_backend(chain: Chain, repeats: int = 1) -> Backend | None:
    """Return the backend whose own loops should be tried on the chain, or `None` for a product at each step.

    `repeats` is how many times each row is visited.
    """
    semiring = chain.semiring
    if holds_objects(chain.weights) or backends_with_kernels(semiring) or not compiling.can_compile(semiring):
        return None
    # With one matrix, all sequences take each step together.
    steps = int((chain.bounds[1:] - chain.bounds[:-1]).max()) if chain.matrices == 1 else chain.height
    seconds = steps * _STEP + chain.height * max(chain.terms_per_row, repeats * chain.size) * _TERM
    if compiling.pays_for_elimination(("chain", repr(semiring)), seconds):
        return get_backend("numba")
    return _ONLY_LOADED if seconds > _LOADING or chain_kernels_imported() else None
