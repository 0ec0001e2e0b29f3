"""Parsing `--budget` and `--power`, and estimating a device's energy use."""

import re
from collections.abc import Mapping

from harness.support.errors import InputError, unknown_name

# Each key of a budget, and the column that it bounds.
COLUMNS = {
    "mips": "mips",
    "mhz": "mhz",
    "ram": "ram_bytes",
    "flash": "flash_bytes",
    "time_us": "time_us",
}
# Each figure of energy, and the column that it multiplies.
ENERGIES = {"nj_per_instruction": "mips", "nj_per_cycle": "mhz"}
_POWER = (*ENERGIES, "battery_mwh", "idle_uw", "microphone_uw", "duty")
_SIZES = {"": 1, "k": 2**10, "m": 2**20}
# A flag's text, or the same as a dict.
Figures = str | Mapping[str, float | str] | None


def _pairs(
    given: str | Mapping[str, float | str], flag: str, keys: Mapping[str, str], example: str
) -> dict[str, float]:
    found: dict[str, float] = {}
    parts = given.split(",") if isinstance(given, str) else [f"{k}={v}" for k, v in given.items()]
    for part in parts:
        part = part.lower().replace(" ", "")
        key, _, value = part.partition("=")
        if key not in keys:
            raise unknown_name("key", key, keys, f"{flag} (as in {example})")
        sized = keys[key].endswith("_bytes")
        match = re.fullmatch(
            r"(\d*\.?\d+(?:e[+-]?\d+)?)" + (r"([km]?)(?:i?b)?" if sized else "()"), value
        )
        if not match or float(match[1]) <= 0 or keys[key] in found:
            raise InputError(
                f"{flag}: cannot use '{part}'. Give each key once, above 0, as in {example}.",
                kind="argument",
            )
        found[keys[key]] = float(match[1]) * _SIZES[match[2]]
    return found


def parse_budget(text: Figures) -> dict[str, float]:
    """Parse text such as 'mips=2,ram=32k' into a bound for each cost column. k is 1,024 bytes."""
    return {} if text is None else _pairs(text, "--budget", COLUMNS, "mips=2,ram=32k")


def parse_power(text: Figures) -> dict[str, float]:
    """Parse text such as 'nj_per_instruction=0.2,battery_mwh=300'."""
    if text is None:
        return {}
    example = "nj_per_cycle=0.1,battery_mwh=300,microphone_uw=50,duty=0.25"
    figures = _pairs(text, "--power", dict(zip(_POWER, _POWER, strict=True)), example)
    if len(ENERGIES.keys() & figures.keys()) != 1:
        raise InputError(
            f"--power needs nj_per_instruction or nj_per_cycle, not both, as in {example}.",
            kind="conflicting_options",
        )
    if figures.get("duty", 1) > 1:
        raise InputError(
            f"--power: duty is {figures['duty']:g}. Give the share of the time in which the device "
            "listens, up to 1, as in duty=0.25.",
            kind="argument",
        )
    return figures


def energy_key(figures: Mapping[str, float]) -> str:
    """Return whether the user gave the energy per instruction or per cycle, as its key."""
    return next(key for key in ENERGIES if key in figures)


def estimate_energy(millions: float, figures: Mapping[str, float]) -> dict[str, float]:
    """Estimate the mean power in mW, and the battery life in days.

    While it listens, the device runs its microphone and takes so many `millions` of instructions or
    cycles a second, whichever the figures are for. It draws the idle power all the time.
    """
    listening = millions * figures[energy_key(figures)] + figures.get("microphone_uw", 0) / 1000
    milliwatts = figures.get("duty", 1) * listening + figures.get("idle_uw", 0) / 1000
    days = (
        {"estimated_days": figures["battery_mwh"] / milliwatts / 24}
        if "battery_mwh" in figures
        else {}
    )
    return {"estimated_mw": milliwatts, **days}
