"""How much of steady noise, and of real recordings, is usable.

Usage: python benchmarks/usable.py DATA

DATA holds sprsound/, kauh/, respiratory_tr/ and icbhi/. The test's constants were chosen on the patients
whose id is not divisible by 3. The others, who were set aside, are scored here.
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

import harness
from harness.detector.usable import REASONS, seconds_by_reason

RATE = 8000
DETECTOR = Path(__file__).parents[1] / "reports/detector"
WITHOUT_VOICES = Path(__file__).parents[1] / "tests/fixtures/format_2/detector.json"
LEVELS = -100, -98, -96, -94, -92, -90, -80, -70, -40, -10, 0


def lost_shares(detector, samples, rate):
    """The seconds that were judged, and the share of them lost to each reason."""
    listener = detector.stream(rate)
    steps = listener.push(samples, last=True)
    seconds = steps[-1].time if steps else np.nan
    by_reason = seconds_by_reason(listener.unusable, 0, seconds)
    return {"seconds": seconds} | {reason: lost / seconds for reason, lost in by_reason.items()}


def noises(seconds):
    """Synthetic steady sounds by name, at an RMS of 1."""
    rng, count = np.random.default_rng(1), seconds * RATE
    hertz, time = np.fft.rfftfreq(count, 1 / RATE).clip(20), np.arange(count) / RATE
    shapes = {f"power f^{slope}": hertz ** (slope / 2) for slope in (-4, -2, -1, 0, 1, 2)}
    shapes["rumble under 100 Hz"] = 1 / np.sqrt(1 + (hertz / 100) ** 8)
    shapes["a band 100 Hz wide"] = (abs(hertz - 300) < 50) + 1e-3
    shapes["a resonance 20 Hz wide"] = 0.05 + 1 / (1 + ((hertz - 300) / 15) ** 2)
    sounds = {
        name: np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * shape)
        for name, shape in shapes.items()
    }
    for mains in (50, 60):
        hum = sum(np.sin(2 * np.pi * mains * k * time + k) / k for k in range(1, 12))
        sounds[f"hum at {mains} Hz"] = hum + 0.01 * rng.standard_normal(count)
    return {name: sound / sound.std() for name, sound in sounds.items()}


def main(folder):
    detector = harness.load_detector(DETECTOR)
    # Not every detector hears voices, so noise that is taken for one must not count as caught.
    without_voices = harness.load_detector(WITHOUT_VOICES)
    print(f"Unusable time of 5 minutes in 16 bits, at these dB of full scale: {LEVELS}")
    for name, sound in noises(300).items():
        shares = []
        for level in LEVELS:
            samples = np.round((sound * 10 ** (level / 20) * 2**15).clip(-(2**15), 2**15 - 1))
            lost = lost_shares(without_voices, samples / 2**15, RATE)
            shares.append(sum(lost[reason] for reason in REASONS))
        print(f"  {name:24}", *(f"{share:7.1%}" for share in shares), flush=True)
    rows = []
    for name in ("sprsound", "kauh", "respiratory_tr", "icbhi"):
        data = harness.load(folder / name)
        recordings = {one.path: one for one in (*data.events, *data.recordings)}
        for path, one in recordings.items():
            is_poor = "poor" in one.label.lower()
            if is_poor or int(re.sub(r"\D", "", one.patient)) % 3 == 0:
                title = f"{name}, all of poor quality" if is_poor else f"{name}, set aside"
                rows.append({"set": title} | lost_shares(detector, *soundfile.read(path)))
    for title, table in pd.DataFrame(rows).dropna().groupby("set"):
        lost = {name: np.average(table[name], weights=table["seconds"]) for name in REASONS}
        mostly = (table[list(REASONS)].sum(axis=1) > 0.5).sum()
        print(
            f"{title}: {len(table)} recordings, {mostly} mostly unusable; time lost to",
            *(f"{name} {share:.1%}" for name, share in lost.items()),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
