"""Two machine instructions that numba does not offer. LLVM maps them onto any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16


def _add_lanes(_: Any, totals: Any, at: Any, values: Any, start: Any, weight: Any) -> Any:
    """Do `totals[at:at + LANES] += weight * values[start:start + LANES]` on flat float32 arrays.

    The counter's rows are too short for numba's own vectorizer, whose checks would cost more than
    the sums.
    """
    flat = types.float32[::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def address(array: Any, index: Any) -> Any:
            data = context.make_array(flat)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        weights = vector(ir.Undefined)
        for lane in range(LANES):
            weights = builder.insert_element(weights, arguments[4], ir.IntType(32)(lane))
        target, source = address(*arguments[:2]), address(*arguments[2:4])
        product = builder.fmul(weights, builder.load(source, align=4))
        builder.store(builder.fadd(builder.load(target, align=4), product), target, align=4)

    return types.void(flat, types.intp, flat, types.intp, types.float32), generate


def _bit_length(_: Any, value: Any) -> Any:
    """Return `value.bit_length()` for a positive integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        leading_zeros = builder.ctlz(arguments[0], ir.IntType(1)(1))
        return builder.sub(ir.IntType(64)(64), leading_zeros)

    return types.int64(types.int64), generate


add_lanes: Any = intrinsic(_add_lanes)
bit_length: Any = intrinsic(_bit_length)
