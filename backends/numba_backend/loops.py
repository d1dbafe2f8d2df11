"""Compiling plain loops over arrays, such as a counting sort or a depth-first search."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.execution.threads import BRIEF, interruptibly
from semiring.backends.numba_backend.jit import kernel


@functools.cache
def compiled_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function whose time is linear in the size of its arrays. Ctrl-C does not wait for it."""
    compiled = kernel(function)

    def run(*arguments: Any) -> Any:
        longest = max(len(argument) for argument in arguments if isinstance(argument, np.ndarray))
        return interruptibly(lambda: compiled(*arguments), brief=longest < BRIEF)

    return run
