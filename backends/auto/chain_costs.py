"""Whether `auto` runs a chain of products in a kernel."""

from semiring.backends.arrays import holds_objects
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Candidate
from semiring.backends.chains import Chain
from semiring.backends.kernel_registry import backends_with_kernels


def chain_backend(chain: Chain, repeats: int = 1) -> Candidate | None:
    """Return the backend whose own loops should be tried on the chain, or `None` for a product at each step.

    `repeats` is how many times each row is visited.
    """
    semiring = chain.semiring
    if holds_objects(chain.weights) or backends_with_kernels(semiring) or not compiling.can_compile(semiring):
        return None
    # With one matrix, all sequences take each step together.
    steps = int((chain.bounds[1:] - chain.bounds[:-1]).max()) if chain.matrices == 1 else chain.height
    terms = chain.height * max(chain.terms_per_row, repeats * chain.size)
    seconds = steps * unit_costs.CHAIN_STEP + terms * unit_costs.CHAIN_TERM
    granted = compiling.claim(compiling.CHAINS.of(repr(semiring)), seconds)
    return Candidate.named("numba", granted) if granted else None
