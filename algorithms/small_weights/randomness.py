"""The source of random choices, and the number that stands for the paper's "with high probability"."""

import numpy as np

Seed = int | np.random.Generator | None

FAILURE = 1e-10
"""The probability of error that is allowed to a random step whose result cannot be checked."""
