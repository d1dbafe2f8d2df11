"""The paper's reductions between matrix products and path problems."""
