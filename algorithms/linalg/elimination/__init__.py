"""Sparse Gaussian elimination over a semiring with a star.

Eliminating a vertex k replaces the walks through it by arcs between its neighbours: it adds
A[i, k] A[k, k]* A[k, j] to A[i, j]. Eliminating all vertices in turn gives A* = U* D L*, where D is diagonal,
and the arcs of U lead to later vertices and those of L to earlier ones. Each stage is a module of its own.
The first three depend only on which entries are stored, and are in `semiring.backends.separators`.

1. `minimum_degree` or `ordering` finds an order in which few arcs are added.
2. `tree` finds the elimination tree, and counts the arcs and the work without listing them.
3. `symbolic` lists the arcs, and the products that eliminating a vertex takes.
4. `numeric` computes the factors, as far as `plan` says, and closes the rest as a dense matrix.
5. `substitution` multiplies vectors by U* D L*.

The last two leave all arithmetic to a backend, through its `Arithmetic`. From `tree` on,
vertices are numbered by their *positions* in the order. `solver` joins the stages and restores the original
numbers. `factorization` offers it for matrices, and `path_sums` for graphs.
"""
