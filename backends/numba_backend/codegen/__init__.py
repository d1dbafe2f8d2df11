"""Generating LLVM code for a semiring's operations, on scalars and on vectors.

`lowering` chooses one of the machine `forms` for a semiring and traces its arithmetic. `llvm` emits the
traced programs, and `simd` offers them to kernels as operations on vectors.

Beside Numba's documented extension interface, this package relies on two of its internals. Numba takes an
argument's type from its attribute `_numba_type_`, which `Programs` sets. And `processor` asks
`registry.cpu_target` for the processor that Numba compiles for, which its settings may make another than the
host.
"""
