import pytest

from semiring.backends import Sweeper
from semiring.backends.execution import cgroups, cores


@pytest.fixture
def small_batches(monkeypatch):
    """On the python backend, each source is a batch."""
    monkeypatch.setattr(Sweeper, "batch_work", (1, 1))


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A function that lays out the kernel's files, on a machine with 64 GB free."""
    monkeypatch.setattr(cgroups, "_USUAL_MOUNT", tmp_path / "groups")
    monkeypatch.setattr(cgroups, "PROC", tmp_path / "proc")

    def write(files):
        free = {"proc/meminfo": "MemTotal:  99000000 kB\nMemAvailable:   62500000 kB\n"}
        for name, text in (free | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", newline="\n")
        cores._recent_quota.cache_clear()

    yield write
    cores._recent_quota.cache_clear()
