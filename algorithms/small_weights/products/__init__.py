"""The special matrix products that the paper's algorithms and reductions use, one in each module."""
