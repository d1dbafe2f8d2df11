"""The graph files that a release wrote still give the same graphs."""

import tarfile

import pytest

from tests.release.observing import observe_file
from tests.release.records import RELEASES, read


@pytest.mark.slow
@pytest.mark.parametrize(
    "release", [release for release in RELEASES if release.name != "0.1.0"], ids=lambda release: release.name
)
def test_written_graphs_are_read_as_before(release, tmp_path):
    with tarfile.open(release / "graphs.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    expected = read(release, "graphs.json")["files"]
    assert {path.name: observe_file(path) for path in tmp_path.iterdir()} == expected
