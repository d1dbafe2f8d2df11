"""Turning the results of compiled sweeps into NumPy arrays."""
