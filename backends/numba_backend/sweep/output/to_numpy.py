"""From the compact rows of many batches to one array for the user.

The array is written from top to bottom, so that each new page is filled while it is still in cache. The rows
are therefore read through their addresses.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numba_backend.compiler.deferred import types
from semiring.backends.numba_backend.jit import inlined, intrinsic, kernel
from semiring.backends.storage.runs import ranges

_ENTRIES_PER_TASK = 1 << 21


@intrinsic
def _pointer(_: Any, address: Any, dtype: Any) -> Any:
    result = types.CPointer(dtype.instance_type)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(result))

    return result(address, dtype), generate


def row_addresses(blocks: Sequence[Array]) -> Array:
    """The address of each row of these two-dimensional arrays, which the caller must keep alive."""
    heights = np.array([len(block) for block in blocks])
    firsts, strides = np.array(
        [(block.__array_interface__["data"][0], block.strides[0]) for block in blocks]
    ).T
    within = ranges(np.zeros_like(heights), heights)
    return np.asarray(np.repeat(firsts, heights) + within * np.repeat(strides, heights))


def in_strips(job: Callable[[slice], object], shape: tuple[int, int]) -> None:
    """Call `job` on runs of rows, on all cores."""
    cores, entries = available_cores(), shape[0] * shape[1]
    tasks = max(entries // _ENTRIES_PER_TASK, min(cores, 8 * entries // _ENTRIES_PER_TASK), 1)
    height = -(-shape[0] // tasks)
    list(
        map_on_threads(
            job, [slice(top, top + height) for top in range(0, shape[0], height)], cores, brief=True
        )
    )


@inlined
def _widen_row(words: Any, infinity: int, scale: Any, row: Array) -> None:
    for column in range(len(row)):
        word = words[column]
        if scale is None:
            row[column] = word
        else:
            value = word * scale[0] / scale[1] if scale[1] > 1 else word * scale[0]
            row[column] = np.inf if word == infinity else value


@kernel
def widen(addresses: Array, sizes: Array, scale: Any, out: Array) -> None:
    """Each row has signed words of its own size. A `scale` multiplies, divides, and makes the largest inf."""
    for number in range(len(out)):
        address, row = addresses[number], out[number]
        if sizes[number] == 1:
            _widen_row(_pointer(address, np.int8), 2**7 - 1, scale, row)
        elif sizes[number] == 2:
            _widen_row(_pointer(address, np.int16), 2**15 - 1, scale, row)
        elif sizes[number] == 4:
            _widen_row(_pointer(address, np.int32), 2**31 - 1, scale, row)
        else:
            _widen_row(_pointer(address, np.int64), 2**63 - 1, scale, row)
