"""Cycle counts against short loops worked out by hand from Arm's manuals, and summed costs against builds."""

import numpy as np
import pytest

from harness.device import toolchain
from harness.device.cost import device_costs, device_record
from harness.device.twins import Twins
from harness.parallel.pool import Pool
from harness.pipeline.read.cohort import row_unit
from harness.studies.files import load_study
from harness.support.errors import Notices
from support import refused, set_cost

emulator = pytest.importorskip("harness.device.emulator")
# Each loop ends in SUBS and a taken BNE: 1 + 2 cycles on the M0+, and 1 + 3 on the M4.
LOOPS = [
    ("cortex-m0plus", "adds r3, r3, r1; muls r3, r1, r3", 1 + 1 + 3),
    ("cortex-m0plus", "ldr r3, [r0]; strh r3, [r2]; ldr r3, [sp]", 2 + 2 + 2 + 3),
    ("cortex-m0plus", "push {r4, r5, r6}; pop {r4, r5, r6}", 4 + 4 + 3),
    ("cortex-m0plus", "cmp r1, #0; beq 2f; bl 3f", 1 + 1 + 3 + (3 + 5) + 3),
    (
        "cortex-m4f",
        "vdiv.f32 s0, s1, s2; vsqrt.f32 s3, s1; vabs.f32 s3, s1; vneg.f32 s3, s1",
        14 + 14 + 1 + 1 + 4,
    ),
    (
        "cortex-m4f",
        "vfma.f32 s0, s1, s2; vmla.f32 s3, s1, s2; vmul.f32 s4, s1, s2; vadd.f32 s5, s1, s2",
        3 + 3 + 1 + 1 + 4,
    ),
    (
        "cortex-m4f",
        "vldr s0, [r0]; vmov r3, s0; vstr d1, [r2]; vpush {s16-s19}; vpop {s16-s19}",
        2 + 1 + 3 + 5 + 5 + 4,
    ),
    (
        "cortex-m4f",
        "ldr.w r12, [r0, #4]; mul r3, r1, r1; ldrd r3, r12, [r0]; udiv r3, r1, r1",
        2 + 1 + 3 + 12 + 4,
    ),
    ("cortex-m4f", "mla r3, r1, r1, r3; mls r3, r1, r1, r3", 1 + 1 + 4),
    ("cortex-m4f", "push {r4, r8}; pop {r4, r8}; bl 3f", 3 + 3 + 3 + (3 + 5) + 4),
]


@pytest.mark.parametrize(("target", "body", "cycles"), LOOPS)
def test_a_loop_takes_the_cycles_of_the_manual(target, body, cycles):
    function = "3: push {r4, lr}; pop {r4, pc}"
    code = f"push {{r4, lr}}; 1: {body}; subs r1, #1; bne 1b; 2: pop {{r4, pc}}; {function}"
    source = f'__attribute__((naked)) void probe(void) {{ __asm__(".syntax unified; {code}"); }}'
    image = emulator.Image(toolchain.cross_compile({"probe.c": source}, target), target)
    short, long = (sum(image.run(np.zeros(turns, np.float32)).cycles) for turns in (10, 110))
    assert long - short == 100 * cycles


@pytest.mark.parametrize(
    "code", ["adds r0, #1; ldr r3, [r0]", ".inst.w 0xfbb1f3f1"], ids=["unaligned load", "udiv"]
)
def test_what_only_an_m4_can_do_faults_on_the_m0plus(code):
    source = (
        f'__attribute__((naked)) void probe(void) {{ __asm__(".syntax unified; {code}; bx lr"); }}'
    )
    elf, sound = toolchain.cross_compile({"probe.c": source}, "cortex-m0plus"), np.zeros(9)
    assert sum(emulator.Image(elf, "cortex-m4f").run(sound).instructions) > 1
    with refused("c_failed", match="crashed on the emulated cortex-m0plus"):
        emulator.Image(elf, "cortex-m0plus").run(sound)


@pytest.mark.slow
def test_risc_v_counts_instructions_of_both_lengths():
    code = "1: c.addi a1, -1; mul a3, a1, a1; lw a4, 0(a0); bnez a1, 1b; ret"
    source = f'__attribute__((naked)) void probe(void) {{ __asm__("{code}"); }}'
    image = emulator.Image(toolchain.cross_compile({"probe.c": source}, "rv32imc"), "rv32imc")
    assert sum(image.run(np.zeros(50, np.float32)).instructions) == 4 * 50 + 1


@pytest.mark.slow
def test_a_set_of_integer_and_float_twins_costs_what_its_build_does(registry):
    names, chain = (
        ["tone_strength", "low_tone_strength", "rms", "crest_factor"],
        row_unit(load_study("detect")).chain,
    )
    record = device_record(Twins(registry), names, chain, "cortex-m0plus", Pool(), Notices())
    costs = device_costs(record, names)
    for members in ([0, 1], [0, 2], [0, 2, 3]):
        built = set_cost(Twins(registry), [names[one] for one in members], chain, "cortex-m0plus")
        for name in ("mips", "mhz"):
            assert costs[name].of(np.array([members]))[0] == pytest.approx(built[name], rel=0.05)
