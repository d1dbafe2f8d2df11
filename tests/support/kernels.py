import importlib
from collections import defaultdict

import pytest

from semiring.backends.auto import compiling
from semiring.backends.auto.compiling import Access, access
from semiring.backends.execution.threads import may_compile
from semiring.backends.numba_backend import jit
from semiring.backends.numba_backend.compiler import linker
from semiring.backends.tracing import NotCompiledError

needs_fast_loader = pytest.mark.skipif(linker.why_unused() is not None, reason=str(linker.why_unused()))


def forget_kernels(module, monkeypatch):
    """Make the driver of a product act as if the cache were empty, without really compiling again."""

    def specialised(*arguments):
        if not may_compile.get():
            raise NotCompiledError
        return jit.specialised(*arguments)

    importlib.import_module("numba")  # what `auto` expects compiling to cost depends on that
    load_cached(monkeypatch)
    monkeypatch.setattr(module, "_loaded", {})
    monkeypatch.setattr(module, "specialised", specialised)


def always_compile(monkeypatch):
    """Make every job pay for its kernels."""
    monkeypatch.setattr(compiling, "access", lambda kernels, seconds: Access.ANY)


def load_nothing(monkeypatch):
    """Make `auto` forget the earlier jobs, and do without kernels until new ones pay for compiling them."""
    monkeypatch.setattr(compiling, "_saved", defaultdict(float))
    monkeypatch.setattr(
        compiling, "access", lambda *job: Access.ANY if access(*job) is Access.ANY else Access.NONE
    )


def load_cached(monkeypatch):
    """Undo `load_nothing`, which every test starts with."""
    monkeypatch.setattr(compiling, "access", access)
