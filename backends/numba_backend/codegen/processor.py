"""What the processor that kernels are compiled for can do."""

import functools
from typing import NamedTuple

from numba.core import registry


class Processor(NamedTuple):
    registers: int
    vector_bytes: int
    mask_registers: bool = False
    """Whether an instruction can take a mask with a bit for each lane."""
    avx2: bool = False
    idle_multipliers: bool = False
    """Whether the units that multiply floats are separate from those that add, as on AMD's Zen."""


@functools.cache
def processor() -> Processor:
    triple, name, listed = registry.cpu_target.target_context.codegen().magic_tuple()
    features = listed.split(",")
    if "+avx512f" in features:
        return Processor(32, 64, mask_registers=True, avx2=True, idle_multipliers=name.startswith("znver"))
    if "+avx" in features:
        return Processor(16, 32, avx2="+avx2" in features)
    return Processor(16 if triple.startswith("x86") else 32, 16)
