"""Traced programs as LLVM instructions, on scalars or on portable vectors of any width."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring.backends.numba_backend.compiler.deferred import cgutils, ir
from semiring.backends.numba_backend.compiler.signatures import Programs as Programs
from semiring.backends.tracing import Program
from semiring.backends.tracing.program import constant_value

_COMPARISONS = {
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!=",
}  # fmt: skip
_BITWISE = {"bitwise_and": "and_", "bitwise_or": "or_", "bitwise_xor": "xor"}
_INSTRUCTIONS = {
    "f": {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"},
    "i": {"add": "add", "subtract": "sub", "multiply": "mul"} | _BITWISE,
    "b": {"add": "or_", "multiply": "and_"} | _BITWISE,
}
_INSTRUCTIONS["u"] = _INSTRUCTIONS["i"]
_INTRINSICS = {"absolute": "fabs", "power": "pow"} | {
    name: name for name in ("fabs", "sqrt", "exp", "log", "log2", "floor", "ceil")
}
_LIBRARY = ("expm1", "log1p", "hypot")


def llvm_type(dtype: Any, width: int | None) -> Any:
    """The type of a value in registers, where a Boolean is one bit. No `width` means a scalar."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        scalar = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    else:
        scalar = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return scalar if width is None else ir.VectorType(scalar, width)


def constant(kind: Any, value: Any) -> Any:
    return ir.Constant(kind, [kind.element(value)] * kind.count if isinstance(kind, ir.VectorType) else value)


def call_intrinsic(builder: Any, name: str, result: Any, operands: Sequence[Any]) -> Any:
    """Call `llvm.<name>`, overloaded on the type of its last operand."""
    kind = operands[-1].type
    suffix = (
        f"v{kind.count}{kind.element.intrinsic_name}"
        if isinstance(kind, ir.VectorType)
        else kind.intrinsic_name
    )
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), operands
    )


def emit(builder: Any, program: Program, inputs: Sequence[Any]) -> list[Any]:
    """The outputs of `program`, for inputs that are all scalars or all vectors of one width."""
    width = inputs[0].type.count if isinstance(inputs[0].type, ir.VectorType) else None
    values: list[Any] = []
    for step in program.steps:
        if step.operation == "input":
            values.append(inputs[step.operands[0]])
        elif step.operation == "constant":
            values.append(constant(llvm_type(step.dtype, width), constant_value(step).item()))
        else:
            taken = np.dtype(program.steps[step.operands[0]].dtype)
            operands = [values[operand] for operand in step.operands]
            if step.operation == "cast":
                values.append(_saturating_cast(builder, operands[0], taken, np.dtype(step.dtype)))
            else:
                values.append(operate(builder, step.operation, taken.kind, operands))
    return [values[output] for output in program.outputs]


def cast(builder: Any, value: Any, old: np.dtype[Any], new: np.dtype[Any]) -> Any:
    kind = llvm_type(new, value.type.count if isinstance(value.type, ir.VectorType) else None)
    if new.kind == "b":
        return operate(builder, "not_equal", old.kind, [value, constant(value.type, 0)])
    if kind == value.type:
        return value
    if old.kind == "f" and new.kind == "f":
        instruction = "fpext" if new.itemsize > old.itemsize else "fptrunc"
    elif old.kind == "f":
        instruction = "fptosi" if new.kind == "i" else "fptoui"
    elif new.kind == "f":
        instruction = "sitofp" if old.kind == "i" else "uitofp"
    elif new.itemsize < old.itemsize:
        instruction = "trunc"
    else:
        instruction = "sext" if old.kind == "i" else "zext"
    return getattr(builder, instruction)(value, kind)


def _saturating_cast(builder: Any, value: Any, old: np.dtype[Any], new: np.dtype[Any]) -> Any:
    """As `cast`, but a float beyond an integer type becomes that end of the type, and NaN becomes 0."""
    result = cast(builder, value, old, new)
    if old.kind != "f" or new.kind not in "iu":
        return result
    ends = np.iinfo(new)
    for comparison, bound, replacement in (
        ("greater_equal", constant(value.type, float(ends.max + 1)), ends.max),
        ("less", constant(value.type, float(ends.min)), ends.min),
        ("not_equal", value, 0),
    ):
        outside = operate(builder, comparison, "f", [value, bound])
        result = builder.select(outside, constant(result.type, replacement), result)
    return result


def operate(builder: Any, operation: str, kind: str, operands: Sequence[Any]) -> Any:
    """One NumPy ufunc on operands whose dtype has this `kind`."""
    if operation == "where":
        return builder.select(*operands)
    if operation in _COMPARISONS:
        floats = builder.fcmp_unordered if operation == "not_equal" else builder.fcmp_ordered
        compare = {"f": floats, "i": builder.icmp_signed}.get(kind, builder.icmp_unsigned)
        return compare(_COMPARISONS[operation], *operands)
    if operation == "negative" and kind != "f":
        return builder.sub(constant(operands[0].type, 0), operands[0])
    if operation == "invert":
        return builder.xor(constant(operands[0].type, -1), operands[0])
    if operation in _INSTRUCTIONS[kind]:
        return getattr(builder, _INSTRUCTIONS[kind][operation])(*operands)
    if operation in ("floor_divide", "remainder"):
        quotient, remainder = _divide(builder, kind, *operands)
        return remainder if operation == "remainder" else quotient
    if kind != "f":
        return _integer_operation(builder, operation, kind, operands)
    if operation in _LIBRARY:
        return _call_library(builder, operation, operands)
    return call_intrinsic(builder, _INTRINSICS[operation], operands[0].type, operands)


def _divide(builder: Any, kind: str, a: Any, b: Any) -> tuple[Any, Any]:
    """The floored quotient and remainder. Both sides of an if are computed, so no divisor may trap."""
    zero, one = constant(a.type, 0), constant(a.type, 1)

    def do(operation: str, *operands: Any) -> Any:
        return operate(builder, operation, kind, operands)

    if kind == "f":
        remainder = builder.frem(a, b)
        quotient = do("divide", do("subtract", a, remainder), b)
    else:
        by_zero = do("equal", b, zero)
        a, b = builder.select(by_zero, zero, a), builder.select(by_zero, one, b)
        if kind != "i":
            return builder.udiv(a, b), builder.urem(a, b)
        negated = do("equal", b, constant(a.type, -1))
        a, b = builder.select(negated, do("negative", a), a), builder.select(negated, one, b)
        quotient, remainder = builder.sdiv(a, b), builder.srem(a, b)
    signs_differ = builder.xor(do("less", remainder, zero), do("less", b, zero))
    inexact = builder.and_(do("not_equal", remainder, zero), signs_differ)
    quotient = builder.select(inexact, do("subtract", quotient, one), quotient)
    remainder = builder.select(inexact, do("add", remainder, b), remainder)
    if kind != "f":
        return quotient, remainder

    def signed_if_zero(value: Any, sign: Any) -> Any:
        signed_zero = call_intrinsic(builder, "copysign", a.type, [zero, sign])
        return builder.select(do("equal", value, zero), signed_zero, value)

    # The quotient is a whole number but for rounding. As in NumPy, a half is rounded down.
    below, ratio = do("floor", quotient), do("divide", a, b)
    rounds_up = do("greater", do("subtract", quotient, below), constant(a.type, 0.5))
    quotient = signed_if_zero(builder.select(rounds_up, do("add", below, one), below), ratio)
    return builder.select(do("equal", b, zero), ratio, quotient), signed_if_zero(remainder, b)


def _integer_operation(builder: Any, operation: str, kind: str, operands: Sequence[Any]) -> Any:
    value, zero = operands[0], constant(operands[0].type, 0)
    negative = operate(builder, "less", kind, [value, zero])
    if operation == "absolute":
        return builder.select(negative, builder.sub(zero, value), value)
    if operation in ("floor", "ceil"):
        return value
    bits = getattr(value.type, "element", value.type).width
    fits = builder.icmp_unsigned("<", operands[1], constant(value.type, bits))
    if operation == "left_shift":
        return builder.select(fits, builder.shl(*operands), zero)
    shifted = (builder.ashr if kind == "i" else builder.lshr)(*operands)
    return builder.select(fits, shifted, builder.select(negative, constant(value.type, -1), zero))


def _call_library(builder: Any, name: str, operands: Sequence[Any]) -> Any:
    """A function of the C library, one lane at a time."""
    kind = operands[0].type
    if isinstance(kind, ir.VectorType):
        result = ir.Constant(kind, ir.Undefined)
        for lane in map(ir.IntType(32), range(kind.count)):
            value = _call_library(builder, name, [builder.extract_element(x, lane) for x in operands])
            result = builder.insert_element(result, value, lane)
        return result
    signature = ir.FunctionType(kind, [kind] * len(operands))
    name += "f" if isinstance(kind, ir.FloatType) else ""
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)
