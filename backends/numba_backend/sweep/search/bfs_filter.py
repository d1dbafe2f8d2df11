"""The inner loop of the breadth-first search, on several arcs at once and without a branch."""

from typing import Any

from semiring.backends.numba_backend.codegen.simd import repeat
from semiring.backends.numba_backend.codegen.simd_masks import compress
from semiring.backends.numba_backend.compiler.deferred import cgutils, ir
from semiring.backends.numba_backend.jit import intrinsic

WIDTH = 8
"""How many arcs are read, and how many steps are written, at a time. Both arrays need that much slack."""


@intrinsic
def keep_unseen(_: Any, heads: Any, seen: Any, lanes: Any, arc: Any, end: Any, out: Any, at: Any) -> Any:
    """Of `WIDTH` arcs from `arc`, keep those before `end` whose heads have not `seen` all of `lanes`.

    They are written from position `at` of `out`, which is two arrays: one for the arcs, and one for the lanes
    that each carries. Returns the position after them.
    """
    word, offset_type = ir.IntType(32), ir.IntType(64)
    words = ir.VectorType(word, WIDTH)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def pointer(kind: Any, array: Any, index: Any) -> Any:
            return builder.gep(context.make_array(kind)(context, builder, array).data, [index])

        first, last, position, known = values[3], values[4], values[6], words(ir.Undefined)
        for offset in range(WIDTH):
            head = builder.load(pointer(heads, values[0], builder.add(first, offset_type(offset))))
            mask = builder.load(pointer(seen, values[1], builder.zext(head, offset_type)))
            known = builder.insert_element(known, mask, word(offset))
        start, stop = (repeat(builder, builder.trunc(bound, word), WIDTH) for bound in (first, last))
        arcs = builder.add(start, words(list(range(WIDTH))))
        carried = builder.and_(repeat(builder, values[2], WIDTH), builder.not_(known))
        kept = builder.and_(
            builder.icmp_unsigned("<", arcs, stop), builder.icmp_unsigned("!=", carried, words(None))
        )
        bits = builder.bitcast(kept, ir.IntType(WIDTH))
        for array, vector in zip(cgutils.unpack_tuple(builder, values[5]), (arcs, carried), strict=True):
            target = builder.bitcast(pointer(out.dtype, array, position), words.as_pointer())
            builder.store(compress(builder, bits, vector), target, align=4)
        return builder.add(position, builder.zext(builder.ctpop(bits), offset_type))

    return at(heads, seen, lanes, arc, end, out, at), generate
