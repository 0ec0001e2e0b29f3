"""Vectorised passes over the events for binned scores. `logistic.py` describes the `matrix`."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from harness.evaluation.kernels.blocks import (
    BLOCK,
    MATRIX,
    ROWS,
    WEIGHTS,
    broadcast,
    load_block,
    row_blocks,
    sum_over,
    weighted_sum,
)
from harness.support.vectors import Vector, first_item

BINS = 64
# The events that `add_at_least` can take at once, since it counts in bytes.
MOST_EVENTS = 255
_PLACES, _COUNTS = types.uint16[::1], types.int32[::1]


def _data(context: Any, builder: Any, kind: Any, array: Any, element: Any) -> Any:
    return builder.bitcast(first_item(context, builder, kind, array), element.as_pointer())


def _emit_bins(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = row_blocks(context, builder, MATRIX, arguments[0], rows)
    words, small = (ir.VectorType(ir.IntType(bits), BLOCK) for bits in (32, 16))
    out, weights = (
        _data(context, builder, _PLACES, arguments[3], small),
        broadcast(builder, arguments[2]),
    )
    with cgutils.for_range(builder, blocks) as loop:
        columns = load_block(builder, starts, loop.index)
        place = weighted_sum(columns, weights) * columns[0]
        place = place.if_above(0.0, place, 0.0)
        place = place.if_above(BINS - 1.0, BINS - 1.0, place)
        bins = builder.mul(
            builder.trunc(builder.fptosi(place.value, words), small), small([BINS] * BLOCK)
        )
        builder.store(bins, builder.gep(out, [loop.index]), align=1)


def _emit_at_least(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Add a row of ones and zeros for each event, since a histogram would stall on its own stores."""
    words, small = (ir.VectorType(ir.IntType(bits), BINS) for bits in (32, 8))
    steps = cgutils.make_bytearray(np.tri(BINS, dtype=np.uint8).tobytes())
    table = cgutils.global_constant(builder.module, "steps", steps)
    table.align = BINS
    table = builder.bitcast(table, ir.IntType(8).as_pointer())
    bins = _data(context, builder, _PLACES, arguments[0], ir.IntType(16))
    total = cgutils.alloca_once_value(builder, small(None))
    with cgutils.for_range(builder, arguments[2], start=arguments[1]) as loop:
        own = builder.zext(builder.load(builder.gep(bins, [loop.index])), ir.IntType(64))
        step = builder.load(
            builder.bitcast(builder.gep(table, [own]), small.as_pointer()), align=BINS
        )
        builder.store(builder.add(builder.load(total), step), total)
    out = _data(context, builder, _COUNTS, arguments[3], words)
    counts = builder.add(builder.load(out, align=4), builder.zext(builder.load(total), words))
    builder.store(counts, out, align=4)


def _emit_predicted(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = row_blocks(context, builder, MATRIX, arguments[0], rows)
    weights = broadcast(builder, arguments[2])

    def prepare(_: Any, *columns: Vector) -> list[Vector]:
        return [(weighted_sum(list(columns), weights) * columns[0]).if_above(0.0, columns[0], 0.0)]

    sums = sum_over(builder, starts, blocks, 2, prepare, lambda signs: [abs(signs), signs])
    return context.make_tuple(builder, signature.return_type, sums)


def _type_bins(typing_context: Any, matrix: Any, rows: Any, weights: Any, out: Any) -> Any:
    """Fill each event's bin times BINS, for weights that are scaled to give it."""
    return types.void(MATRIX, ROWS, WEIGHTS, _PLACES), _emit_bins


def _type_at_least(typing_context: Any, bins: Any, start: Any, stop: Any, counts: Any) -> Any:
    """Add to each of BINS `counts` the events from `start` to `stop` in that bin or a higher one."""
    return types.void(_PLACES, types.int64, types.int64, _COUNTS), _emit_at_least


def _type_predicted(typing_context: Any, matrix: Any, rows: Any, weights: Any) -> Any:
    """Count the events with log-odds above 0, and among them, the positives minus the negatives."""
    return types.UniTuple(types.float64, 2)(MATRIX, ROWS, WEIGHTS), _emit_predicted


fill_bins: Any = intrinsic(_type_bins)
add_at_least: Any = intrinsic(_type_at_least)
count_predicted: Any = intrinsic(_type_predicted)
