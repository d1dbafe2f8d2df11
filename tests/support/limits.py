"""Strategies for the arguments that limit a search."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from tests.support import path_oracle as oracle

defined_cases = st.one_of(oracle.cases(), oracle.cases(oracle.ANY_SIGN, acyclic=True))
"""Graphs on which counts are finite."""


def cutoffs_for(case):
    """Cutoffs that equal a distance, or just miss one."""
    lengths = {paths[0].length for paths in oracle.shortest(case).values() if paths}
    near = {x - gap for x in lengths for gap in (0, Fraction(1, 10**30))}
    return st.sampled_from([*sorted(x for x in near if x >= 0), math.inf])


def subsets(case):
    """`None`, or some of the vertices in any order."""
    return st.none() | st.lists(st.integers(0, case.size - 1), unique=True)
