"""Our features and two baselines, on patients that nothing was tuned on.

Usage: python benchmarks/own_features.py DATA

DATA holds sprsound/, kauh/ and icbhi_cycles/. In each, the patients whose id is divisible by 3 were
set aside before any feature was designed. Everything is chosen and trained on the other patients of
SPRSound, and tested on those thirds. It needs the extra `bench`.
"""

import dataclasses
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import soundfile
import soxr
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import matthews_corrcoef, roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import harness

SOURCES = {"SPRSound": "sprsound", "KAUH": "kauh", "ICBHI": "icbhi_cycles/manifest.csv"}
# All but the sets `crackles` and `breathing`, which were designed on all of SPRSound's training patients.
UNTUNED = "pramono2019,naqvi2020,nabi2019,nabi2021,wavelet7,ridges,transients,streaming"


def part(data, name, aside):
    events, recordings = (
        [one for one in some if (int(one.patient) % 3 == 0) == aside]
        for some in (data.events, data.recordings)
    )
    return dataclasses.replace(data, name=name, events=events, recordings=recordings)


def show(title, results, *scores):
    print(f"\n{title}")
    for row in results.tables["recommended"].to_dict("records"):
        texts = (f"{k} {row[k]:.3f} ({row[f'{k}_low']:.2f}-{row[f'{k}_high']:.2f})" for k in scores)
        print(f"  {row['source']}, {row['features']}:", *texts, flush=True)


def egemaps(events):
    """The 88 functionals of each event, scaled to its peak."""
    import opensmile

    smile = opensmile.Smile(opensmile.FeatureSet.eGeMAPSv02, opensmile.FeatureLevel.Functionals)
    rows = []
    for event in events:
        samples, rate = soundfile.read(event.path)
        cut = samples[round((event.start or 0) * rate) : event.end and round(event.end * rate)]
        cut = soxr.resample(cut, rate, 8000)
        with warnings.catch_warnings(action="ignore"):
            rows.append(smile(0.99 * cut / np.abs(cut).max(), 8000).ravel())
    return np.array(rows)


def baseline(title, model, values, rows):
    """Fit on the training rows, with the cut-off of the best MCC out of five patient folds."""
    source, wheeze, patient = (
        rows["source"],
        (rows["label"] == "wheeze").to_numpy(),
        rows["patient"],
    )
    train, rng = (source == "tuning").to_numpy(), np.random.default_rng(0)
    given = model, values[train], wheeze[train]
    held = cross_val_predict(
        *given, groups=patient[train], cv=GroupKFold(), method="decision_function"
    )
    cuts = np.quantile(held, np.linspace(0.8, 0.99, 96))
    cut = max(cuts, key=lambda cut: matthews_corrcoef(wheeze[train], held > cut))
    odds = model.fit(*given[1:]).decision_function(values)
    print(f"\n{title}")
    for name in SOURCES:
        own = np.flatnonzero(source == name)
        people = [own[at] for at in patient.iloc[own].groupby(patient).indices.values()]
        draws = rng.integers(len(people), size=(1000, len(people)))
        drawn = (np.concatenate([people[n] for n in draw]) for draw in draws)
        mcc, *others = (matthews_corrcoef(wheeze[at], odds[at] > cut) for at in (own, *drawn))
        low, high = np.quantile(others, (0.025, 0.975))
        auc = roc_auc_score(wheeze[own], odds[own])
        print(f"  {name}: mcc {mcc:.3f} ({low:.2f}-{high:.2f}) auc {auc:.3f}", flush=True)


def main(folder):
    data = {name: harness.load(folder / path) for name, path in SOURCES.items()}
    tuning = part(data["SPRSound"], "tuning", False)
    aside = [part(one, name, True) for name, one in data.items()]
    for features in ("pramono2019", "tone_strength", UNTUNED):
        results = harness.run(tuning, test=aside, features=features, classifiers="none")
        show(f"Events, {features}", results, "mcc", "auc")
    learnt = "wheeze_odds", "voice_presence", "recent_wheezes", "voice_veto", "wheeze_score"
    values = results.values[
        [name for name in results.features["feature"] if name not in learnt]
    ].to_numpy()
    boosting = HistGradientBoostingClassifier(random_state=0)
    baseline("Gradient boosting, without the network", boosting, values, results.values)
    pairs = [(one.name, e) for one in (tuning, *aside) for e in one.events]
    pairs = [(name, e) for name, e in pairs if e.label.lower() in ("wheeze", "normal")]
    rows = pd.DataFrame(
        [(name, e.label.lower(), e.patient) for name, e in pairs],
        columns=["source", "label", "patient"],
    )
    work = (
        joblib.delayed(egemaps)([e for _, e in pairs[at : at + 400]])
        for at in range(0, len(pairs), 400)
    )
    linear = make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression(max_iter=2000))
    baseline("eGeMAPS with logistic regression", linear, np.vstack(joblib.Parallel(2)(work)), rows)
    results = harness.run(tuning, test=aside[:2], study="detect")
    show("Uncut audio", results, "recording_auc", "event_sensitivity", "false_alarms_per_hour")
    crackles = {"positive": "fine crackle,coarse crackle", "test": aside[0], "max_size": 1}
    for features in ("pramono2019", "transients"):
        results = harness.run(tuning, features=features, classifiers="none", **crackles)
        print("\nCrackles:", results.selected["1"])


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "A single label")  # in some resamplings of few patients
    main(Path(sys.argv[1]))
