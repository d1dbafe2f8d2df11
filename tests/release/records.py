"""The recorded releases: one folder for each version."""

import json
from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
assert RELEASES, "no release is recorded"


def read(release, name):
    return json.loads((release / name).read_text("utf-8"))
