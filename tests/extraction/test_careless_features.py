"""Ordinary mistakes in a feature change no other feature, and earn no score."""

import functools
import hashlib
import importlib.util
import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import blas

import harness
from harness import InputError, Signal, feature, stage, track
from harness.data.synthetic.synthesis import reference_event
from harness.dsp import frames, spectrogram
from harness.extraction import extract
from harness.extraction.compute import compute
from harness.extraction.repeatability import agrees
from harness.extraction.windows import Framing, Windows
from harness.plugin.decorators import plugin_of
from harness.plugin.steps import Step
from support import RATE, messages, noise, plugin, run_features, wav, write

QUICK = {"repeats": 2, "max_size": 1, "jobs": 1}
CARELESS = """
    from scipy.linalg import blas
    state = {"mean": 0.0, "peak": 0.0}
    @feature
    def a_scaling(signal):
        return blas.dscal(1 / signal.samples.std(), signal.samples).max()
    @feature
    def running_mean(signal):
        state["mean"] += (signal.samples.std() - state["mean"]) / 100
        return state["mean"]
    @feature
    def against_first(signal):
        return signal.samples.std() / state.setdefault("first", signal.samples.std())
    @feature
    def against_peak(signal):
        state["peak"] = max(state["peak"], signal.samples.max())
        return signal.samples.max() / state["peak"]
    @feature
    def clock(signal):
        return time.time()
    @feature
    def random_piece(signal):
        return np.random.default_rng().choice(signal.samples, 100).std()
    @feature
    def seeded_piece(signal):
        return np.random.default_rng(0).choice(signal.samples, 100).std()
    @feature(batch=4)
    def against_batch(signals):
        levels = np.array([one.samples.std() for one in signals])
        return levels / levels.mean()
"""


def zeroed(array):
    """Write to a read-only array, as compiled code can."""
    blas.dscal(0.0, array.reshape(-1))
    assert not array.any()


def test_a_run_scores_no_feature_that_remembers_or_is_random_and_keeps_the_others(
    recordings, empty_cache
):
    source = plugin("careless.py", CARELESS)
    results = run_features(recordings, plugins=source, features="outside,rms", **QUICK)
    scored = results.features.dropna(subset="mcc")["feature"]
    assert set(scored) == {"a_scaling", "seeded_piece", "rms"}
    assert messages(results, "plugin").count("depends on earlier events or is random") == 6
    expected = harness.FeatureExtractor("rms").transform(harness.load(recordings))[:, 0]
    np.testing.assert_array_equal(results.values["rms"], expected)


@pytest.mark.slow
def test_the_verdict_is_cached_and_holds_for_compare(recordings, empty_cache, monkeypatch):
    source = plugin("careless.py", CARELESS)
    run_features(recordings, plugins=source, features="running_mean,seeded_piece,rms", **QUICK)
    monkeypatch.setattr(extract, "repeat_task", None)
    with pytest.raises(InputError, match="depends on earlier events"):
        harness.compare("running_mean", recordings, plugins=source, features="seeded_piece,rms")


@pytest.mark.slow
def test_a_track_may_remember_within_a_recording_but_a_global_may_not(uncut):
    source = plugin(
        "memory.py",
        """
        from harness.dsp import frames
        total = {}
        def summed(signal, memory):
            rows = memory.get("sum", 0) + np.abs(frames(signal, size=256, hop=256)).mean(1).cumsum()
            memory["sum"] = rows[-1]
            return rows
        own = track(size=0.032, hop=0.032)(summed)
        shared = track(size=0.032, hop=0.032)(lambda signal, memory: summed(signal, total))
        @feature
        def of_recording(signal):
            return own(signal).max()
        @feature
        def of_run(signal):
            return shared(signal).max()
        """,
    )
    results = harness.run(uncut, study="detect", plugins=source, features="outside", **QUICK)
    assert results.values[["of_recording", "of_run"]].notna().mean().tolist() == [1, 0]


@pytest.mark.slow
def test_a_random_step_stops_the_run(recordings):
    @harness.preprocessor
    def dither(signal):
        return Signal(np.random.default_rng().normal(signal.samples, 0.1), signal.rate)

    study = {"preprocess": [{"step": "dither"}]}
    with pytest.raises(InputError, match="step dither gave different output"):
        run_features(recordings, study=study, plugins=[dither], features="rms", **QUICK)


@stage
def greedy_stage(signal):
    zeroed(signal.samples)
    return 0.0


@track(size=0.032, hop=0.032)
def greedy_track(signal, memory):
    count = len(frames(signal, size=256, hop=256))
    zeroed(signal.samples)
    return np.zeros(count)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda signal: zeroed(signal.samples),
        lambda signal: zeroed(spectrogram(signal, size=256, hop=64).power),
        lambda signal: zeroed(spectrogram(signal, size=256, hop=64).frequencies),
        lambda signal: zeroed(frames(signal, size=256, hop=256)),
        greedy_stage,
        greedy_track,
    ],
)
@pytest.mark.parametrize("batch", [None, 2])
def test_writing_to_any_input_changes_no_other_feature(registry, mistake, batch):
    @feature(batch=batch)
    def careless(given):
        mistake(given[0] if batch else given)
        return [0.0] if batch else 0.0

    @feature(outputs=3)
    def careful(signal):
        spectrum = spectrogram(signal, size=256, hop=64)
        return signal.samples.std(), spectrum.power.sum(), spectrum.frequencies.sum()

    def values(*first):
        windows = Windows(RATE, [], Framing(0.48, 0.16), registry).push(noise(), last=True)
        rows = []
        for signal in (Signal(noise(), RATE), *windows):
            assert not any(compute(plugin_of(one), signal)[1] for one in first)
            rows.append([*compute(plugin_of(careful), signal)[0], *careful(signal)])
        return rows

    expected = values()
    assert values(careless) == expected


def test_outside_features_still_share_a_stage_unless_it_cannot_be_copied():
    calls = []

    @stage
    def shared(signal, make):
        calls.append(make)
        return make(signal.samples)

    @feature
    def user(signal):
        return sum(shared(signal, np.abs)) + len(shared(signal, memoryview))

    signal = Signal([1.0, -2.0], RATE)
    assert [compute(plugin_of(user), signal)[0].item() for _ in range(2)] == [5, 5]
    assert calls == [np.abs, memoryview, memoryview]


def test_the_built_ins_change_no_input_and_remember_nothing(registry):
    plugins = [one for one in registry.plugins["feature"].values() if one.is_verified]
    sounds = [reference_event(1), 0.1 * noise(0.7)]
    shared = [Signal(sound, RATE) for sound in sounds]
    together = [[compute(one, signal)[0] for one in plugins] for signal in shared]
    for sound, signal, expected in reversed(list(zip(sounds, shared, together, strict=True))):
        np.testing.assert_array_equal(signal.samples, sound)
        alone = [compute(one, Signal(sound, RATE))[0] for one in plugins]
        np.testing.assert_array_equal(np.concatenate(alone), np.concatenate(expected))
    assert {"rms", "mfcc", "wheeze_score"} <= {one.name for one in plugins}


def test_the_built_in_preprocessors_change_no_input_and_remember_nothing(registry):
    room = str(wav("room.wav", 0.1 * noise(2)))
    required = {"rate": 4000, "low": 100, "high": 1000, "order": 4, "snr_db": 10, "file": room}
    required |= {"db_per_octave": -3, "corner": 500, "db": 6, "bits": 8, "share": 0.1}
    plugins = [one for one in registry.plugins["preprocessor"].values() if one.is_verified]
    sounds = [0.1 * noise(0.3), 0.2 * noise(0.2)]
    for one in plugins:
        if one.name == "emd_signal" and not importlib.util.find_spec("PyEMD"):
            continue
        names = inspect.signature(one.function).parameters.keys() & required.keys()
        step = functools.partial(one.function, **{name: required[name] for name in names})
        signals = [Signal(sound.copy(), RATE) for sound in sounds]
        expected = [step(signal).samples.copy() for signal in signals]
        for index in (1, 0):
            np.testing.assert_array_equal(signals[index].samples, sounds[index], one.name)
            np.testing.assert_array_equal(step(signals[index]).samples, expected[index], one.name)
    assert {"bandpass", "emd", "pink_noise"} <= {one.name for one in plugins}


def test_a_file_added_to_an_editable_install_is_not_taken_for_a_built_in():
    def mine(signal):
        return 0.0

    mine.__module__ = "harness_plugins.features.my_idea"
    assert not plugin_of(feature(mine)).is_verified


@pytest.mark.parametrize(("error", "expected"), [(1e-7, True), (0.05, False), (np.nan, True)])
def test_rounding_and_gaps_are_no_difference(registry, error, expected):
    values = np.random.default_rng(0).standard_normal((50, 1))
    assert (
        agrees(registry.get("feature", "rms"), values, [3, 9], values[[3, 9]] + error) == expected
    )


def test_values_that_release_0_4_cached_are_not_reused(registry, monkeypatch):
    monkeypatch.setattr(extract, "fingerprint", lambda *_, **__: "code")
    (step, rms) = Step("resample", {"rate": 8000}), registry.get("feature", "rms")
    then = hashlib.sha256(f"code{[(str(step), 'code')]}".encode()).hexdigest()[:32]
    assert extract.cache_keys([rms], [step], registry, None)["rms"] != f"rms-{then}"


@pytest.mark.slow
def test_the_cache_key_is_the_same_in_every_process(recordings, empty_cache):
    write("helper.py", "NAMES = list(set('abcdefgh'))\nSIZES = {name: 1 for name in set(NAMES)}")
    plugin(
        "mine.py",
        "import helper\n@feature\ndef mine(signal):\n    return signal.samples[ord(helper.NAMES[0])]",
    )
    command = [sys.executable, "-m", "harness", "extract", recordings, "--plugin", "mine.py"]
    for seed in "12":
        arguments = "--features", "mine", "--jobs", "1", "--out", f"{seed}.csv"
        subprocess.run(
            [*command, *arguments], env=os.environ | {"PYTHONHASHSEED": seed}, check=True
        )
    assert len(list(empty_cache.glob("harness-values-*/mine-*"))) == 1
    assert Path("1.csv").read_text() == Path("2.csv").read_text()
    assert pd.read_csv("1.csv")["mine"].notna().all()
