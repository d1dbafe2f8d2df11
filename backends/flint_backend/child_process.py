"""Long FLINT products in a child process, where Ctrl-C can stop them.

Cutting a product into blocks instead would make it up to twice as slow.
"""

import os
from collections.abc import Callable

import flint

from semiring.backends.arrays import Array
from semiring.backends.execution import child_process

LONG = 0.8
"""A product that is expected to take more seconds than this runs in a child process."""


def is_long(height: int, inner: int, width: int, bits: int) -> bool:
    """Return whether a product of this shape, on entries of this many bits, should run in a child process.

    The time is estimated roughly: FLINT multiplies modulo many primes, and converts each entry to its
    residues and back.
    """
    terms, entries = height * inner * width, (height + width) * inner + height * width
    nanoseconds = terms * max(bits, 30) / 50 + entries * (100 + bits * min(1 + bits / 256, 8))
    return nanoseconds > 1e9 * LONG and hasattr(os, "fork") and flint.ctx.threads == 1


def run_in_child(job: Callable[[], Array]) -> Array:
    """Return the product `job()` from a child process, or raise what went wrong there."""
    advice = "multiply smaller matrices, or allow the process more memory"
    return child_process.run_in_child(job, "a FLINT product", advice)
