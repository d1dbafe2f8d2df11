"""What a release pickled still loads, holds the same values, computes, and pickles again."""

import functools
import pickle
import tarfile

import pytest

from tests.release.observing import observe
from tests.release.records import RELEASES, read


@functools.cache
def stored(release):
    """{name: {"fresh": a pickle, "used": one made after use, if that differs}}."""
    pickles = {}
    with tarfile.open(release / "pickles.tar.xz") as archive:
        for member in archive:
            name, state = member.name.rsplit("/", 1)
            pickles.setdefault(name, {})[state] = archive.extractfile(member).read()
    return pickles


@pytest.mark.parametrize(
    ("release", "cases"),
    [
        pytest.param(
            release, cases, id=f"{release.name}-{group}", marks=[pytest.mark.slow] * (group == "factors")
        )
        for release in RELEASES
        for group, cases in read(release, "pickles.json").items()
    ],
)
def test_pickles_load(release, cases):
    for name, expected in cases.items():
        for state, data in stored(release)[name].items():
            try:
                item = pickle.loads(data)
                assert observe(item) == expected
                assert observe(pickle.loads(pickle.dumps(item))) == expected
            except Exception as error:
                error.add_note(f"in the pickle {name}/{state}")
                raise


def test_the_scores_of_undirected_edges_load():
    """The records of 0.2.0 have no such pickle, although that release could make one."""
    data = b"csemiring.algorithms.results\n_UndirectedEdgeScores\n)\x81(I0\nI1\ntF2.5\ns."
    assert pickle.loads(data)[1, 0] == 2.5
