"""The sweep, compiled, with one source in each lane of a vector.

A search turns a batch of sources into a `Schedule`, without looking at the semiring. Templates replay the
schedule, forwards for sums and backwards for betweenness.
"""
