"""Eight floats that compiled code adds and multiplies at once. Nothing here checks its bounds."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_KIND, _FLOATS = _Lanes("lanes"), types.Array(types.float64, 1, "C", readonly=True)
register_model(_Lanes)(_Model)


def _joined(builder: Any, values: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _row(context: Any, builder: Any, array: Any, index: Any) -> Any:
    data = context.make_array(_FLOATS)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])


def _places(
    context: Any, builder: Any, array: Any, first: Any, stride: Any, last: Any
) -> list[Any]:
    start = builder.gep(context.make_array(_FLOATS)(context, builder, array).data, [first])
    lanes = (last.type(lane) for lane in range(LANES))
    used = (builder.select(builder.icmp_signed("<", lane, last), lane, last) for lane in lanes)
    return [builder.gep(start, [builder.mul(lane, stride)]) for lane in used]


def _load(typing: Any, array: Any, index: Any) -> Any:
    """The row `index` of an array that has LANES values to a row."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_row(context, builder, *given), align=8)

    return _KIND(_FLOATS, types.int64), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _row(context, builder, *given[:2]), align=8)

    return types.void(_FLOATS, types.int64, _KIND), emit


def _gather(typing: Any, array: Any, first: Any, stride: Any, last: Any) -> Any:
    """The values from `first` on, `stride` apart. Lanes after the `last` repeat it."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _joined(builder, [builder.load(one) for one in _places(context, builder, *given)])

    return _KIND(_FLOATS, *[types.int64] * 3), emit


def _scatter(
    typing: Any, array: Any, first: Any, stride: Any, last: Any, real: Any, imag: Any
) -> Any:
    """The reverse of `gather`, for complex values."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        for lane, place in enumerate(_places(context, builder, *given[:4])):
            picks = ir.VectorType(ir.IntType(32), 2)([lane, lane + LANES])
            pair = builder.shuffle_vector(given[4], given[5], picks)
            builder.store(pair, builder.bitcast(place, pair.type.as_pointer()), align=8)

    return types.void(_FLOATS, *[types.int64] * 3, _KIND, _KIND), emit


def _define(operation: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        other = given[1] if signature.args[1] == _KIND else _joined(builder, [given[1]] * LANES)
        return getattr(builder, instruction)(given[0], other, flags=["contract"])

    def typer(left: Any, right: Any) -> Any:
        return _KIND if left == _KIND and right in (_KIND, types.float64) else None

    type_callable(operation)(lambda context: typer)
    for other in (_KIND, types.float64):
        lower_builtin(operation, _KIND, other)(emit)


for _pair in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(*_pair)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
gather: Any = intrinsic(_gather)
scatter: Any = intrinsic(_scatter)
