import pytest

from semiring.backends.sweeps.sweeper import Sweeper


@pytest.fixture
def small_batches(monkeypatch):
    """On the python backend, each source is a batch."""
    monkeypatch.setattr(Sweeper, "batch_work", (1, 1))
