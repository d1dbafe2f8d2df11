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
