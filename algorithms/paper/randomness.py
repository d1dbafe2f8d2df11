"""The source of random choices, and the number that stands for the paper's "with high probability"."""

import numpy as np

from semiring.errors import InputError

Seed = int | np.random.Generator | None

FAILURE = 1e-10
"""The probability of error that is allowed to a random step whose result cannot be checked."""


def generator(seed: Seed) -> np.random.Generator:
    """Return NumPy's generator for a `seed` argument, or raise `InputError`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up or a Generator, not {seed!r}") from None
