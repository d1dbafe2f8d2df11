"""The ground states of a spin glass on a 10 x 10 grid, found exactly among its 2^100 states by `einsum`.

Each spin is an index, and each bond is a 2 x 2 table of energies.

Output:

384 ground states of energy -128
free energy at temperature 0.5: -131.437
"""

import random

from semiring import LogSumExp, MinCount, einsum
from semiring.graphs import grid

generator = random.Random(1)
couplings = {bond: 1 if generator.random() < 0.5 else -1 for bond in grid(10, 10).edges}


def sum_over_states(semiring, element_of):
    network = []
    for bond, coupling in couplings.items():
        alike, unlike = element_of(-coupling), element_of(coupling)
        network += [[[alike, unlike], [unlike, alike]], bond]
    return einsum(*network, [], semiring=semiring)


energy, states = sum_over_states(MinCount(), lambda energy: (energy, 1))
print(f"{states} ground states of energy {energy}")
temperature = 0.5
log_partition = sum_over_states(LogSumExp(), lambda energy: -energy / temperature)
print(f"free energy at temperature {temperature}: {-temperature * log_partition:.3f}")
