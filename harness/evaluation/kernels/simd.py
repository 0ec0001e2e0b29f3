"""The pass over the events that every Newton step needs, written as explicit vector code.

This is most of the search's time. Spelling out the vectors, rather than leaving them to the
optimiser, guarantees full-width instructions and the same order of additions on every processor.
"""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Rows are padded to whole blocks. A block spans several registers, whose long chains of dependent
# instructions the processor can then overlap.
BLOCK = 64
_LANES = 16
_SUMS = 15
_MATRIX, _ROWS = types.float32[:, ::1], types.UniTuple(types.int64, 4)
# Polynomials, highest power first: 2^x on [-1/2, 1/2] to 3e-7, and ln(1 + x) / x on [0, 1] to 6e-4.
_EXP2 = (1.3390863e-3, 9.6760319e-3, 5.5503571e-2, 0.24022107, 0.69314719, 1.0000001)
_LOG1P = (0.032151, -0.136076, 0.289475, -0.491901, 0.999494)


def _floats(count: int) -> Any:
    return ir.VectorType(ir.FloatType(), count)


def _integers(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


class _Vector:
    """Float32 values, whose operators emit instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.count = builder, value, value.type.count

    def _new(self, value: Any) -> _Vector:
        return _Vector(self.builder, value)

    def _raw(self, other: _Vector | float) -> Any:
        if isinstance(other, _Vector):
            return other.value
        return ir.Constant(self.value.type, [other] * self.count)

    def _emit(self, name: str, other: _Vector | float) -> _Vector:
        return self._new(
            getattr(self.builder, name)(self.value, self._raw(other), flags=["contract"])
        )

    def _bits(self) -> Any:
        return self.builder.bitcast(self.value, ir.VectorType(ir.IntType(32), self.count))

    def __add__(self, other: _Vector | float) -> _Vector:
        return self._emit("fadd", other)

    def __sub__(self, other: _Vector | float) -> _Vector:
        return self._emit("fsub", other)

    def __mul__(self, other: _Vector | float) -> _Vector:
        return self._emit("fmul", other)

    def __rtruediv__(self, other: float) -> _Vector:
        return self._new(self._raw(other))._emit("fdiv", self)

    def __abs__(self) -> _Vector:
        bits = self.builder.and_(self._bits(), _integers([0x7FFFFFFF] * self.count))
        return self._new(self.builder.bitcast(bits, self.value.type))

    def pick(self, lanes: list[int]) -> _Vector:
        return self._new(self.builder.shuffle_vector(self.value, self.value, _integers(lanes)))

    def if_above(self, limit: float, then: _Vector | float, otherwise: _Vector | float) -> _Vector:
        above = self.builder.fcmp_ordered(">", self.value, self._raw(limit))
        return self._new(self.builder.select(above, self._raw(then), self._raw(otherwise)))

    def polynomial(self, coefficients: tuple[float, ...]) -> _Vector:
        result = self * coefficients[0] + coefficients[1]
        for coefficient in coefficients[2:]:
            result = result * self + coefficient
        return result

    def exp_of_minus(self) -> _Vector:
        """exp(-x) for x >= 0, held above 2^-40, since products that turn denormal are slow."""
        power = self * -math.log2(math.e)
        power = power.if_above(-40.0, power, -40.0)
        rounded = power + 12582912.0  # 1.5 * 2^23 leaves the nearest integer in the low bits
        fraction = (power - (rounded - 12582912.0)).polynomial(_EXP2)
        exponent = self.builder.shl(rounded._bits(), _integers([23] * self.count))
        return self._new(
            self.builder.bitcast(self.builder.add(fraction._bits(), exponent), self.value.type)
        )

    def total(self) -> Any:
        """The sum of the lanes, as float64."""
        if self.count == 1:
            return self.builder.fpext(
                self.builder.bitcast(self.value, ir.FloatType()), ir.DoubleType()
            )
        lanes, half = list(range(self.count)), self.count // 2
        return (self.pick(lanes[:half]) + self.pick(lanes[half:])).total()


def _residuals(columns: list[_Vector], mass: _Vector, weights: list[_Vector]) -> list[_Vector]:
    """Each event's loss, its miss, and its curvature."""
    margin = columns[0] * weights[0]
    for column, weight in zip(columns[1:], weights[1:], strict=True):
        margin = column * weight + margin
    small = abs(margin).exp_of_minus()
    likely = 1.0 / (small + 1.0)
    unlikely = small * likely
    loss = small.polynomial(_LOG1P) * small - margin.if_above(0.0, 0.0, margin)
    miss = margin.if_above(0.0, unlikely, likely)
    return [loss * mass, miss * mass, unlikely * likely * mass]


def _newton_terms(loss: _Vector, miss: _Vector, curvature: _Vector, *row: _Vector) -> list[_Vector]:
    scaled = [curvature * column for column in row]
    hessian = [scaled[i] * row[j] for i in range(4) for j in range(i, 4)]
    return [loss, *(miss * column for column in row), *hessian]


def _last_terms(miss: _Vector, curvature: _Vector, *row: _Vector) -> list[_Vector]:
    scaled = curvature * row[3]
    return [miss * row[3], *(scaled * column for column in row)]


def _rows(context: Any, builder: Any, kind: Any, matrix: Any, rows: Any) -> tuple[list[Any], Any]:
    """Pointers to the blocks of some rows, and the number of blocks."""
    array = context.make_array(kind)(context, builder, matrix)
    length = builder.extract_value(array.shape, kind.ndim - 1)
    starts = (builder.gep(array.data, [builder.mul(row, length)]) for row in rows)
    pointers = [builder.bitcast(start, _floats(BLOCK).as_pointer()) for start in starts]
    return pointers, builder.udiv(length, length.type(BLOCK))


def _sum_over(
    builder: Any, starts: list[Any], blocks: Any, count: int, prepare: Any, terms: Any
) -> list[Any]:
    """Loop over the blocks. `prepare` takes each one's rows, and `terms` its results, lane by lane."""
    places = [cgutils.alloca_once_value(builder, _floats(_LANES)(None)) for _ in range(count)]
    with cgutils.for_range(builder, blocks) as loop:
        loaded = (builder.load(builder.gep(start, [loop.index]), align=4) for start in starts)
        whole = prepare(loop.index, *(_Vector(builder, one) for one in loaded))
        sums = [_Vector(builder, builder.load(place)) for place in places]
        for start in range(0, BLOCK, _LANES):
            found = terms(*(one.pick(list(range(start, start + _LANES))) for one in whole))
            sums = [term + total for term, total in zip(found, sums, strict=True)]
        for place, total in zip(places, sums, strict=True):
            builder.store(total.value, place)
    return [_Vector(builder, builder.load(place)).total() for place in places]


def _emit_pass(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds, numbers = signature.args, [ir.IntType(64)(row) for row in range(2)]
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = _rows(context, builder, kinds[0], arguments[0], rows)
    masses, _ = _rows(context, builder, kinds[3], arguments[3], numbers[:1])
    kept, _ = _rows(context, builder, kinds[4], arguments[4], numbers)
    weights = [
        _Vector(builder, builder.bitcast(builder.fptrunc(weight, ir.FloatType()), _floats(1)))
        for weight in cgutils.unpack_tuple(builder, arguments[2])
    ]
    weights = [weight.pick([0] * BLOCK) for weight in weights]

    def prepare(block: Any, mass: _Vector, *columns: _Vector) -> list[_Vector]:
        found = _residuals(list(columns), mass, weights)
        with builder.if_then(arguments[5]):
            for start, values in zip(kept, found[1:], strict=True):
                builder.store(values.value, builder.gep(start, [block]), align=4)
        return [*found, *columns]

    sums = _sum_over(builder, masses + starts, blocks, _SUMS, prepare, _newton_terms)
    return context.make_tuple(builder, signature.return_type, sums)


def _emit_last(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = cgutils.unpack_tuple(builder, arguments[1])
    starts, blocks = _rows(context, builder, _MATRIX, arguments[0], rows)
    kept, _ = _rows(context, builder, _MATRIX, arguments[2], map(ir.IntType(64), range(2)))
    sums = _sum_over(builder, kept + starts, blocks, 5, lambda _, *own: own, _last_terms)
    return context.make_tuple(builder, signature.return_type, sums)


def _type_pass(
    typing_context: Any, matrix: Any, rows: Any, weights: Any, mass: Any, kept: Any, keep: Any
) -> Any:
    """Sums of the logistic loss over the events, each by its `mass`, for four `rows` of a float32 `matrix`.

    Each row is multiplied by the events' signs, +1 or -1, so the intercept's row is the signs.
    Rows are padded with zeros to a multiple of BLOCK. Returns the loss (the padding adds a
    constant), four entries of minus the gradient, and ten of the Hessian's upper triangle. With
    `keep`, the two rows of `kept` get each event's miss and curvature.
    """
    given = _MATRIX, _ROWS, types.UniTuple(types.float64, 4), types.float32[::1]
    return types.UniTuple(types.float64, _SUMS)(*given, _MATRIX, types.boolean), _emit_pass


def _type_last(typing_context: Any, matrix: Any, rows: Any, kept: Any) -> Any:
    """The last row's entry of the gradient and its column of the Hessian, where its weight is 0.

    From what `newton_sums` kept, this takes a tenth of the work.
    """
    return types.UniTuple(types.float64, 5)(_MATRIX, _ROWS, _MATRIX), _emit_last


newton_sums: Any = intrinsic(_type_pass)
last_row_sums: Any = intrinsic(_type_last)
