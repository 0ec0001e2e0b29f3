"""Run with: pytest benchmarks. All data here is synthetic."""

import math

import audioflux
import numpy as np
import opensmile
import pytest
import soxr
from audioflux.type import WindowType
from mlxtend.feature_selection import ExhaustiveFeatureSelector
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from harness import FeatureExtractor, Signal
from harness.data.audio.survey import survey
from harness.data.synthetic.demo import demo
from harness.data.synthetic.synthesis import RATE, reference_event
from harness.evaluation.designs import DrawnSplits
from harness.evaluation.problem import Problem
from harness.evaluation.search.screening import screen
from harness.evaluation.splits import patient_holdouts
from harness.extraction.direct import feature_matrix
from harness.extraction.extract import extract
from harness.extraction.task import Recipe
from harness.parallel.pool import Pool
from harness.plugin.bundle import load_plugins
from harness.studies.files import load_study

REGISTRY, BUNDLE = load_plugins((), 30)
NAMES = REGISTRY.select("feature", ["pramono2019"])
STEPS = load_study("wheeze").preprocess
EVENT = reference_event(0.83)


def repeated(work, times):
    return lambda: [work() for _ in range(times)]


def extracting(features, study=None):
    extractor = FeatureExtractor(features, rate=RATE, study=study).fit(None)
    return lambda: extractor.transform([EVENT] * 20)


@pytest.mark.parametrize("study", [None, "wheeze"])
def test_features_against_opensmile(versus, study):
    smile = opensmile.Smile(opensmile.FeatureSet.eGeMAPSv02, opensmile.FeatureLevel.Functionals)
    with threadpool_limits(1):
        versus(
            f"105 features{' with preprocessing' if study else ''} against openSMILE's 88, per event",
            extracting("pramono2019", study),
            lambda: smile.process_signal(EVENT, RATE),
            rounds=60,
            our_units=20,
        )


@pytest.mark.parametrize("study", [None, "wheeze"])
def test_mfcc_against_audioflux(versus, study):
    """audioflux has the same transform, hop and filters. Its window fills the transform, in float32."""
    mel = audioflux.MelSpectrogram(
        num=26, samplate=RATE, radix2_exp=8, slide_length=80, window_type=WindowType.HAMM
    )
    samples = EVENT.astype(np.float32)
    with threadpool_limits(1):
        versus(
            f"MFCC{' with preprocessing' if study else ''} against audioflux, per event",
            extracting("mfcc", study),
            repeated(lambda: mel.mfcc(mel.spectrogram(samples), 13).mean(axis=1), 20),
            rounds=200,
            our_units=20,
            peer_units=20,
        )


@pytest.mark.parametrize("recorded", [4000, 44100])
def test_emd_against_emd_signal(versus, recorded):
    """The work follows the number of extrema, which noise up to half the rate makes greatest."""
    sound = soxr.resample(soxr.resample(reference_event(20), RATE, recorded), recorded, 44100)
    sound = np.round(sound * 2**13) / 2**13 if recorded == 44100 else sound
    ours, peer = (REGISTRY.get("preprocessor", name).function for name in ("emd", "emd_signal"))
    signal = Signal(sound, 44100)
    with threadpool_limits(1):
        title = f"EMD of 20 s at 44.1 kHz, recorded at {recorded:,} Hz, against EMD-signal"
        versus(title, lambda: ours(signal), lambda: peer(signal), rounds=3)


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
    problem = Problem(
        np.ascontiguousarray(values.T), labels, patients, DrawnSplits.of([split], events)
    )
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
            screen(problem, 3, np.zeros(len(NAMES), int), pool)

    versus(
        f"Triple search against mlxtend at {events:,} events, per fit",
        ours,
        lambda: peer.fit(some, labels),
        rounds=3,
        our_units=math.comb(len(NAMES), 3),
        peer_units=math.comb(some.shape[1], 3),
    )


def test_extraction_on_two_cores(versus):
    with Pool(1, token=BUNDLE.token) as one, Pool(2, token=BUNDLE.token) as two:
        clips = survey(demo().events, 1, two, cached=False).clips * 2

        def on(pool):
            return lambda: extract(
                clips,
                REGISTRY.owners(NAMES),
                Recipe(BUNDLE, [STEPS], 1),
                REGISTRY,
                pool,
                cached=False,
            )

        versus(
            "Extraction on two cores against one, per event",
            on(two),
            on(one),
            rounds=5,
            our_units=len(clips),
            peer_units=len(clips),
        )
