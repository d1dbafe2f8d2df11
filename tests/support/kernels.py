import importlib

import pytest

from semiring.backends.numba_backend import jit
from semiring.backends.numba_backend.compiler import linker
from semiring.backends.numba_backend.jit import NotCompiledError

needs_fast_loader = pytest.mark.skipif(linker.why_unused() is not None, reason=str(linker.why_unused()))


def forget_kernels(module, monkeypatch):
    """Make the driver of a product act as if the cache were empty, without really compiling again."""

    def specialised(*arguments, compiles):
        if not compiles:
            raise NotCompiledError
        return jit.specialised(*arguments)

    importlib.import_module("numba")  # what `auto` expects compiling to cost depends on that
    monkeypatch.setattr(module, "_loaded", {})
    monkeypatch.setattr(module, "specialised", specialised)
