"""Selected scores of the sets `ridges` and `transients` against Pramono 2019, on SPRSound.

Usage: python benchmarks/own_features.py SPRSOUND_FOLDER

The patients whose id is divisible by 3 were set aside before the features were designed. Each
score is chosen and trained on the other patients, and tested once on those.
"""

import dataclasses
import sys

import harness

# Those whose every triple takes under 1 million Cortex-M4F instructions per second, band-pass included.
CHEAP = "ridge_strength,ridge_persistence,ridge_sharpness,band_flux"
SETS = {"pramono2019": "pramono2019", "with ours": "pramono2019,ridges,transients", "cheap": CHEAP}


def main(folder):
    data = harness.load(folder)
    tuning, aside = (
        dataclasses.replace(
            data, events=[e for e in data.events if (int(e.patient) % 3 == 0) == tested]
        )
        for tested in (False, True)
    )
    for positive, match in (
        ("wheeze", None),
        ("wheeze", "duration"),
        ("fine crackle,coarse crackle", None),
    ):
        for title, features in list(SETS.items())[: 3 if positive == "wheeze" else 2]:
            results = harness.run(
                tuning, test=aside, features=features, positive=positive, match=match
            )
            scores = (
                f"{one['mcc']:.3f} {'+'.join(one['features'])}" for one in results.selected.values()
            )
            print(f"{positive}, matched: {match}, {title}:", *scores, sep="\n  ", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
