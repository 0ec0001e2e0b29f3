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


def _add_block(
    columns: list[_Vector], mass: _Vector, weights: list[_Vector], sums: list[_Vector]
) -> list[_Vector]:
    margin = columns[0] * weights[0]
    for column, weight in zip(columns[1:], weights[1:], strict=True):
        margin = column * weight + margin
    small = abs(margin).exp_of_minus()
    likely = 1.0 / (small + 1.0)
    unlikely = small * likely
    loss = small.polynomial(_LOG1P) * small - margin.if_above(0.0, 0.0, margin)
    miss = margin.if_above(0.0, unlikely, likely)
    whole = (loss * mass, miss * mass, unlikely * likely * mass, *columns)
    for start in range(0, BLOCK, _LANES):
        loss, miss, curvature, *part = (v.pick(list(range(start, start + _LANES))) for v in whole)
        scaled = [curvature * column for column in part]
        hessian = [scaled[i] * part[j] for i in range(4) for j in range(i, 4)]
        terms = [loss, *(miss * column for column in part), *hessian]
        sums = [term + total for term, total in zip(terms, sums, strict=True)]
    return sums


def _emit_pass(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def load(pointer: Any) -> _Vector:
        return _Vector(builder, builder.load(pointer, align=4))

    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    length = builder.extract_value(matrix.shape, 1)
    starts = [
        builder.bitcast(
            builder.gep(matrix.data, [builder.mul(row, length)]), _floats(BLOCK).as_pointer()
        )
        for row in cgutils.unpack_tuple(builder, arguments[1])
    ]
    masses = context.make_array(signature.args[3])(context, builder, arguments[3])
    starts.append(builder.bitcast(masses.data, _floats(BLOCK).as_pointer()))
    weights = [
        _Vector(builder, builder.bitcast(builder.fptrunc(weight, ir.FloatType()), _floats(1))).pick(
            [0] * BLOCK
        )
        for weight in cgutils.unpack_tuple(builder, arguments[2])
    ]
    places = [cgutils.alloca_once_value(builder, _floats(_LANES)(None)) for _ in range(_SUMS)]
    with cgutils.for_range(builder, builder.udiv(length, length.type(BLOCK))) as loop:
        *columns, mass = [load(builder.gep(start, [loop.index])) for start in starts]
        sums = _add_block(columns, mass, weights, [load(place) for place in places])
        for place, total in zip(places, sums, strict=True):
            builder.store(total.value, place)
    return context.make_tuple(builder, signature.return_type, [load(p).total() for p in places])


def _type_pass(typing_context: Any, matrix: Any, rows: Any, weights: Any, mass: Any) -> Any:
    """Sums of the logistic loss over the events, each by its `mass`, for four `rows` of a float32 `matrix`.

    Each row is multiplied by the events' signs, +1 or -1, so the intercept's row is the signs.
    Rows are padded with zeros to a multiple of BLOCK. Returns the loss (the padding adds a
    constant), four entries of minus the gradient, and ten of the Hessian's upper triangle.
    """
    arguments = (
        types.float32[:, ::1],
        types.UniTuple(types.int64, 4),
        types.UniTuple(types.float64, 4),
        types.float32[::1],
    )
    return types.UniTuple(types.float64, _SUMS)(*arguments), _emit_pass


newton_sums: Any = intrinsic(_type_pass)
