"""One forward algorithm, three semirings: the likelihood of some dice rolls, and what explains them.

A casino switches between a fair die and one that is loaded towards six.

Output:

log-likelihood: -25.557
log-probability of the best explanation: -27.849
expected rolls of the loaded die: 10.8 of 16
"""

import numpy as np

from semiring import Expectation, LogSumExp, Matrix, MaxPlus

start = np.array([0.5, 0.5])
transitions = np.array([[0.95, 0.05], [0.10, 0.90]])
emissions = {face: np.array([1 / 6, 0.5 if face == 6 else 0.1]) for face in range(1, 7)}
rolls = [3, 1, 5, 2, 4, 6, 6, 6, 2, 6, 6, 6, 6, 1, 3, 4]


def forward(semiring, chance, emission):
    """Sum over all sequences of dice. The two functions turn probabilities into elements."""
    step = Matrix(chance(transitions), semiring)
    state = Matrix(chance(start), semiring) * Matrix(emission(emissions[rolls[0]]), semiring)
    for roll in rolls[1:]:
        state = (state @ step) * Matrix(emission(emissions[roll]), semiring)
    return state @ Matrix([semiring.one] * len(start), semiring)


def at_no_cost(p):
    return np.stack([p, 0 * p], axis=-1)


def counting_the_loaded_die(p):
    return np.stack([p, p * [0, 1]], axis=-1)


print(f"log-likelihood: {forward(LogSumExp(), np.log, np.log):.3f}")
print(f"log-probability of the best explanation: {forward(MaxPlus(), np.log, np.log):.3f}")
likelihood, loaded = forward(Expectation(), at_no_cost, counting_the_loaded_die)
print(f"expected rolls of the loaded die: {loaded / likelihood:.1f} of {len(rolls)}")
