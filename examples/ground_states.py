"""The ground states of a spin glass on a 10 x 10 grid, found exactly among its 2^100 states.

Each spin is an index of a tensor network, and each bond is a 2 x 2 table of energies. Over `MinCount` the sum
is the least energy and the number of states that have it. Running the sum backwards gives those states.

Output:

384 ground states of energy -128
one of them has energy -128
1000 random ones hold 358 different states
spins that the corner decides in every ground state, itself included: 1
free energy at temperature 0.5: -131.437
"""

import random

from semiring import LogSumExp, MinCount, TensorNetwork
from semiring.graphs import grid

lattice, generator = grid(10, 10), random.Random(1)
couplings = {bond: 1 if generator.random() < 0.5 else -1 for bond in lattice.edges}


def tables(element_of):
    """Return the table of each bond. Its energy is -coupling if the spins are alike, and else coupling."""
    return [[[element_of(-j), element_of(j)], [element_of(j), element_of(-j)]] for j in couplings.values()]


bonds = zip(tables(lambda energy: (energy, 1)), couplings, strict=True)
operands = [item for table_and_ends in bonds for item in table_and_ends]
glass = TensorNetwork(*operands, semiring=MinCount())
energy, count = glass.value
print(f"{count} ground states of energy {energy}")

spins = glass.best()
print("one of them has energy", sum(-j if spins[u] == spins[v] else j for (u, v), j in couplings.items()))
different = {tuple(state.values()) for state in glass.sample(1000, seed=0)}
print(f"1000 random ones hold {len(different)} different states")

# One more operand holds the corner up. A spin is then frozen if turning it one way must cost energy.
held = TensorNetwork(*operands, [MinCount().one, MinCount().zero], [lattice.nodes[0]], semiring=MinCount())
frozen = sum(up[0] != down[0] for up, down in held.marginals().values())
print(f"spins that the corner decides in every ground state, itself included: {frozen}")

temperature = 0.5
warm = glass.with_operands(*tables(lambda energy: -energy / temperature), semiring=LogSumExp())
print(f"free energy at temperature {temperature}: {-temperature * warm.value:.3f}")
