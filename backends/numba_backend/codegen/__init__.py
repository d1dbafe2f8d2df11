"""Generating LLVM code for a semiring's operations, on scalars and on vectors.

`lowering` chooses one of the machine `forms` for a semiring and traces its arithmetic. `llvm` emits the
traced programs, and `simd` offers them to kernels as operations on vectors.
"""
