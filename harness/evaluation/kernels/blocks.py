"""Emitting loops over the rows of a float32 matrix, a block of events at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from harness.support.vectors import Vector

# Rows are padded to whole blocks. A block spans several registers, whose long chains of dependent
# instructions the processor can then overlap.
BLOCK = 64
_REGISTER = 16
MATRIX, ROWS = types.float32[:, ::1], types.UniTuple(types.int64, 4)
WEIGHTS = types.UniTuple(types.float64, 4)


def row_blocks(
    context: Any, builder: Any, kind: Any, matrix: Any, rows: Any
) -> tuple[list[Any], Any]:
    """Return pointers to some rows of a matrix, and the number of blocks in a row."""
    array = context.make_array(kind)(context, builder, matrix)
    length = builder.extract_value(array.shape, kind.ndim - 1)
    starts = [builder.gep(array.data, [builder.mul(row, length)]) for row in rows]
    return starts, builder.udiv(length, length.type(BLOCK))


def sum_over(
    builder: Any, starts: list[Any], blocks: Any, count: int, prepare: Any, terms: Any
) -> list[Any]:
    """Sum `count` terms over all blocks. `prepare` gets each block's rows, and `terms` gets its results."""
    zeros = ir.VectorType(ir.FloatType(), _REGISTER)(None)
    places = [cgutils.alloca_once_value(builder, zeros) for _ in range(count)]
    with cgutils.for_range(builder, blocks) as loop:
        whole = prepare(loop.index, *load_block(builder, starts, loop.index))
        sums = [Vector(builder, builder.load(place)) for place in places]
        for start in range(0, BLOCK, _REGISTER):
            found = terms(*(one.pick(list(range(start, start + _REGISTER))) for one in whole))
            sums = [term + total for term, total in zip(found, sums, strict=True)]
        for place, total in zip(places, sums, strict=True):
            builder.store(total.value, place)
    return [Vector(builder, builder.load(place)).total() for place in places]


def broadcast(builder: Any, numbers: Any) -> list[Vector]:
    """Convert each float64 of a tuple to a block of equal float32 values."""
    singles = (
        builder.fptrunc(one, ir.FloatType()) for one in cgutils.unpack_tuple(builder, numbers)
    )
    return [Vector.repeated(builder, one, BLOCK) for one in singles]


def load_block(builder: Any, starts: list[Any], block: Any) -> list[Vector]:
    """Load one block of each row."""
    return [Vector.load(builder, one, block, BLOCK) for one in starts]


def weighted_sum(columns: list[Vector], weights: list[Vector]) -> Vector:
    """Sum the columns, each multiplied by its weight."""
    total = columns[0] * weights[0]
    for column, weight in zip(columns[1:], weights[1:], strict=True):
        total = column * weight + total
    return total
