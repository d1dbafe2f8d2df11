"""The compiled, blocked matrix product."""
