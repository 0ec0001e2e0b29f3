"""Running a compiled image on an emulated chip, counting instructions, cycles and stack."""

import ctypes
import functools
import io
import sys
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const, riscv_const
from unicorn.unicorn_py3.unicorn import uclib

from harness.device.text import render
from harness.device.toolchain import TARGETS, build, host_compiler
from harness.support.arrays import Array
from harness.support.errors import InputError

_STACK, _VALUES, _PAGE = 2**18, 1024, 2**12
_PAINT = 0xA5
# More instructions per sample than this, several times what all twins need in soft float, is a hang.
_MOST_PER_SAMPLE = 500_000
_lock = threading.Lock()


class _Counters(ctypes.Structure):
    _fields_ = (
        ("sizes", ctypes.c_void_p),
        ("timings", ctypes.c_void_p),
        ("unit", ctypes.c_void_p),
        ("stop", ctypes.c_void_p),
        ("allowed", ctypes.c_int64),
        ("top", ctypes.c_uint64),
        ("refill", ctypes.c_uint64),
        ("next", ctypes.c_uint64),
        ("instructions", ctypes.c_uint64 * 256),
        ("cycles", ctypes.c_uint64 * 256),
    )


@dataclass(frozen=True)
class ProbeResult:
    """The output and the cost of one call of `probe`. Instructions and cycles are counted by unit."""

    values: Array
    instructions: list[int]
    cycles: list[int]
    stack: int


@functools.cache
def _counter() -> Any:
    name = "counter.dll" if sys.platform == "win32" else "counter.so"
    with build(
        (*host_compiler(), "-O2", "-shared", "-fPIC"), {"counter.c": render("counter.c")}, name
    ) as path:
        return ctypes.CDLL(str(path)).count_block


def _processor(target: str) -> tuple[Any, list[int], int]:
    """Return an emulator, its registers, and the bit that marks an address of code.

    The registers are those of three arguments, the stack, the return address and the program
    counter.
    """
    if target == "rv32imc":
        registers = [
            getattr(riscv_const, f"UC_RISCV_REG_{name}")
            for name in ("A0", "A1", "A2", "SP", "RA", "PC")
        ]
        return unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32), registers, 0
    # With UC_MODE_MCLASS, unicorn would take a Cortex-M33, whatever the model.
    chip = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    is_m4 = target == "cortex-m4f"
    chip.ctl_set_cpu_model(
        arm_const.UC_CPU_ARM_CORTEX_M4 if is_m4 else arm_const.UC_CPU_ARM_CORTEX_M0
    )
    return (
        chip,
        [getattr(arm_const, f"UC_ARM_REG_{name}") for name in ("R0", "R1", "R2", "SP", "LR", "PC")],
        1,
    )


class Image:
    """A linked program, with its bytes of flash in total and by symbol, and its bytes of static RAM."""

    def __init__(self, elf: bytes, target: str) -> None:
        file = ELFFile(io.BytesIO(elf))
        self._target = target
        self._segments = [(part["p_vaddr"], part.data()) for part in file.iter_segments("PT_LOAD")]
        self._top = max(part["p_vaddr"] + part["p_memsz"] for part in file.iter_segments("PT_LOAD"))
        self._entry = file["e_entry"]
        # Unwinding tables serve no C program, and firmware leaves them out.
        kept = {
            n: s
            for n, s in enumerate(file.iter_sections())
            if s["sh_flags"] & 2 and not s.name.startswith((".ARM", ".eh_frame"))
        }
        self.flash = sum(s["sh_size"] for s in kept.values() if s["sh_type"] != "SHT_NOBITS")
        self.ram = sum(s["sh_size"] for s in kept.values() if s["sh_flags"] & 1)
        symbols = [
            s for s in file.get_section_by_name(".symtab").iter_symbols() if s["st_shndx"] in kept
        ]
        self._unit = next((s["st_value"] for s in symbols if s.name == "probe_unit"), 0)
        # The runtime gives some functions several names.
        by_place = {s["st_value"]: s for s in sorted(symbols, key=lambda s: s.name) if s["st_size"]}
        self.symbols = {
            s.name: s["st_size"]
            for s in by_place.values()
            if not kept[s["st_shndx"]]["sh_flags"] & 1
        }

    def run(self, samples: Array, each_instruction: Any = None) -> ProbeResult:
        """Call `probe` on float or 16-bit samples. `each_instruction` is a slow hook for checking
        the counts.
        """
        stack = -(-self._top // _PAGE) * _PAGE
        values = stack + _STACK
        event = values + 4 * _VALUES
        end = event + -(-4 * len(samples) // _PAGE) * _PAGE
        memory = np.zeros(end + _PAGE, np.uint8)
        for place, data in self._segments:
            memory[place : place + len(data)] = np.frombuffer(data, np.uint8)
        memory[stack:values] = _PAINT
        kind = np.int16 if samples.dtype == np.int16 else np.float32
        memory[event:end].view(kind)[: len(samples)] = samples
        chip, (*registers, counter), thumb = _processor(self._target)
        chip.mem_map_ptr(0, len(memory), unicorn.UC_PROT_ALL, memory.ctypes.data)
        for register, value in zip(
            registers, (event, len(samples), values, values, end | thumb), strict=True
        ):
            chip.reg_write(register, value)
        top = max(place + len(data) for place, data in self._segments) // 2 * 2
        halves, known = memory[: top + 2].view("<u2").astype(np.int32), TARGETS[self._target]
        sizes, timings = (one.astype(np.uint8) for one in known.timing(halves[:-1], halves[1:]))
        stop = ctypes.cast(uclib.uc_emu_stop, ctypes.c_void_p)
        allowed = _MOST_PER_SAMPLE * max(len(samples), 100)
        tables = sizes.ctypes.data, timings.ctypes.data, memory.ctypes.data + self._unit
        tally = _Counters(*tables, stop, allowed, top, known.refill)
        with _lock:
            hook = ctypes.cast(_counter(), ctypes.c_void_p)
        # The Python binding takes only Python hooks, so this goes to the library beneath it.
        everywhere = ctypes.c_uint64(1), ctypes.c_uint64(0)
        handle = ctypes.byref(ctypes.c_size_t())
        uclib.uc_hook_add(
            chip._uch, handle, unicorn.UC_HOOK_BLOCK, hook, ctypes.byref(tally), *everywhere
        )
        if each_instruction:
            chip.hook_add(unicorn.UC_HOOK_CODE, each_instruction)
        try:
            chip.emu_start(self._entry | thumb, end)
        except unicorn.UcError as error:
            raise InputError(
                f"The C crashed on the emulated {self._target} ({error}). Check its bounds, and that "
                "no value is read or written at an address that is not a multiple of its size.",
                kind="c_failed",
            ) from error
        if chip.reg_read(counter) != end:
            raise InputError(
                f"The C did not end within {allowed:,} instructions. Check its loops.",
                kind="c_failed",
            )
        untouched = (
            int((memory[stack:values] != _PAINT).argmax())
            if (memory[stack:values] != _PAINT).any()
            else _STACK
        )
        return ProbeResult(
            memory[values:event].view(np.float32).copy(),
            list(tally.instructions),
            list(tally.cycles),
            _STACK - untouched,
        )
