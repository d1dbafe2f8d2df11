"""A table as a `.npy` file, which `numpy.load` can map into memory."""

import errno
import os
import shutil
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from semiring import Semiring
from semiring.backends import Matrix
from semiring.backends.primitives import Array
from semiring.counts import CountingSemiring
from semiring.errors import InputError
from semiring.frontends.writers.csv_json import SourceRow
from semiring.hints import argument
from semiring.scalars import short_repr


def dtype_for(semiring: Semiring) -> np.dtype[Any]:
    """Return the dtype of the file, which must be chosen before any value has been computed."""
    if isinstance(semiring.zero, tuple):
        raise InputError(f"a .npy file holds numbers, and {semiring!r} has tuples; write CSV or JSON instead")
    if semiring.dtype is not None:
        return np.dtype(semiring.dtype)  # type: ignore[no-any-return]
    if isinstance(semiring.zero, bool):
        return np.dtype(bool)
    return np.dtype(np.int64 if isinstance(semiring, CountingSemiring) else np.float64)


def write_npy(
    stream: BinaryIO, dtype: np.dtype[Any], height: int, targets: Sequence[Any], rows: Iterable[SourceRow]
) -> None:
    """Write the last vector of each row.

    Rows are appended rather than stored through a mapping, whose pages would count as resident and which
    answers a full disk with a crash.
    """
    _check_disk(stream, height * len(targets) * dtype.itemsize)
    header = {"descr": dtype.str, "fortran_order": False, "shape": (height, len(targets))}
    np.lib.format.write_array_header_1_0(stream, header)
    for source, vectors in rows:
        stream.write(_as_exact_array(vectors[-1], dtype, source, targets).data)


def _check_disk(stream: BinaryIO, size: int) -> None:
    path = getattr(stream, "name", None)
    if not (isinstance(path, str) and os.path.isfile(path)):
        return
    free = shutil.disk_usage(path).free
    if size > free:
        raise OSError(errno.ENOSPC, f"the array takes {size:,} bytes and the disk has {free:,} free")


def _as_exact_array(vector: Matrix, dtype: np.dtype[Any], source: Any, targets: Sequence[Any]) -> Array:
    """Return `vector` as an array of `dtype`, or raise if that would change a value."""
    values = vector.to_numpy()
    small_integers = values.dtype.kind == "i" and values.min() >= -(2**53) and values.max() <= 2**53
    if not (values.dtype == dtype or (small_integers and dtype == np.float64)):
        for target, value in zip(targets, values.tolist(), strict=True):
            if not _holds(dtype, value):
                advice = "write CSV or JSON instead"
                if dtype.kind == "i":
                    advice += ", or count with " + argument("bounded_counts", wording="Modular or Capped")
                raise InputError(
                    f"the value from {source!r} to {target!r} is {short_repr(value)}, "
                    f"which a .npy file of {dtype} cannot hold exactly; " + advice
                )
    return np.ascontiguousarray(values, dtype)


def _holds(dtype: np.dtype[Any], value: Any) -> bool:
    try:
        return bool(dtype.type(value).item() == value)  # Python compares numbers of two types exactly
    except (OverflowError, TypeError, ValueError):
        return False
