"""Acting on a mask with a bit for each lane, as LLVM instructions.

Without mask registers the compiler spends many instructions on spreading the bits over the lanes. Looking the
lanes up in a table takes one load for each register.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring.backends.numba_backend.codegen.llvm import call_intrinsic, constant, llvm_type
from semiring.backends.numba_backend.compiler.deferred import cgutils, ir
from semiring.backends.numba_backend.compiler.processor import processor

_ROW_BYTES = 32


def select(builder: Any, bits: Any, dtype: np.dtype[Any], chosen: Any, others: Any) -> Any:
    """`chosen` in the lanes of `bits`, `others` elsewhere."""
    lanes, width = chosen.type.count, _ROW_BYTES // dtype.itemsize
    if processor().mask_registers or width > 8:
        return builder.select(builder.bitcast(bits, llvm_type(bool, lanes)), chosen, others)
    row, pieces = llvm_type(f"i{dtype.itemsize}", width), []
    for first in range(0, lanes, width):
        index = builder.and_(builder.lshr(bits, bits.type(first)), bits.type(2**width - 1))
        signs = _look_up(builder, _signs, row, index)
        sides = (shuffled(builder, side, range(first, first + width)) for side in (chosen, others))
        pieces.append(_select_by_sign(builder, signs, *sides))
    while len(pieces) > 1:
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [shuffled(builder, low, range(2 * low.type.count), high) for low, high in pairs]
    return pieces[0]


def compress(builder: Any, bits: Any, words: Any) -> Any:
    """Move the lanes that are set in `bits` to the front of eight 32-bit words. The rest is undefined."""
    kind = words.type
    if processor().mask_registers or not processor().avx2:
        operands = [words, builder.bitcast(bits, llvm_type(bool, kind.count)), kind(ir.Undefined)]
        return call_intrinsic(builder, "experimental.vector.compress", kind, operands)
    return _x86(builder, "avx2.permd", [words, _look_up(builder, _positions, kind, bits)])


def shuffled(builder: Any, vector: Any, picks: Sequence[int], following: Any = None) -> Any:
    """The lanes `picks` of a vector, or of two laid end to end."""
    order = ir.Constant(llvm_type(np.int32, len(picks)), list(picks))
    return builder.shuffle_vector(vector, vector if following is None else following, order)


def _select_by_sign(builder: Any, signs: Any, chosen: Any, others: Any) -> Any:
    if not processor().avx2:
        return builder.select(builder.icmp_signed("<", signs, constant(signs.type, 0)), chosen, others)
    # A plain select between a load and a store would become a masked store, which is very slow on AMD.
    name, dtype = ("pd", np.float64) if signs.type.count == 4 else ("ps", np.float32)
    operands = [builder.bitcast(x, llvm_type(dtype, signs.type.count)) for x in (others, chosen, signs)]
    return builder.bitcast(_x86(builder, f"avx.blendv.{name}.256", operands), chosen.type)


def _x86(builder: Any, name: str, operands: list[Any]) -> Any:
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{name}"), operands
    )


def _signs(bits: list[int]) -> list[int]:
    """Return a table row that is negative in the lanes of a mask, and 0 in the others."""
    return [-bit for bit in bits]


def _positions(bits: list[int]) -> list[int]:
    """Return a table row that lists the lanes of a mask first."""
    return sorted(range(len(bits)), key=lambda lane: -bits[lane])


def _look_up(builder: Any, entry: Callable[[list[int]], list[int]], row: Any, index: Any) -> Any:
    """A row of a constant table that holds `entry` of every mask."""
    name = f"semiring{entry.__name__}{row.count}"
    if name not in builder.module.globals:
        masks = ([(mask >> lane) & 1 for lane in range(row.count)] for mask in range(2**row.count))
        data = np.array(list(map(entry, masks)), f"i{row.element.width // 8}").tobytes()
        cgutils.global_constant(builder.module, name, cgutils.make_bytearray(data)).align = _ROW_BYTES
    rows = builder.bitcast(builder.module.globals[name], row.as_pointer())
    return builder.load(builder.gep(rows, [builder.zext(index, ir.IntType(64))]), align=_ROW_BYTES)
