import numpy as np
import pytest

from semiring.algorithms.linalg.elimination import plan, substitution
from semiring.backends.separators import symbolic


@pytest.fixture(params=["no core", "half in the core"])
def always_sparse(request, monkeypatch):
    """Send even tiny matrices through sparse elimination, in several chunks and batches."""

    def core(tree, in_supernodes):
        return np.arange(tree.size) >= (tree.size if request.param == "no core" else (tree.size + 1) // 2)

    monkeypatch.setattr(plan, "is_best_kept_dense", lambda entries: False)
    monkeypatch.setattr(plan, "_cheapest_core", core)
    monkeypatch.setattr(symbolic, "_PRODUCTS_AT_ONCE", 7)
    monkeypatch.setattr(substitution, "_ENTRIES_IN_A_BATCH", 30)
