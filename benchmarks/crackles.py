"""Whether crackles that were learnt on SPRSound show on other stethoscopes.

Usage: python benchmarks/crackles.py DATA

DATA holds sprsound/, kauh/ and icbhi_cycles/. In the last two, the patients whose id is divisible by 3
were set aside before the set `crackles` was designed.
"""

import sys
from pathlib import Path

from own_features import SOURCES, part, show

import harness


def main(folder):
    train, *others = ((name, harness.load(folder / path)) for name, path in SOURCES.items())
    for title, tests in (
        ("set aside", [part(data, name, True) for name, data in others]),
        ("all patients, so partly tuned on", [data for _, data in others]),
    ):
        for features in ("transient_kurtosis", "crackle_density", "all"):
            options = {"study": "crackle", "features": features, "classifiers": "none"}
            show(f"{features}, {title}", harness.run(train[1], test=tests, **options), "auc", "mcc")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
