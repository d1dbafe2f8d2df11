"""A hidden Markov model: the likelihood of some dice rolls, and what explains them.

A casino switches between a fair die (F) and one that is loaded towards six (L).

Output:

log-likelihood: -25.557
expected rolls of the loaded die: 10.8 of 16
expected changes of the die: 1.5
rolls:            3152466626666134
best explanation: LLLLLLLLLLLLLLLL, of log-probability -27.849
a likely one:     LLLFFFLLLLLLLLLL
a likely one:     LLLFFFFFFFFLLLFF
"""

import numpy as np

from semiring import LogSumExp, MaxPlus, Trellis

start = np.log([0.5, 0.5])
transitions = np.log([[0.95, 0.05], [0.10, 0.90]])
emissions = np.log([[1 / 6, 0.1]] * 5 + [[1 / 6, 0.5]])  # a row for each face, and a column for each die
rolls = np.array([3, 1, 5, 2, 4, 6, 6, 6, 2, 6, 6, 6, 6, 1, 3, 4])
weights = emissions[rolls - 1]


def spelled(states):
    return "".join("FL"[state] for state in states)


explanations = Trellis(start, transitions, weights, semiring=LogSumExp())
print(f"log-likelihood: {explanations.value:.3f}")

posteriors = np.exp(explanations.marginals().to_numpy() - explanations.value)
print(f"expected rolls of the loaded die: {posteriors[:, 1].sum():.1f} of {len(rolls)}")

# The expected number of uses of each transition is what Baum-Welch training starts from.
uses = np.exp(explanations.derivatives()["transitions"].to_numpy() + transitions - explanations.value)
print(f"expected changes of the die: {uses[0, 1] + uses[1, 0]:.1f}")

viterbi = Trellis(start, transitions, weights, semiring=MaxPlus())
print(f"rolls:            {''.join(map(str, rolls))}")
print(f"best explanation: {spelled(viterbi.best())}, of log-probability {viterbi.value:.3f}")
for states in explanations.sample(2, seed=0):
    print(f"a likely one:     {spelled(states)}")
