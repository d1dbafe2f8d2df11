"""The choice of a backend and a method, and all the cost models behind it."""
