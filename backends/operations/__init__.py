"""The work behind the methods of `Matrix` and behind the primitives, on whichever backend is chosen."""
