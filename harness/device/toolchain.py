"""Compiling C for a chip and for this machine."""

import functools
import importlib.util
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.device import cycles
from harness.device.text import render
from harness.support import cleanup
from harness.support.arrays import Array
from harness.support.errors import InputError, unknown_name


class Chip(NamedTuple):
    """The compiler's names for a chip, and its timing.

    A taken branch costs `refill` extra cycles. A `refill` of 0 means that the chip's cycles are
    unknown.
    """

    triple: str
    cpu: str
    has_floats: bool
    timing: cycles.Timing
    refill: int = 0


TARGETS = {
    # The manual gives 1 to 3 cycles for the refill.
    "cortex-m4f": Chip(
        "thumb-freestanding-eabihf", "cortex_m4+vfp4d16sp", True, cycles.cortex_m4f, 2
    ),
    "cortex-m0plus": Chip(
        "thumb-freestanding-eabi", "cortex_m0plus", False, cycles.cortex_m0plus, 1
    ),
    "rv32imc": Chip("riscv32-freestanding-none", "generic_rv32+m+c", False, cycles.rv32),
}
STRICT = ("-std=c99", "-O2", "-Wall", "-Wextra", "-Werror")
BARE = (
    "-fno-math-errno",
    "-ffunction-sections",
    "-fdata-sections",
    "-fno-unwind-tables",
    "-fomit-frame-pointer",
)
_ZIG = (sys.executable, "-m", "ziglang", "cc")
_INSTALL = "In the harness's checkout, run: pip install '.[device]'"


def has_device_extra() -> bool:
    """Return whether the cross-compiler and the emulator are installed."""
    return all(map(importlib.util.find_spec, ("ziglang", "unicorn", "elftools")))


def check_target(target: str) -> None:
    """Raise InputError if the chip is unknown or the tools for it are not installed."""
    if target not in TARGETS:
        raise unknown_name("target", target, TARGETS)
    if not has_device_extra():
        raise InputError(
            f"--target needs the extra 'device' of lungsound-harness. {_INSTALL}. Without it, host "
            "time still serves as a budget: harness select RUN_DIR --budget time_us=500.",
            kind="missing_dependency",
        )


def host_compiler() -> Sequence[str]:
    """Return the command of a C compiler for this machine, or an empty one if there is none."""
    if (compiler := shutil.which("cc")) and _compiles(compiler):
        return (compiler,)
    return _ZIG if has_device_extra() else ()


@functools.cache
def _compiles(compiler: str) -> bool:
    """Return whether `cc` works. On a Mac it may only offer to install Xcode, and elsewhere may
    lack libc.
    """
    try:
        if sys.platform == "darwin" and compiler == "/usr/bin/cc":  # calling it would open a dialog
            subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True, check=True)
        source = "#include <math.h>\nint main(void) { return 0; }\n"
        with build((compiler,), {"trial.c": source}, "trial.exe") as program:
            return program.exists()
    except (InputError, OSError, subprocess.CalledProcessError):
        return False


@contextmanager
def build(command: Sequence[str], files: Mapping[str, str], product: str) -> Iterator[Path]:
    """Compile the C among `files` in a scratch folder, and yield the product's path."""
    if not command:
        raise InputError(f"No C compiler was found. {_INSTALL}", kind="missing_dependency")
    with cleanup.scratch_folder("harness-c-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        sources = [name for name in files if name.endswith(".c")]
        libraries = [] if "-target" in command else ["-lm"]
        done = subprocess.run(
            [*command, *sources, "-o", product, *libraries],
            cwd=folder,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            errors = [line for line in done.stderr.splitlines() if "error" in line]
            raise InputError(
                "The C does not compile. Fix it:\n" + "\n".join(errors[:6] or [done.stderr]),
                kind="c_failed",
            )
        yield Path(folder, product)


def cross_compile(files: Mapping[str, str], target: str) -> bytes:
    """Compile an ELF image whose entry point is `probe`."""
    headers = {name: render(name) for name in ("math.h", "string.h")}
    chip = "-target", TARGETS[target].triple, f"-mcpu={TARGETS[target].cpu}"
    command = (*_ZIG, *chip, *STRICT, *BARE, "-I.", "-Wl,-e,probe", "-Wl,--gc-sections")
    with build(command, {**files, **headers}, "probe.elf") as image:
        return image.read_bytes()


def run_on_host(
    files: Mapping[str, str], events: Sequence[Array], values: int, seconds: float = 600
) -> Array:
    """Run `probe` on this machine, and return its first `values` outputs for each event."""
    main = render("host.c", samples=max(map(len, events)), values=values)
    compiler = host_compiler()
    with build(
        (*compiler, *STRICT) if compiler else (), {**files, "host.c": main}, "probe.exe"
    ) as program:
        source, results = program.with_name("events"), program.with_name("results")
        with source.open("wb") as stream:
            for event in events:
                stream.write(np.append(len(event), event).astype(np.float32).tobytes())
        process = cleanup.start([program, source, results])
        try:
            if status := process.wait(seconds):
                raise InputError(
                    f"The C crashed (status {status}). Check its bounds.", kind="c_failed"
                )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"The C hung for {seconds:g} s. Check its loops.", kind="c_failed"
            ) from None
        finally:
            cleanup.end(process)
        return np.fromfile(results, np.float32).reshape(len(events), values)
