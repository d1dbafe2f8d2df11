"""The calls into METIS and SuperLU, and the program that makes them for `ordering_process.py`.

That program must start within milliseconds, so this file imports nothing of the package, and imports NumPy
only for SuperLU. A graph is given as the `starts` of its rows and their `neighbours`, in 64-bit integers.

A request on standard input is (library, locations, vertices, arcs), written by `marshal`. The program loads
the library and writes `READY`. It then reads the two arrays, and writes the vertices in order.
"""

import _thread
import array
import ctypes
import marshal
import os
import sys
import time
from collections.abc import Callable

READY = b"!"
IDLE_SECONDS = 3.0
"""The program ends when it has had no request for this long."""

_METIS_OK, _METIS_ERROR_MEMORY, _METIS_NOPTIONS = 1, -3, 40
_PR_SET_PDEATHSIG, _SIGKILL = 1, 9

Ordering = Callable[[memoryview, memoryview], memoryview]


def load_minimum_degree() -> Ordering:
    """Return SuperLU's multiple minimum degree.

    SciPy offers it only as the first step of a factorisation. So this factors a triangular matrix with the
    graph's pattern incompletely, and all its entries off the diagonal are small enough to be dropped.
    """
    import numpy as np
    from scipy.sparse import csc_array, eye_array, tril
    from scipy.sparse.linalg import spilu

    def minimum_degree(starts: memoryview, neighbours: memoryview) -> memoryview:
        size, negligible = len(starts) - 1, np.full(len(neighbours), 1e-30)
        pattern = csc_array((negligible, np.asarray(neighbours), np.asarray(starts)), shape=(size, size))
        matrix = csc_array(tril(pattern) + eye_array(size))
        matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
        factors = spilu(
            matrix,
            drop_tol=0.5,
            fill_factor=1,
            drop_rule="basic",
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False},
        )
        return np.argsort(factors.perm_c).astype(np.int64).data

    return minimum_degree


def _load_nested_dissection(path: str) -> Ordering:
    """Return METIS's nested dissection, whose random choices have a fixed seed.

    It is called through METIS's C interface in the shared library at `path`. Importing pymetis would take
    longer than most orderings, and its wrapper would hold the GIL, which `_Watcher` needs.
    """
    metis = ctypes.CDLL(path)
    # The width of an index is chosen when METIS is built. It shows in the default options, which are all -1.
    options = ctypes.create_string_buffer(8 * _METIS_NOPTIONS)
    metis.METIS_SetDefaultOptions(options)
    is_wide = options.raw[-1] != 0

    def pointer(indices: memoryview) -> object:
        return ctypes.byref(ctypes.c_char.from_buffer(indices))

    def as_indices(numbers: memoryview) -> memoryview:
        return numbers if is_wide else memoryview(array.array("i", numbers))

    def nested_dissection(starts: memoryview, neighbours: memoryview) -> memoryview:
        size = len(starts) - 1
        graph = map(as_indices, (memoryview(array.array("q", [size])), starts, neighbours))
        order, positions = as_indices(_zeros(size)), as_indices(_zeros(size))
        status = metis.METIS_NodeND(*map(pointer, graph), None, options, pointer(order), pointer(positions))
        if status == _METIS_ERROR_MEMORY:
            raise MemoryError
        if status != _METIS_OK:
            sys.exit(f"METIS returned the status {status}")
        return order if is_wide else memoryview(array.array("q", order))

    return nested_dissection


def _zeros(count: int) -> memoryview:
    return memoryview(bytearray(8 * count)).cast("q")


class _Watcher:
    """Ends this process when its caller has ended, or has had no use for it for a while."""

    def __init__(self, caller: int) -> None:
        self.idle_since: float | None = None
        if sys.platform == "linux":  # the kernel can act even while SuperLU holds the GIL
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(_SIGKILL))
        _thread.start_new_thread(self._watch, (caller,))

    def _watch(self, caller: int) -> None:
        # On Windows the parent may be a launcher, and its number stays when it has ended.
        while os.name == "nt" or os.getppid() == caller:
            idle_since = self.idle_since
            if idle_since is not None and time.monotonic() - idle_since > IDLE_SECONDS:
                break
            time.sleep(0.1)
        os._exit(0)


def _serve(caller: int) -> None:
    """Answer requests until the caller closes the pipe."""
    watcher = _Watcher(caller)
    with open(0, "rb") as requests, open(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what a library prints must not be taken for an answer
        while requests.peek(1):
            watcher.idle_since = None
            library, locations, size, num_arcs = marshal.load(requests)
            if library == "METIS":
                ordering = _load_nested_dissection(locations[0])
            else:
                sys.path[:] = locations
                ordering = load_minimum_degree()
            graph = _zeros(size + 1), _zeros(num_arcs)
            answers.write(READY)
            answers.flush()
            for numbers in graph:
                if requests.readinto(numbers) != numbers.nbytes:
                    return
            answers.write(ordering(*graph))
            answers.flush()
            watcher.idle_since = time.monotonic()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
