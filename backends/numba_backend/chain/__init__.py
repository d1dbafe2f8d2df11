"""Kernels that take all the steps of a chain of products in one call."""
