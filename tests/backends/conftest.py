import pytest

from semiring.backends import kernel_registry, registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """Backends and kernels that the test registers are forgotten after it."""
    monkeypatch.setattr(registry, "_instances", dict(registry._instances))
    monkeypatch.setattr(kernel_registry, "_registered", [])
    monkeypatch.setattr(kernel_registry, "_product", kernel_registry.Dispatcher("product"))
