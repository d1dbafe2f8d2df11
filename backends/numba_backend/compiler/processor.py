"""What the processor that kernels are compiled for can do."""

import functools
from typing import NamedTuple

from semiring.backends.numba_backend.compiler.deferred import binding
from semiring.backends.numba_backend.compiler.settings import number_setting, text_setting


class Processor(NamedTuple):
    registers: int
    vector_bytes: int
    mask_registers: bool = False
    """Whether an instruction can take a mask with a bit for each lane."""
    avx2: bool = False
    idle_multipliers: bool = False
    """Whether the units that multiply floats are separate from those that add, as on AMD's Zen."""


@functools.cache
def target() -> tuple[str, str, str]:
    """Return the triple, the name and the features of the host, or of the processor in Numba's settings."""
    name, features = text_setting("CPU_NAME"), text_setting("CPU_FEATURES")
    if features is None:
        features = "" if (name or "").lower() == "generic" else _host_features()
    return binding.get_process_triple(), binding.get_host_cpu_name() if name is None else name, features


def _host_features() -> str:
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every platform
        return ""
    if not number_setting("ENABLE_AVX", 1):
        features.update({name: False for name in features if name.startswith("avx")})
    return str(features.flatten())


@functools.cache
def processor() -> Processor:
    triple, name, listed = target()
    features = listed.split(",")
    if "+avx512f" in features:
        return Processor(32, 64, mask_registers=True, avx2=True, idle_multipliers=name.startswith("znver"))
    if "+avx" in features:
        return Processor(16, 32, avx2="+avx2" in features)
    return Processor(16 if triple.startswith("x86") else 32, 16)
