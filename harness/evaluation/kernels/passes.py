"""The passes over the events that Newton's method needs. They are most of the search's time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from harness.evaluation.kernels.blocks import (
    MATRIX,
    ROWS,
    WEIGHTS,
    broadcast,
    row_blocks,
    sum_over,
    weighted_sum,
)
from harness.support.vectors import Vector

_SUMS = 15
# ln(1 + x) / x on [0, 1] to 6e-4, highest power first.
_LOG1P = (0.032151, -0.136076, 0.289475, -0.491901, 0.999494)


def _residuals(columns: list[Vector], sample_weight: Vector, weights: list[Vector]) -> list[Vector]:
    """Return each event's loss, residual and curvature."""
    margin = weighted_sum(columns, weights)
    small = abs(margin).exp_of_minus()
    likely = 1.0 / (small + 1.0)
    unlikely = small * likely
    loss = small.polynomial(_LOG1P) * small - margin.if_above(0.0, 0.0, margin)
    residual = margin.if_above(0.0, unlikely, likely)
    return [loss * sample_weight, residual * sample_weight, unlikely * likely * sample_weight]


def _newton_terms(loss: Vector, residual: Vector, curvature: Vector, *row: Vector) -> list[Vector]:
    scaled = [curvature * column for column in row]
    hessian = [scaled[i] * row[j] for i in range(4) for j in range(i, 4)]
    return [loss, *(residual * column for column in row), *hessian]


def _last_terms(residual: Vector, curvature: Vector, *row: Vector) -> list[Vector]:
    scaled = curvature * row[3]
    return [residual * row[3], *(scaled * column for column in row)]


def _emit_pass(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds, numbers = signature.args, [ir.IntType(64)(row) for row in range(2)]
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = row_blocks(context, builder, kinds[0], arguments[0], rows)
    weighing, _ = row_blocks(context, builder, kinds[3], arguments[3], numbers[:1])
    kept, _ = row_blocks(context, builder, kinds[4], arguments[4], numbers)
    weights = broadcast(builder, arguments[2])

    def prepare(block: Any, sample_weight: Vector, *columns: Vector) -> list[Vector]:
        found = _residuals(list(columns), sample_weight, weights)
        with builder.if_then(arguments[5]):
            for start, values in zip(kept, found[1:], strict=True):
                values.store(start, block)
        return [*found, *columns]

    sums = sum_over(builder, weighing + starts, blocks, _SUMS, prepare, _newton_terms)
    return context.make_tuple(builder, signature.return_type, sums)


def _emit_last(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = row_blocks(context, builder, MATRIX, arguments[0], rows)
    kept, _ = row_blocks(context, builder, MATRIX, arguments[2], map(ir.IntType(64), range(2)))
    sums = sum_over(builder, kept + starts, blocks, 5, lambda _, *own: own, _last_terms)
    return context.make_tuple(builder, signature.return_type, sums)


def _type_pass(
    typing_context: Any,
    matrix: Any,
    rows: Any,
    weights: Any,
    sample_weight: Any,
    kept: Any,
    keep: Any,
) -> Any:
    """Compute weighted sums of the logistic loss over the events, for four `rows` of a float32
    `matrix`.

    Each row is multiplied by the events' signs, +1 or -1, so the intercept's row is the signs. Rows
    are padded with zeros to a multiple of BLOCK. Returns the loss (the padding adds a constant),
    four entries of minus the gradient, and ten of the Hessian's upper triangle. With `keep`, the
    two rows of `kept` get each event's residual and curvature.
    """
    given = MATRIX, ROWS, WEIGHTS, types.float32[::1]
    return types.UniTuple(types.float64, _SUMS)(*given, MATRIX, types.boolean), _emit_pass


def _type_last(typing_context: Any, matrix: Any, rows: Any, kept: Any) -> Any:
    """Compute the last row's entry of the gradient and its column of the Hessian, at a weight of 0.

    Using the residuals that `newton_sums` kept, this takes a tenth of the work of a full pass.
    """
    return types.UniTuple(types.float64, 5)(MATRIX, ROWS, MATRIX), _emit_last


newton_sums: Any = intrinsic(_type_pass)
last_row_sums: Any = intrinsic(_type_last)
