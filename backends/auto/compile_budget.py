"""When compiling pays: the time that jobs have spent without their kernels.

This is the ski-rental rule. Kernels are compiled once the jobs that did without them have, between them,
taken about as long as compiling would. The time lost is then never much more than the time to compile.
"""

import math
from collections import defaultdict
from collections.abc import Hashable

_seconds: defaultdict[Hashable, float] = defaultdict(float)


def spent_without(kernels: Hashable) -> float:
    """Return the estimated seconds spent so far without these kernels, or inf once they are loaded."""
    return _seconds[kernels]


def charge(kernels: Hashable, seconds: float) -> None:
    """Record that a job is about to spend this long without these kernels."""
    _seconds[kernels] += seconds


def mark_loaded(kernels: Hashable) -> None:
    """Record that these kernels are in memory, so that using them costs nothing more."""
    _seconds[kernels] = math.inf
