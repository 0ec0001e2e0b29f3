"""Explicit vector code, from which the passes over the events are built.

Spelling out the vectors, rather than leaving them to the optimiser, guarantees full-width
instructions and the same order of additions on every processor.
"""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

# Rows are padded to whole blocks. A block spans several registers, whose long chains of dependent
# instructions the processor can then overlap.
BLOCK = 64
_LANES = 16
MATRIX, ROWS = types.float32[:, ::1], types.UniTuple(types.int64, 4)
WEIGHTS = types.UniTuple(types.float64, 4)
# 2^x on [-1/2, 1/2] to 3e-7, highest power first.
_EXP2 = (1.3390863e-3, 9.6760319e-3, 5.5503571e-2, 0.24022107, 0.69314719, 1.0000001)


def _floats(count: int) -> Any:
    return ir.VectorType(ir.FloatType(), count)


def _integers(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


class Vector:
    """Float32 values, whose operators emit instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.count = builder, value, value.type.count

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


def row_blocks(
    context: Any, builder: Any, kind: Any, matrix: Any, rows: Any
) -> tuple[list[Any], Any]:
    """Pointers to the blocks of some rows, and the number of blocks."""
    array = context.make_array(kind)(context, builder, matrix)
    length = builder.extract_value(array.shape, kind.ndim - 1)
    starts = (builder.gep(array.data, [builder.mul(row, length)]) for row in rows)
    pointers = [builder.bitcast(start, _floats(BLOCK).as_pointer()) for start in starts]
    return pointers, builder.udiv(length, length.type(BLOCK))


def sum_over(
    builder: Any, starts: list[Any], blocks: Any, count: int, prepare: Any, terms: Any
) -> list[Any]:
    """Loop over the blocks. `prepare` takes each one's rows, and `terms` its results, lane by lane."""
    places = [cgutils.alloca_once_value(builder, _floats(_LANES)(None)) for _ in range(count)]
    with cgutils.for_range(builder, blocks) as loop:
        whole = prepare(loop.index, *loaded(builder, starts, loop.index))
        sums = [Vector(builder, builder.load(place)) for place in places]
        for start in range(0, BLOCK, _LANES):
            found = terms(*(one.pick(list(range(start, start + _LANES))) for one in whole))
            sums = [term + total for term, total in zip(found, sums, strict=True)]
        for place, total in zip(places, sums, strict=True):
            builder.store(total.value, place)
    return [Vector(builder, builder.load(place)).total() for place in places]


def spread(builder: Any, numbers: Any) -> list[Vector]:
    """Each of a tuple of float64, as a block of equal values."""
    singles = (
        builder.fptrunc(one, ir.FloatType()) for one in cgutils.unpack_tuple(builder, numbers)
    )
    return [Vector(builder, builder.bitcast(one, _floats(1))).pick([0] * BLOCK) for one in singles]


def loaded(builder: Any, starts: list[Any], block: Any) -> list[Vector]:
    """One block of each row."""
    return [Vector(builder, builder.load(builder.gep(one, [block]), align=4)) for one in starts]


def weighed(columns: list[Vector], weights: list[Vector]) -> Vector:
    """The sum of the columns, each by its weight."""
    total = columns[0] * weights[0]
    for column, weight in zip(columns[1:], weights[1:], strict=True):
        total = column * weight + total
    return total
