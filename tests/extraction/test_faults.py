import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import harness
from support import (
    RATE,
    messages,
    plugin,
    refused,
    run_features,
    tone,
    wav,
    write,
    write_recordings,
)

QUICK = {"repeats": 2, "max_size": 1, "jobs": 1}
FAULTS = """
    @feature
    def raises(signal):
        raise KeyError("oops")
    @feature
    def misshapen(signal):
        return [1, 2]
    @feature
    def writes(signal):
        signal.samples[0] = 0
    @feature
    def hangs(signal):
        time.sleep(600)
    @feature
    def crashes(signal):
        import ctypes; ctypes.string_at(0)
    @feature
    def chatty(signal):
        print("hello"); return signal.samples.std()
"""
# It logs each real event that it sees; the timed event is longer.
COUNTING = """
    @feature
    def {name}(signal):
        if len(signal.samples) == 4000:
            with open("{log}", "a") as log:
                log.write(".")
            time.sleep({pause})
        return {factor} * signal.samples.std()
"""


def counting(name, factor=1, pause=0):
    return plugin(
        f"plugins/features/{name}.py",
        COUNTING.format(name=name, log=Path(f"{name}.log").resolve(), factor=factor, pause=pause),
    )


def calls(name):
    return len(Path(f"{name}.log").read_text())


@pytest.mark.slow
def test_each_fault_is_named_and_the_others_finish(recordings):
    lines = {"raises": 6, "misshapen": 7, "writes": 12, "hangs": 15, "crashes": 18}
    source = plugin("bad.py", FAULTS)
    results = run_features(
        recordings, plugins=source, features=[*lines, "chatty", "rms"], time_limit=2, **QUICK
    )
    assert results.features.set_index("feature")["missing"].to_dict() == dict.fromkeys(
        lines, 32
    ) | {"chatty": 0, "rms": 0}
    for name, line in lines.items():
        assert (
            f"'{name}' has no value for 32 of 32 events: failed: {source.name}, line {line}:"
            in messages(results, "plugin")
        )


@pytest.mark.slow
def test_the_cache_recomputes_only_what_changed_or_is_damaged(recordings, empty_cache, cli):
    def run():
        return run_features(recordings, features="first,second", **QUICK).values

    counting("first"), counting("second")
    before = run()
    counting("second", factor=2)
    after = run()
    each = 32 + 8  # every event, and the sample that is checked for repeatability
    assert (calls("first"), calls("second")) == (each, 2 * each)
    np.testing.assert_array_equal(after[["first", "second"]], before[["first", "second"]] * [1, 2])
    for entry in [*empty_cache.rglob("first-*/*"), *empty_cache.glob("harness-audio*/*/*")]:
        entry.write_bytes(entry.read_bytes()[:-2] + b"00")
    pd.testing.assert_frame_equal(run(), after)
    assert (calls("first"), calls("second")) == (each + 32, 2 * each)
    mine = write(empty_cache / "notes.txt", "mine")
    assert "0 files" in cli("cache", "clear").out
    assert list(empty_cache.iterdir()) == [mine]


@pytest.mark.slow
def test_a_killed_run_leaves_no_worker_or_result_and_resumes(recordings, empty_cache):
    counting("slow", pause=0.3)
    command = [
        "run",
        str(recordings),
        "--features",
        "slow",
        "--jobs",
        "1",
        "--repeats",
        "2",
        "--out",
        "run",
    ]
    process = psutil.Popen([sys.executable, "-m", "harness", *command], stderr=subprocess.DEVNULL)
    while process.poll() is None and not any(empty_cache.rglob("[!.]*.shard")):
        time.sleep(0.1)
    workers = process.children()
    process.kill()
    process.wait()
    time.sleep(1.5)
    assert workers
    assert not [w for w in workers if w.is_running() and w.status() != psutil.STATUS_ZOMBIE]
    assert not Path("run/run.json").exists()
    Path("slow.log").write_text("")
    assert run_features(recordings, features="slow", **QUICK).values["slow"].notna().all()
    assert 8 < calls("slow") < 32 + 8


@pytest.mark.skipif(sys.platform == "win32", reason="test_systems.py presses it in a console")
def test_ctrl_c_ends_a_run_whose_feature_hangs(recordings):
    plugin(
        "plugins/features/a.py",
        "@feature\ndef stuck(signal):\n    open('started', 'w'); time.sleep(600)",
    )
    command = ["run", str(recordings), "--features", "stuck", "--time-limit", "600", "--out", "run"]
    interruptible = (
        "import signal; signal.signal(2, signal.default_int_handler); import harness.__main__"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", interruptible, *command], stderr=subprocess.PIPE, text=True
    )
    try:
        while process.poll() is None and not Path("started").exists():
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert (process.returncode, "Traceback" in errors, Path("run").exists()) == (130, False, False)


def test_time_includes_stages_and_counts_a_shared_one_once(recordings):
    features = "mfcc_1,mfcc_2,tonality_index,ase_flux,rms"
    results = run_features(recordings, features=features, repeats=2, max_size=2)
    alone = results.features.set_index("feature")["time_us"]
    together = results.combinations.set_index("features")["time_us"]
    timing = results.info["timing"]
    shared = set(timing["needs"]["tonality_index"]) & set(timing["needs"]["ase_flux"])
    assert any("stft" in unit for unit in shared)
    assert together["mfcc_1+mfcc_2"] == alone["mfcc_1"]
    assert together["mfcc_1+rms"] == pytest.approx(alone["mfcc_1"] + alone["rms"])
    saved = sum(timing["units"][unit] for unit in shared)
    assert together["tonality_index+ase_flux"] == pytest.approx(
        alone["tonality_index"] + alone["ase_flux"] - saved
    )


def test_unusable_input_is_listed_refused_if_strict_and_fatal_if_most(tmp_path):
    manifest = write_recordings(tmp_path)
    wav("p0.wav", np.zeros(2 * RATE))
    Path("p2.wav").write_bytes(Path("p1.wav").read_bytes())
    results = run_features(manifest, features="rms", **QUICK)
    assert (results.info["events"], len(results.tables["skipped"])) == (28, 4)
    assert re.search(r"line 2 \(.*p0.wav at 0-0.5 s\): silent", messages(results, "skipped"))
    assert "p1.wav = p2.wav" in messages(results, "duplicate_audio")
    with refused("strict", match=r"(?s)--strict.*p0\.wav"):
        run_features(manifest, features="rms", strict=True)
    for number in range(1, 5):
        write(f"p{number}.wav", "")
    with refused("mostly_unusable"):
        run_features(manifest, features="rms")


def test_the_transformer_works_in_a_pipeline_and_equals_a_run(recordings):
    @harness.feature
    def in_memory(sound):
        return sound.samples.max()

    data, features = harness.load(recordings), ["tonality_index", in_memory, "mfcc_2"]
    pipeline = make_pipeline(harness.FeatureExtractor(features), LogisticRegression())
    aucs = cross_val_score(
        pipeline,
        data.events,
        data.labels,
        groups=data.patients,
        cv=GroupKFold(4),
        scoring="roc_auc",
    )
    assert aucs.mean() > 0.8
    values = run_features(data, features=features, **QUICK).values[
        pipeline[0].get_feature_names_out()
    ]
    np.testing.assert_allclose(pipeline[0].transform(data), values, rtol=1e-9)
    assert harness.FeatureExtractor("rms", rate=RATE, study=None).transform(
        [tone(400)]
    ).item() == pytest.approx(0.5**0.5)
    with refused("no_rate"):
        harness.FeatureExtractor("rms").transform([tone(400)])
