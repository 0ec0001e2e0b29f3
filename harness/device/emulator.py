"""Running a compiled image on an emulated Cortex-M, counting instructions and stack."""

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
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import uclib

from harness.device.text import render
from harness.device.toolchain import built, host_compiler
from harness.support.arrays import Array
from harness.support.errors import InputError

_STACK, _VALUES, _PAGE = 2**18, 1024, 2**12
_PAINT = 0xA5
# More instructions per sample than this, several times what all twins need in soft float, is a hang.
_MOST_PER_SAMPLE = 500_000
_lock = threading.Lock()


class _Tally(ctypes.Structure):
    _fields_ = (
        ("memory", ctypes.c_void_p),
        ("unit", ctypes.c_void_p),
        ("stop", ctypes.c_void_p),
        ("allowed", ctypes.c_int64),
        ("counts", ctypes.c_uint64 * 256),
    )


@dataclass(frozen=True)
class Outcome:
    """What one call of `probe` gave and took. Instructions are by the unit that was marked."""

    values: Array
    instructions: list[int]
    stack: int


@functools.cache
def _counter() -> Any:
    name = "counter.dll" if sys.platform == "win32" else "counter.so"
    with built(
        (*host_compiler(), "-O2", "-shared", "-fPIC"), {"counter.c": render("counter.c")}, name
    ) as path:
        return ctypes.CDLL(str(path)).count_block


class Image:
    """A linked program: its bytes of flash, in all and by symbol, and its bytes of static RAM."""

    def __init__(self, elf: bytes, target: str) -> None:
        file = ELFFile(io.BytesIO(elf))
        self._model = (
            arm_const.UC_CPU_ARM_CORTEX_M4
            if target == "cortex-m4f"
            else arm_const.UC_CPU_ARM_CORTEX_M0
        )
        self._segments = [(part["p_vaddr"], part.data()) for part in file.iter_segments("PT_LOAD")]
        self._top = max(part["p_vaddr"] + part["p_memsz"] for part in file.iter_segments("PT_LOAD"))
        self._entry = file["e_entry"]
        # Unwinding tables serve no C program, and firmware leaves them out.
        kept = {
            n: s
            for n, s in enumerate(file.iter_sections())
            if s["sh_flags"] & 2 and not s.name.startswith(".ARM")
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

    def run(self, samples: Array, each_instruction: Any = None) -> Outcome:
        """Call `probe` on floats or 16-bit samples. `each_instruction` is a slow check of the count."""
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
        chip = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        chip.ctl_set_cpu_model(self._model)
        chip.mem_map_ptr(0, len(memory), unicorn.UC_PROT_ALL, memory.ctypes.data)
        registers = {"R0": event, "R1": len(samples), "R2": values, "SP": values, "LR": end | 1}
        for name, value in registers.items():
            chip.reg_write(getattr(arm_const, f"UC_ARM_REG_{name}"), value)
        stop = ctypes.cast(uclib.uc_emu_stop, ctypes.c_void_p)
        allowed = _MOST_PER_SAMPLE * max(len(samples), 100)
        tally = _Tally(memory.ctypes.data, memory.ctypes.data + self._unit, stop, allowed)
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
            chip.emu_start(self._entry | 1, end)
        except unicorn.UcError as error:
            raise InputError(
                f"The C crashed in the emulator ({error}). Check its bounds."
            ) from error
        if chip.reg_read(arm_const.UC_ARM_REG_PC) != end:
            raise InputError(f"The C did not end within {allowed:,} instructions. Check its loops.")
        untouched = (
            int((memory[stack:values] != _PAINT).argmax())
            if (memory[stack:values] != _PAINT).any()
            else _STACK
        )
        return Outcome(
            memory[values:event].view(np.float32).copy(), list(tally.counts), _STACK - untouched
        )
