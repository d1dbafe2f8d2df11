"""The command still writes what a release wrote."""

import pytest

from tests.release.commands import output_of, reproduces
from tests.release.records import RELEASES, read

RECORDS = {release.name: read(release, "commands.json") for release in RELEASES}


@pytest.mark.parametrize(
    ("version", "command"), [(version, line) for version in RECORDS for line in RECORDS[version]["outputs"]]
)
def test_the_output_is_reproduced(version, command, tmp_path):
    old, new = RECORDS[version]["outputs"][command], output_of(command, RECORDS[version]["files"], tmp_path)
    assert reproduces(command, old, new), f"was\n{old}\nis\n{new}"


def test_only_new_keys_are_allowed():
    old = '[{"count": 1}]'
    assert reproduces("-o out.json", old, '[{"count": 1, "more": 2}]')
    for new in '[{"count": 1.0}]', '[{"count": 2}]', '[{"number": 1}]', '[{"count": 1}, {"count": 1}]':
        assert not reproduces("-o out.json", old, new)
    assert not reproduces("-o out.csv", "count\n1\n", "count,more\n1,2\n")
