import io
import zipfile

import numpy as np
import pytest
from scipy import sparse

from semiring.errors import GraphFormatError
from tests.graphs.files import read, rows

MATRIX = np.array([[0, 0.1, 0], [0, 0, 2], [0, 0, 0]])
TABLE = np.array([("a", "b", 3)], dtype=[("from", "U1"), ("to", "U1"), ("cost", "i4")])


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def other_archive(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("edges.csv", "")


@pytest.mark.parametrize(
    "data",
    [
        saved(np.save, MATRIX),
        saved(np.save, np.asfortranarray(MATRIX.astype(">f4"))),
        saved(np.savez_compressed, MATRIX),
        saved(sparse.save_npz, sparse.csr_array(MATRIX)),
        saved(sparse.save_npz, sparse.coo_matrix(MATRIX)),
    ],
    ids=["npy", "big-endian", "npz", "csr", "coo"],
)
def test_matrices(data):
    g = read(data)
    assert (g.nodes, g.directed, rows(g)) == ((0, 1, 2), True, [(0, 1, 0.1), (1, 2, 2.0)])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (saved(np.save, [[5, 6, 0.5]]), [(5, 6, 0.5)]),
        (saved(np.save, [[1, 2, 3, 4], [2, 3, 4, 5]]), [(1, 2), (2, 3), (3, 4), (4, 5)]),
        (saved(np.save, [[b"a", b"b"]]), [("a", "b")]),
        (saved(np.save, TABLE), [("a", "b", 3)]),
        (saved(np.savez, weight=[7], dst=[2], src=[1]), [(1, 2, 7)]),
    ],
    ids=["rows", "columns", "bytes", "records", "named"],
)
def test_arrays_of_edges(data, expected):
    assert repr(rows(read(data))) == repr(expected)


def test_a_small_square_array_may_be_a_matrix_or_edges():
    data = saved(np.save, [[1, 2], [2, 3]])
    with pytest.raises(GraphFormatError, match="adjacency matrix or 2 rows of edges"):
        read(data)
    assert rows(read(data, source=1)) == [(1, 2), (2, 3)]
    assert rows(read(data, format="npy")) == [(0, 1, 2), (1, 0, 2)]


FAULTS = {
    "declares 72 bytes but has 64": saved(np.save, MATRIX)[:-8],
    "cut off or damaged": saved(np.savez, MATRIX)[:-8],
    "pickled objects": saved(np.save, MATRIX.astype(object)),
    r"found the shape \(4, 5\)": saved(np.save, np.ones((4, 5))),
    "whole numbers": saved(np.save, [[0.5, 1]]),
    r"entry \(0, 1\) has weight nan": saved(np.save, [[0, np.nan], [0, 0]]),
    "one entry per edge": saved(np.savez, source=[1, 2], target=[2]),
    "indices must be": saved(np.savez, format="csr", shape=[1, 1], data=[1], indices=[9], indptr=[0, 1]),
    "past the limit": saved(sparse.save_npz, sparse.coo_array((10**9, 10**9))),
    "zip archive; unpack it": saved(other_archive),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(message):
    with pytest.raises(GraphFormatError, match=f"^g.npz: .*{message}"):
        read(FAULTS[message], "g.npz")
