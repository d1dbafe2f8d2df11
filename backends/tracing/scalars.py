"""What it means to run a function in a declared dtype. Every backend agrees with this."""

from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.planes import each
from semiring.errors import InputError
from semiring.scalars import show


def call_typed(function: Callable[..., Any], dtype: Any, *elements: Any) -> Any:
    """Call `function` on NumPy scalars, and cast its result back."""
    with np.errstate(all="ignore"):
        result = function(*(each(lambda kind, x: kind.type(x), dtype, element) for element in elements))
        try:
            return each(lambda kind, x: np.asarray(x).astype(kind).item(), dtype, result)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"the semiring gave {show(result)} for {show(elements)}, which does not fit its dtype {dtype}"
            ) from None
