"""Random choices, and how rarely an unverified one may go wrong."""

import numpy as np

from semiring.errors import InputError

Seed = int | np.random.Generator | None

FAILURE = 1e-10


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up or a Generator, not {seed!r}") from None
