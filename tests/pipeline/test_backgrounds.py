import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.signal

import harness
from harness import InputError
from harness.data.audio.backgrounds import Mix, speakers_in
from harness.data.synthetic import synthesis
from harness.parallel.pool import Pool
from harness.pipeline.score.benchmark import build_benchmark
from harness.pipeline.stored.reopen import reopen
from support import RATE, messages, noise, refused, run_features, wav, wheezing

OPTIONS = {"study": "detect", "repeats": 4}


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    """Synthetic voices, one of them with two files, and one hiss."""
    folder, rng = tmp_path_factory.mktemp("sounds"), np.random.default_rng(0)
    for name in ("a.wav", "b.wav", "c.wav", "d/1.wav", "d/2.wav"):
        wav(folder / "speech" / name, 0.05 * synthesis.speech(rng, 3 * RATE, 0))
    wav(folder / "hiss/a fan.wav", 0.05 * noise(2, 99))
    return folder


@pytest.fixture(scope="module")
def mixed_run(uncut, sounds, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed") / "run"
    run_features(
        uncut, features="tone_strength,voice_presence", background=sounds, out=folder, **OPTIONS
    )
    return folder


def test_a_copy_stays_with_its_patient_and_a_speaker_on_one_side(mixed_run):
    run = reopen(mixed_run)
    problem, count = (
        build_benchmark(run.splits, run.values, Pool()).problem,
        len(run.values.table),
    )
    copies = run.results.tables["copies"]
    speakers = np.append([""] * count, copies["speaker"].repeat(copies["rows"]))
    assert set(copies["speaker"]) == {"a", "b", "c", "d", "a fan"}
    kinds = run.values.table.rows["label_recording"].iloc[copies["first_row"]]
    assert list(kinds.value_counts()) == [len(copies) / 2] * 2
    for split in problem.splits:
        train, test = split.full.train, split.full.test
        assert not set(problem.groups[train]) & set(problem.groups[test])
        assert set(speakers[train]) & set(speakers[test]) == {""}
        assert "a fan" not in speakers[train]
        assert split.test.max() < count
        assert (split.train >= count).sum() / (split.train < count).sum() == pytest.approx(
            0.25, abs=0.08
        )


def test_training_on_voices_keeps_the_detector_from_them_and_without_it_the_run_warns(
    uncut, mixed_run
):
    plain, mixed = (
        run_features(uncut, features="tone_strength", **OPTIONS),
        harness.open_results(mixed_run),
    )
    (fooled,) = plain.tables["backgrounds"].to_dict("records")
    assert (fooled["background"], fooled["alarm_share"] > 0.3) == ("synthetic voice", True)
    assert "--background DIR" in messages(plain, "background")
    found = pd.read_csv(mixed_run / "backgrounds.csv").set_index(["background", "features"])
    assert (
        found["alarm_share"]["speech", "tone_strength+voice_presence"]
        < found["alarm_share"]["speech", "tone_strength"] - 0.15
    )
    assert mixed.info["events"] == len(mixed.values) == len(plain.values)
    assert (
        mixed.features.set_index("feature")["auc"]["tone_strength"] == plain.features["auc"].item()
    )
    assert "Backgrounds" in (mixed_run / "report.md").read_text()


@pytest.mark.slow
def test_errors_compare_and_the_card_have_the_backgrounds(cli, uncut, sounds, mixed_run):
    shutil.copytree(mixed_run, "run")
    page = harness.errors("run", features="tone_strength").read_text()
    assert "<audio" in page.partition("False alarms under speech")[2]
    arguments = (
        "--study",
        "detect",
        "--features",
        "tone_strength",
        "--repeats",
        4,
        "--background",
        sounds,
    )
    rows = json.loads(cli("compare", "voice_presence", uncut, *arguments, "--json").out)[
        "backgrounds"
    ]
    known, _, both = (row["alarm_share"] for row in rows if row["background"] == "speech")
    assert both < known
    harness.export("run", "tone_strength", "c")
    assert "under speech" in Path("c/README.md").read_text()


def test_a_mix_has_its_levels_and_is_dull():
    own, band = 0.1 * noise(4), scipy.signal.butter(8, (80, 1400), "band", fs=RATE, output="sos")
    ((path, digest),) = speakers_in(Path(wav("room/a.wav", 0.1 * noise(5, 1))).parent)["room"][
        "a"
    ].items()
    added = np.array([Mix(seed, path, digest).mix_into(own, RATE, 0) - own for seed in range(60)])
    levels = 20 * np.log10(
        scipy.signal.sosfilt(band, added).std(axis=1) / scipy.signal.sosfilt(band, own).std()
    )
    assert (-12.5 < levels.min() < -10, 4 < levels.max() < 6.5) == (True, True)
    power = scipy.signal.welch(added, RATE, nperseg=80)[1].mean(axis=0)
    assert power[30] < power[2] / 50


def test_bad_backgrounds_are_refused_with_the_fix(uncut, recordings):
    wav("bad/speech/a.wav", np.zeros(RATE))
    for folder, message in (
        ("nowhere", "subfolder for each kind"),
        ("bad", r"a\.wav: it is silent"),
    ):
        with pytest.raises(InputError, match=message):
            run_features(uncut, background=folder, **OPTIONS)
    wav("bad/loose.wav", 0.1 * noise())
    with refused("layout"):
        run_features(uncut, background="bad", **OPTIONS)
    with refused("conflicting_options"):
        run_features(recordings, features="rms", background="bad")


def test_time_under_voices_is_never_called_clear(stream_export):
    rng = np.random.default_rng(3)
    breath, voice = (
        wheezing(),
        np.concatenate([synthesis.speech(rng, 2 * RATE, 0) for _ in range(4)]),
    )
    files = wav("alone.wav", breath), wav("talking.wav", 0.5 * breath + breath.std() * voice)
    alone, talking = harness.detect(stream_export, files, out="out")[0].to_dict("records")
    assert (alone["status"], alone["voice_share"]) == ("ok", 0)
    assert (talking["status"].startswith("mostly voices"), talking["voice_share"] > 0.5) == (
        True,
        True,
    )
    assert talking["usable_share"] < 0.5 < alone["usable_share"]
    assert 'class="span unusable voices"' in Path("out/report.html").read_text()


def test_a_feature_that_learnt_from_the_data_is_flagged_and_never_recommended(recordings):
    def run(database):
        learnt = harness.feature(name="learnt", learnt_from=database)(lambda s: s.samples.std())
        return run_features(data, features=[learnt, "ridge_strength"], repeats=4)

    data = dataclasses.replace(harness.load(recordings), name="Our Clinic 2020")
    leaked, clean = run(["icbhi", "our_clinic"]), run("icbhi")
    assert "'learnt' learnt from Our Clinic 2020" in messages(leaked, "learnt_from_data")
    assert leaked.features.set_index("feature")["learnt_from_data"].to_dict() == {
        "learnt": True,
        "ridge_strength": False,
    }
    assert (leaked.recommended["features"], clean.recommended["features"]) == (
        ["ridge_strength"],
        ["learnt"],
    )
    assert not messages(clean, "learnt_from_data")
