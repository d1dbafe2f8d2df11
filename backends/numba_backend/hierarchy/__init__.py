"""The sweeps on a contraction hierarchy, which need no search."""
