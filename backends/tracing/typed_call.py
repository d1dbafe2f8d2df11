"""What it means to run a function in a declared dtype. Every backend agrees with this."""

from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, tree_map
from semiring.errors import InputError
from semiring.scalars import short_repr


def cast_array(values: Any, dtype: Any) -> Array:
    """Like `astype`, but a float beyond an integer type becomes that end of the type, and NaN becomes 0.

    NumPy leaves those cases to the processor, and its arrays and scalars need not agree on them.
    """
    array, dtype = np.asarray(values), np.dtype(dtype)
    if array.dtype.kind != "f" or dtype.kind not in "iu":
        return array.astype(dtype)
    ends, array = np.iinfo(dtype), array.astype(np.promote_types(array.dtype, np.float64))
    above, below = array >= float(ends.max + 1), array < ends.min
    result = np.where(above | below | np.isnan(array), 0, array).astype(dtype)
    result[above], result[below] = ends.max, ends.min
    return result


def call_typed(function: Callable[..., Any], dtype: Any, *elements: Any) -> Any:
    """Call `function` on NumPy scalars, and cast its result back."""
    with np.errstate(all="ignore"):
        result = function(*(tree_map(lambda kind, x: kind.type(x), dtype, element) for element in elements))
        try:
            return tree_map(lambda kind, x: cast_array(x, kind).item(), dtype, result)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"the semiring gave {short_repr(result)} for {short_repr(elements)}, "
                f"which does not fit its dtype {dtype}"
            ) from None
