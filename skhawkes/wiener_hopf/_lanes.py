"""One vector instruction for the counter's innermost step.

Its rows are too short for numba's own vectorizer, whose checks would cost more than the sums.
LLVM maps the vectors below onto whatever registers the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from skhawkes.wiener_hopf._grids import LANES


def _add_lanes(_: Any, totals: Any, at: Any, values: Any, start: Any, weight: Any) -> Any:
    """Do `totals[at:at + LANES] += weight * values[start:start + LANES]` on flat float32 arrays."""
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


add_lanes: Any = intrinsic(_add_lanes)
