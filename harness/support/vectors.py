"""Explicit SIMD code for numba: `Vector` emits instructions, and the lane functions serve compiled
Python.

Writing the vectors out, rather than leaving them to the optimiser, guarantees full-width
instructions and the same order of additions on every processor. Nothing here checks bounds.
"""

from __future__ import annotations

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# 2^x on [-1/2, 1/2] to 3e-7, highest power first.
_EXP2 = (1.3390863e-3, 9.6760319e-3, 5.5503571e-2, 0.24022107, 0.69314719, 1.0000001)


def _integers(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _row(builder: Any, start: Any, index: Any, count: int) -> Any:
    rows = builder.bitcast(start, ir.VectorType(start.type.pointee, count).as_pointer())
    return builder.gep(rows, [index])


def first_item(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Return a pointer to the data of a numba array."""
    return context.make_array(kind)(context, builder, array).data


class Vector:
    """A vector of floats whose operators emit instructions. The methods that use bits need float32."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.count = builder, value, value.type.count

    @classmethod
    def joined(cls, builder: Any, numbers: list[Any]) -> Vector:
        """Build a vector with one lane for each number."""
        value = ir.VectorType(numbers[0].type, len(numbers))(ir.Undefined)
        for lane, number in enumerate(numbers):
            value = builder.insert_element(value, number, ir.IntType(32)(lane))
        return cls(builder, value)

    @classmethod
    def repeated(cls, builder: Any, number: Any, count: int) -> Vector:
        """Build a vector with the same number in `count` lanes."""
        return cls.joined(builder, [number]).pick([0] * count)

    @classmethod
    def load(cls, builder: Any, start: Any, index: Any, count: int) -> Vector:
        """Load row `index` of the floats at `start`, which form rows of `count` values."""
        return cls(builder, builder.load(_row(builder, start, index, count), align=4))

    def store(self, start: Any, index: Any) -> None:
        """Store this vector as row `index` of the floats at `start`."""
        self.builder.store(self.value, _row(self.builder, start, index, self.count), align=4)

    def _new(self, value: Any) -> Vector:
        return Vector(self.builder, value)

    def _raw(self, other: Vector | float) -> Any:
        if isinstance(other, Vector):
            return other.value
        return ir.Constant(self.value.type, [other] * self.count)

    def _emit(self, name: str, other: Vector | float) -> Vector:
        return self._new(
            getattr(self.builder, name)(self.value, self._raw(other), flags=["contract"])
        )

    def _bits(self) -> Any:
        return self.builder.bitcast(self.value, ir.VectorType(ir.IntType(32), self.count))

    def __add__(self, other: Vector | float) -> Vector:
        return self._emit("fadd", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._emit("fsub", other)

    def __mul__(self, other: Vector | float) -> Vector:
        return self._emit("fmul", other)

    def __rtruediv__(self, other: float) -> Vector:
        return self._new(self._raw(other))._emit("fdiv", self)

    def __abs__(self) -> Vector:
        bits = self.builder.and_(self._bits(), _integers([0x7FFFFFFF] * self.count))
        return self._new(self.builder.bitcast(bits, self.value.type))

    def pick(self, lanes: list[int]) -> Vector:
        return self._new(self.builder.shuffle_vector(self.value, self.value, _integers(lanes)))

    def if_above(self, limit: float, then: Vector | float, otherwise: Vector | float) -> Vector:
        above = self.builder.fcmp_ordered(">", self.value, self._raw(limit))
        return self._new(self.builder.select(above, self._raw(then), self._raw(otherwise)))

    def polynomial(self, coefficients: tuple[float, ...]) -> Vector:
        result = self * coefficients[0] + coefficients[1]
        for coefficient in coefficients[2:]:
            result = result * self + coefficient
        return result

    def exp_of_minus(self) -> Vector:
        """Compute exp(-x) for x >= 0, floored at 2^-40, since denormal products are slow."""
        power = self * -math.log2(math.e)
        power = power.if_above(-40.0, power, -40.0)
        rounded = power + 12582912.0  # 1.5 * 2^23 leaves the nearest integer in the low bits
        fraction = (power - (rounded - 12582912.0)).polynomial(_EXP2)
        exponent = self.builder.shl(rounded._bits(), _integers([23] * self.count))
        return self._new(
            self.builder.bitcast(self.builder.add(fraction._bits(), exponent), self.value.type)
        )

    def total(self) -> Any:
        """Sum the lanes, as float64."""
        if self.count == 1:
            return self.builder.fpext(
                self.builder.bitcast(self.value, ir.FloatType()), ir.DoubleType()
            )
        lanes, half = list(range(self.count)), self.count // 2
        return (self.pick(lanes[:half]) + self.pick(lanes[half:])).total()


# Compiled Python adds and multiplies this many float64 at once, with the functions below.
LANES = 8


class _Lanes(types.Type):  # type: ignore[misc]
    pass


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), LANES))


_KIND, _FLOATS = _Lanes("lanes"), types.Array(types.float64, 1, "C", readonly=True)
register_model(_Lanes)(_Model)


def _places(
    context: Any, builder: Any, array: Any, first: Any, stride: Any, last: Any
) -> list[Any]:
    start = builder.gep(first_item(context, builder, _FLOATS, array), [first])
    lanes = (last.type(lane) for lane in range(LANES))
    used = (builder.select(builder.icmp_signed("<", lane, last), lane, last) for lane in lanes)
    return [builder.gep(start, [builder.mul(lane, stride)]) for lane in used]


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Load row `index` of an array that has LANES values in each row."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start = first_item(context, builder, _FLOATS, given[0])
        return Vector.load(builder, start, given[1], LANES).value

    return _KIND(_FLOATS, types.int64), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Store a vector as row `index` of an array that has LANES values in each row."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        Vector(builder, given[2]).store(first_item(context, builder, _FLOATS, given[0]), given[1])

    return types.void(_FLOATS, types.int64, _KIND), emit


def _gather(typing: Any, array: Any, first: Any, stride: Any, last: Any) -> Any:
    """Load the values from `first` on, `stride` apart. Lanes after the `last` repeat its value."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        numbers = [builder.load(one) for one in _places(context, builder, *given)]
        return Vector.joined(builder, numbers).value

    return _KIND(_FLOATS, *[types.int64] * 3), emit


def _scatter(
    typing: Any, array: Any, first: Any, stride: Any, last: Any, real: Any, imag: Any
) -> Any:
    """Store complex values from `first` on, `stride` apart. Lanes after the `last` overwrite its place."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        for lane, place in enumerate(_places(context, builder, *given[:4])):
            pair = builder.shuffle_vector(given[4], given[5], _integers([lane, lane + LANES]))
            Vector(builder, pair).store(place, ir.IntType(64)(0))

    return types.void(_FLOATS, *[types.int64] * 3, _KIND, _KIND), emit


def _define(operation: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if signature.args[1] == _KIND:
            other = Vector(builder, given[1])
        else:
            other = Vector.repeated(builder, given[1], LANES)
        return operation(Vector(builder, given[0]), other).value

    def typer(left: Any, right: Any) -> Any:
        return _KIND if left == _KIND and right in (_KIND, types.float64) else None

    type_callable(operation)(lambda context: typer)
    for other in (_KIND, types.float64):
        lower_builtin(operation, _KIND, other)(emit)


for _operation in (operator.add, operator.sub, operator.mul):
    _define(_operation)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
gather: Any = intrinsic(_gather)
scatter: Any = intrinsic(_scatter)
