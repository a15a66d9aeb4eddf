"""The counter's two innermost steps, as vector instructions that LLVM maps onto any processor.

numba's own vectorizer cannot take them. Each is stated in Python first, which is what runs under
NUMBA_DISABLE_JIT, and then for the compiler.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from skhawkes._typing import Array

TARGETS_AT_ONCE = 8
COLUMNS_AT_ONCE = 32
FARTHEST_GAP = 2**30  # in cells, between the two events of a pair that `place_pairs` takes

_INDEX, _WORD, _SINGLE = ir.IntType(64), ir.IntType(32), ir.FloatType()


class _Vectors:
    """A builder of instructions on `n_lanes` values at once."""

    def __init__(self, builder: Any, n_lanes: int) -> None:
        self._builder, self._n_lanes = builder, n_lanes

    def of(self, scalar: Any) -> Any:
        return ir.VectorType(scalar, self._n_lanes)

    def repeat(self, value: Any) -> Any:
        empty = self.of(value.type)(ir.Undefined)
        first = self._builder.insert_element(empty, value, _WORD(0))
        return self._builder.shuffle_vector(first, empty, self.of(_WORD)(None))

    def word(self, value: Any) -> Any:
        """Repeat the low 32 bits of an integer."""
        return self.repeat(self._builder.trunc(value, _WORD))

    def load(self, data: Any, index: Any, scalar: Any) -> Any:
        return self._builder.load(self._address(data, index, self.of(scalar)), align=1)

    def store(self, data: Any, index: Any, values: Any) -> None:
        self._builder.store(values, self._address(data, index, values.type), align=1)

    def _address(self, data: Any, index: Any, vector: Any) -> Any:
        return self._builder.bitcast(self._builder.gep(data, [index]), vector.as_pointer())


def _compiled_as(emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """Have `emit(builder, *arguments)` stand for a function of flat arrays and integers.

    An array comes as its address, and an integer with 64 bits. The result is one such integer.
    """

    def typed(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            arguments = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else context.cast(builder, value, kind, types.int64)
                for kind, value in zip(kinds, cgutils.unpack_tuple(builder, packed[0]))
            ]
            return emit(builder, *arguments)

        return types.int64(types.StarArgTuple(kinds)), generate

    is_interpreted = numba.config.DISABLE_JIT  # type: ignore
    return lambda function: function if is_interpreted else intrinsic(typed)


def _emit_place_pairs(build: Any, *arguments: Any) -> Any:
    places, at, cells, labels, first, cell, end, row, n_types, n_slots = arguments
    lanes = _Vectors(build, TARGETS_AT_ONCE)
    word = lanes.word

    def exponent(values: Any) -> Any:
        # With a gap in its digits, no integer is rounded up to the next power of two.
        values = build.and_(values, build.not_(build.lshr(values, lanes.repeat(_WORD(8)))))
        bits = build.bitcast(build.sitofp(values, lanes.of(_SINGLE)), lanes.of(_WORD))
        return build.lshr(bits, lanes.repeat(_WORD(23)))

    others = lanes.load(cells, first, _INDEX)
    is_near = build.icmp_signed("<", others, lanes.repeat(end))
    # The low 32 bits of a cell are enough, since no pair is as far as FARTHEST_GAP.
    own = word(build.and_(cell, _INDEX(FARTHEST_GAP - 1)))
    gaps = build.sub(build.trunc(others, lanes.of(_WORD)), word(cell))
    farthest = word(build.sub(build.add(n_slots, n_slots), _INDEX(1)))
    level = build.sub(exponent(build.or_(gaps, farthest)), exponent(farthest))
    level = build.and_(level, lanes.repeat(_WORD(31)))  # a valid shift in the far lanes too
    distance = build.sub(build.lshr(build.add(own, gaps), level), build.lshr(own, level))
    is_last = build.zext(build.icmp_signed("==", distance, farthest), lanes.of(_WORD))
    distance = build.add(distance, build.and_(is_last, build.lshr(own, level)))
    slot = build.add(build.mul(level, word(n_slots)), distance)
    label = build.zext(lanes.load(labels, first, ir.IntType(16)), lanes.of(_WORD))
    lanes.store(places, at, build.add(build.mul(slot, word(n_types)), build.add(word(row), label)))
    return build.ctpop(build.zext(build.bitcast(is_near, ir.IntType(TARGETS_AT_ONCE)), _INDEX))


@_compiled_as(_emit_place_pairs)
def place_pairs(
    places: Array,
    at: int,
    cells: Array,
    labels: Array,
    first: int,
    cell: int,
    end: int,
    row: int,
    n_types: int,
    n_slots: int,
) -> int:
    """Pair a source in `cell` with the next few targets from `first` on that lie before `end`.

    Write where each pair is counted, `row + slot * n_types + label`, in `places` from `at` on, and
    return how many there are. What follows them may be overwritten. `Octaves` defines the slots.
    """
    farthest, cell = 2 * int(n_slots) - 1, int(cell)
    near = [other for other in cells[first : first + TARGETS_AT_ONCE].tolist() if other < end]
    for index, other in enumerate(near):
        level = ((other - cell) | farthest).bit_length() - farthest.bit_length()
        distance = (other >> level) - (cell >> level)
        slot = level * n_slots + distance + ((distance == farthest) & (cell >> level))
        places[at + index] = row + slot * n_types + int(labels[first + index])
    return len(near)


def _emit_add_targets(build: Any, *arguments: Any) -> Any:
    n_even, n_odd, sums, at, table, offset, n_types, cells, weights, first, stop = arguments
    lanes = _Vectors(build, COLUMNS_AT_ONCE)
    zeros, columns = lanes.of(_SINGLE)(None), lanes.of(_WORD)(list(range(COLUMNS_AT_ONCE)))
    for_even, for_odd = (build.icmp_signed("<", columns, lanes.word(n)) for n in (n_even, n_odd))
    total = cgutils.alloca_once_value(build, zeros)
    with cgutils.for_range(build, stop, first) as loop:
        cell, weight = (build.load(build.gep(each, [loop.index])) for each in (cells, weights))
        is_even = build.sub(build.and_(cell, _INDEX(1)), _INDEX(1))  # in every bit
        if_even = build.and_(weight, build.trunc(is_even, _WORD))
        choices = (build.sitofp(lanes.repeat(each), zeros.type) for each in (weight, if_even))
        factors = build.select(for_odd, *choices)
        targets = lanes.load(table, build.add(offset, build.mul(cell, n_types)), _SINGLE)
        products = build.fmul(factors, targets, flags=["contract"])
        build.store(build.fadd(build.load(total), products, flags=["contract"]), total)
    wanted = build.select(for_even, build.load(total), zeros)
    lanes.store(sums, at, build.fadd(lanes.load(sums, at, _SINGLE), wanted))
    return _INDEX(0)


@_compiled_as(_emit_add_targets)
def add_targets(
    n_even: int,
    n_odd: int,
    sums: Array,
    at: int,
    table: Array,
    offset: int,
    n_types: int,
    cells: Array,
    weights: Array,
    first: int,
    stop: int,
) -> int:
    """Add to `sums`, from `at` on, a run of the table for each source from `first` to `stop`.

    The run starts at `offset + cell * n_types` and is scaled by the source's weight. It has
    `n_even` or `n_odd` values, as the cell is even or odd, and at most COLUMNS_AT_ONCE, for which
    both arrays must have room.
    """
    columns, own = np.arange(COLUMNS_AT_ONCE), cells[first:stop, None]
    factors = weights[first:stop, None] * (columns < np.where(own & 1, n_odd, n_even))
    runs = factors.astype(np.float32) * table[offset + own * n_types + columns]
    sums[at + columns] += np.cumsum(runs, axis=0)[-1]
    return 0
