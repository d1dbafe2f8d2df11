"""Warnings that point at the user's call, however deep in the library they arise."""

import sys
import warnings
from types import FrameType

# NetworkX's dispatcher stands between its user and the backend.
_PASSED_OVER = ("semiring", "networkx")


def warn(message: str) -> None:
    """Issue a `RuntimeWarning` from the nearest frame outside this library. It keeps any hints."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and str(frame.f_globals.get("__name__")).partition(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
