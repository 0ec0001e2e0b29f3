"""The size and cycle count of each instruction, from Arm's technical reference manuals.

They hold for memory without wait states. Where a manual gives a range, the comments say what is
taken.
"""

from collections.abc import Callable

import numpy as np

from harness.support.arrays import Array

# From the first and second half of an instruction at each place: its bytes, and its cycles.
# A branch that is taken costs the chip's `refill` more.
Timing = Callable[[Array, Array], tuple[Array, Array]]


def _matches(half: Array, pattern: str) -> Array:
    """Test 16-bit values against a pattern such as '1011 x10x', which starts at the highest bit."""
    bits = pattern.replace(" ", "").ljust(16, "x")
    mask, value = int(bits.replace("0", "1").replace("x", "0"), 2), int(bits.replace("x", "0"), 2)
    return np.asarray(half & mask == value)


def _count_ones(bits: Array) -> Array:
    return np.asarray(sum(bits >> place & 1 for place in range(16)))


def _thumb(first: Array, *rules: tuple[Array, Array | int]) -> tuple[Array, Array]:
    """Return sizes and cycles by the first matching rule, then the 16-bit rules, and otherwise one
    cycle.
    """
    single = (
        _matches(first, "0100 1")
        | _matches(first, "0101")
        | _matches(first, "011")
        | _matches(first, "100")
    )
    conditions, cycles = zip(
        *rules,
        (single, 2),  # LDR, STR
        (_matches(first, "1011 x10"), 1 + _count_ones(first & 511)),  # PUSH, POP
        (_matches(first, "1100"), 1 + _count_ones(first & 255)),  # LDM, STM
        strict=True,
    )
    return np.where(first >= 0xE800, 4, 2), np.select(conditions, cycles, 1)


def cortex_m0plus(first: Array, second: Array) -> tuple[Array, Array]:
    """Time a Cortex-M0+ with the single-cycle multiplier, which most chips have."""
    return _thumb(
        first,
        (_matches(first, "1011 1101"), 2 + _count_ones(first & 511)),  # POP and return
        (_matches(first, "1111 0") & _matches(second, "11x1"), 2),  # BL
    )


def cortex_m4f(first: Array, second: Array) -> tuple[Array, Array]:
    """Time a Cortex-M4F, assuming that loads do not overlap and that a division takes its maximum of 12."""
    is_float, is_double = _matches(second, "xxxx 101"), second >> 8 & 1
    computes = is_float & _matches(first, "1110 1110") & _matches(second, "xxxx xxxx xxx0")
    is_root = _matches(first, "xxxx xxxx 1x11 0001") & _matches(second, "xxxx xxxx 11")
    accumulates = (
        _matches(first, "xxxx xxxx 0x0")
        | _matches(first, "xxxx xxxx 1x01")
        | _matches(first, "xxxx xxxx 1x10")
    )
    return _thumb(
        first,
        (computes & (_matches(first, "xxxx xxxx 1x00") | is_root), 14),  # VDIV, VSQRT
        (computes & accumulates, 3),  # VMLA, VFMA and their kin
        (is_float & _matches(first, "1110 1100 010"), 2),  # VMOV of two registers
        (is_float & _matches(first, "1110 1101 xx0"), 2 + is_double),  # VLDR, VSTR
        (is_float & _matches(first, "1110 110"), 1 + (second & 255)),  # VLDM, VSTM, VPUSH, VPOP
        (_matches(first, "1110 100x x0"), 1 + _count_ones(second)),  # LDM, STM, PUSH, POP
        (_matches(first, "1110 1000 x10"), 2),  # TBB, TBH, LDREX, STREX
        (_matches(first, "1110 100x x1"), 3),  # LDRD, STRD
        (_matches(first, "1111 100"), 2),  # LDR, STR
        (_matches(first, "1111 1011 10x1"), 12),  # SDIV, UDIV
    )


def rv32(first: Array, second: Array) -> tuple[Array, Array]:
    """Return instruction sizes only, since RISC-V cores have no timing in common."""
    return np.where(first & 3 == 3, 4, 2), np.zeros_like(first)
