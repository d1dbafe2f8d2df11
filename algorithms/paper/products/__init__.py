"""The special matrix products on which the paper's methods stand."""
