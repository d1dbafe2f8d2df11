"""Generating vectorised machine code from a semiring's traced functions."""
