"""The all-pairs algorithms and matrix products of the paper that `semiring.algorithms.paper` cites.

Section and theorem numbers are those of its full version. The algorithms are ``method=`` choices of the
functions in shortest/, which import each one when it first runs.
"""
