import pytest

from semiring.backends import kernels, registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """Backends and kernels that the test registers are forgotten after it."""
    monkeypatch.setattr(registry, "_instances", dict(registry._instances))
    monkeypatch.setattr(kernels, "_registered", [])
    monkeypatch.setattr(kernels, "_product", kernels.Dispatcher("product"))
