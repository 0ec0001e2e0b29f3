"""Run with: pytest benchmarks. All data here is synthetic."""

import math

import librosa
import numpy as np
import pytest
import tsfel
from mlxtend.feature_selection import ExhaustiveFeatureSelector
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from harness import Signal
from harness.data.demo import demo
from harness.data.survey import survey
from harness.data.synthesis import RATE, reference_event
from harness.evaluation.problem import Problem
from harness.evaluation.screening import Space, screen_triples
from harness.evaluation.splits import patient_holdouts
from harness.extraction.direct import feature_matrix
from harness.extraction.extract import extract
from harness.extraction.task import Recipe
from harness.parallel.pool import Pool
from harness.plugin.kit import load_plugins
from harness.studies.files import load_study

REGISTRY, KIT = load_plugins((), 30)
NAMES = REGISTRY.select("feature", ["pramono2019"])
STEPS = load_study("wheeze").preprocess
EVENT = reference_event(0.83)


def repeated(work, times):
    return lambda: [work() for _ in range(times)]


def all_features(plugins):
    signal = Signal(EVENT, RATE)
    return [plugin.function(signal) for plugin in plugins]


def test_features_against_tsfel(versus):
    plugins, config = REGISTRY.owners(NAMES), tsfel.get_features_by_domain()
    with threadpool_limits(1):
        versus(
            "105 features against TSFEL, per event",
            repeated(lambda: all_features(plugins), 20),
            lambda: tsfel.time_series_features_extractor(config, EVENT, fs=RATE, verbose=0),
            rounds=30,
            our_units=20,
        )


def test_mfcc_against_librosa(versus):
    plugins = REGISTRY.owners(["mfcc_1"])
    framing = {
        "n_fft": 256,
        "win_length": 200,
        "hop_length": 80,
        "window": "hamming",
        "center": False,
    }

    def peer():
        return librosa.feature.mfcc(
            y=EVENT, sr=RATE, n_mfcc=13, n_mels=26, htk=True, **framing
        ).mean(axis=1)

    with threadpool_limits(1):
        ours = repeated(lambda: all_features(plugins), 20)
        versus(
            "MFCC against librosa",
            ours,
            repeated(peer, 20),
            rounds=30,
            our_units=20,
            peer_units=20,
        )


@pytest.fixture(scope="module")
def demo_table():
    data = demo()
    values = feature_matrix(data, NAMES, STEPS, REGISTRY, None, 1)
    return (
        values,
        np.equal(data.labels, "wheeze").astype(int),
        np.unique(data.patients, return_inverse=True)[1],
    )


@pytest.mark.parametrize("events", [425, 5611])
def test_triples_against_mlxtend(versus, demo_table, events):
    values, labels, patients = demo_table
    rows = np.arange(events) % len(labels)
    jitter = 1 + 0.02 * np.random.default_rng(0).standard_normal((events, len(NAMES)))
    values, labels, patients = values[rows] * jitter, labels[rows], patients[rows]
    (split,) = patient_holdouts(labels, patients, 1, 0)
    problem = Problem(np.ascontiguousarray(values.T), labels, patients, [split])
    space = Space(problem, "mcc", np.r_[np.zeros(len(NAMES), int), 1], np.ones((2, 2, 2), bool))
    # The peer gets 21 of the features, already standardised: all would take half an hour.
    some = ((values - values.mean(axis=0)) / values.std(axis=0))[:, ::5]
    peer = ExhaustiveFeatureSelector(
        LogisticRegression(),
        3,
        3,
        print_progress=False,
        scoring="matthews_corrcoef",
        cv=[(split.train, split.test)],
        n_jobs=2,
    )

    def ours():
        with Pool(2) as pool:
            screen_triples(space, 1, 1200, pool)

    versus(
        f"Triple search against mlxtend at {events:,} events, per fit",
        ours,
        lambda: peer.fit(some, labels),
        rounds=3,
        our_units=math.comb(len(NAMES), 3),
        peer_units=math.comb(some.shape[1], 3),
    )


def test_extraction_on_two_cores(versus):
    with Pool(1, token=KIT.token) as one, Pool(2, token=KIT.token) as two:
        clips = survey(demo().events, 1, two, cached=False).clips * 2

        def on(pool):
            return lambda: extract(
                clips, REGISTRY.owners(NAMES), Recipe(KIT, [STEPS]), REGISTRY, pool, cached=False
            )

        versus(
            "Extraction on two cores against one, per event",
            on(two),
            on(one),
            rounds=5,
            our_units=len(clips),
            peer_units=len(clips),
        )
