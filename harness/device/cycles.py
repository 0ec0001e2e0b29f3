"""The size and the cycles of each instruction, after Arm's technical reference manuals.

They hold for memory without wait states. Where a manual gives a range, the comments say what is taken.
"""

from collections.abc import Callable

import numpy as np

from harness.support.arrays import Array

# From the first and second half of an instruction at each place: its bytes, and its cycles.
# A branch that is taken costs the chip's `refill` more.
Timing = Callable[[Array, Array], tuple[Array, Array]]


def _is(half: Array, pattern: str) -> Array:
    """Whether 16 bits fit a pattern such as '1011 x10x', from the highest bit on."""
    bits = pattern.replace(" ", "").ljust(16, "x")
    mask, value = int(bits.replace("0", "1").replace("x", "0"), 2), int(bits.replace("x", "0"), 2)
    return np.asarray(half & mask == value)


def _ones(bits: Array) -> Array:
    return np.asarray(sum(bits >> place & 1 for place in range(16)))


def _thumb(first: Array, *rules: tuple[Array, Array | int]) -> tuple[Array, Array]:
    """The first rule that fits counts. Then come those of the 16-bit instructions, and else one cycle."""
    single = _is(first, "0100 1") | _is(first, "0101") | _is(first, "011") | _is(first, "100")
    conditions, cycles = zip(
        *rules,
        (single, 2),  # LDR, STR
        (_is(first, "1011 x10"), 1 + _ones(first & 511)),  # PUSH, POP
        (_is(first, "1100"), 1 + _ones(first & 255)),  # LDM, STM
        strict=True,
    )
    return np.where(first >= 0xE800, 4, 2), np.select(conditions, cycles, 1)


def cortex_m0plus(first: Array, second: Array) -> tuple[Array, Array]:
    """With the multiplier of one cycle, which most chips have."""
    return _thumb(
        first,
        (_is(first, "1011 1101"), 2 + _ones(first & 511)),  # POP and return
        (_is(first, "1111 0") & _is(second, "11x1"), 2),  # BL
    )


def cortex_m4f(first: Array, second: Array) -> tuple[Array, Array]:
    """Neighbouring loads are not taken to overlap, and an integer division takes its most, 12."""
    is_float, is_double = _is(second, "xxxx 101"), second >> 8 & 1
    computes = is_float & _is(first, "1110 1110") & _is(second, "xxxx xxxx xxx0")
    is_root = _is(first, "xxxx xxxx 1x11 0001") & _is(second, "xxxx xxxx 11")
    accumulates = (
        _is(first, "xxxx xxxx 0x0") | _is(first, "xxxx xxxx 1x01") | _is(first, "xxxx xxxx 1x10")
    )
    return _thumb(
        first,
        (computes & (_is(first, "xxxx xxxx 1x00") | is_root), 14),  # VDIV, VSQRT
        (computes & accumulates, 3),  # VMLA, VFMA and their kin
        (is_float & _is(first, "1110 1100 010"), 2),  # VMOV of two registers
        (is_float & _is(first, "1110 1101 xx0"), 2 + is_double),  # VLDR, VSTR
        (is_float & _is(first, "1110 110"), 1 + (second & 255)),  # VLDM, VSTM, VPUSH, VPOP
        (_is(first, "1110 100x x0"), 1 + _ones(second)),  # LDM, STM, PUSH, POP
        (_is(first, "1110 1000 x10"), 2),  # TBB, TBH, LDREX, STREX
        (_is(first, "1110 100x x1"), 3),  # LDRD, STRD
        (_is(first, "1111 100"), 2),  # LDR, STR
        (_is(first, "1111 1011 10x1"), 12),  # SDIV, UDIV
    )


def rv32(first: Array, second: Array) -> tuple[Array, Array]:
    """RISC-V cores have no timing in common, so no cycles are counted."""
    return np.where(first & 3 == 3, 4, 2), np.zeros_like(first)
