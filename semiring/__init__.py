"""Path problems written once over a semiring.

This package is the algebra. Graphs are in `semiring.graphs`, matrices in `semiring.backends` and the
algorithms in `semiring.algorithms`.
"""

from semiring import released_names
from semiring.combinators import Lex, MinCount, Product
from semiring.counts import Approximate, Capped, Counting, Modular
from semiring.interface import Property, Semiring
from semiring.laws import check_laws
from semiring.selective import Boolean, MaxMin, MaxPlus, MaxTimes, MinMax, MinPlus
from semiring.soft import KShortest, LogSumExp
from semiring.symbolic import Symbolic

__version__ = "0.1.0"

released_names.install()

__all__ = [
    "Approximate",
    "Boolean",
    "Capped",
    "Counting",
    "KShortest",
    "Lex",
    "LogSumExp",
    "MaxMin",
    "MaxPlus",
    "MaxTimes",
    "MinCount",
    "MinMax",
    "MinPlus",
    "Modular",
    "Product",
    "Property",
    "Semiring",
    "Symbolic",
    "check_laws",
]
