"""A planted name, of a patient or of a folder, is in no file that is meant to be shared."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.data.model import note_notices
from harness.plugin.readers import read_source
from harness.support.errors import as_records, without_folders
from support import ROOT, breathing, noise, plugin, wav, write, write_recordings, write_uncut

PATIENT, FOLDER = "zebulon", "quincy"
PLUGINS = """
    @feature
    def needs_file(signal):
        open(__file__ + ".absent")
    @classifier
    def broken():
        open(__file__ + ".absent")
"""


def naming(paths, *names):
    """The files that hold any of the names."""
    paths = [path for path in paths if path.is_file()]
    assert paths
    return [str(p) for p in paths for name in names if name.encode() in p.read_bytes().lower()]


def reports(run):
    return [*Path(run).glob("report.*"), *Path(run).glob("figures/*")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/Jane Doe/my.py, line 3: failed", "my.py, line 3: failed"),
        ("No such file: '/home/o'brien/a, b/model.pt'", "No such file: 'model.pt'"),
        (r"at C:\Users\jane\a.py and \\ward\jane\b.py", "at b.py"),
        (r"step(file='C:\\Users\\jane\\room.wav')", "step(file='room.wav')"),
        ("lda/all, train/wheeze/ and 1 / 2 / 3", "lda/all, train/wheeze/ and 1 / 2 / 3"),
    ],
)
def test_absolute_paths_become_file_names(text, expected):
    assert without_folders(text) == expected


@pytest.mark.slow
def test_no_shared_file_of_a_run_has_a_planted_name(tmp_path, cli):
    home = tmp_path / f"{FOLDER} adams"
    for side in ("train", "test"):
        rows = pd.read_csv(write_recordings(home / side, seed=99 * (side == "test")), dtype=str)
        for name in set(rows["path"]):
            (home / side / name).rename(home / side / f"{PATIENT}_{name}")
        rows = rows.assign(path=f"{PATIENT}_" + rows["path"], patient=PATIENT + rows["patient"])
        rows.loc[0, ["patient", "end"]] = f"{PATIENT.upper()}00", "0.75"
        rows.loc[len(rows)] = f"{PATIENT}_absent.wav", "normal", PATIENT, "0", "1"
        rows.to_csv(home / side / "manifest.csv", index=False)
        shutil.copy(home / side / f"{PATIENT}_p1.wav", home / side / f"{PATIENT}_p2.wav")
    wav(home / f"train/{PATIENT}_p3.wav", np.c_[noise(2) / 1000, noise(2) / 5])
    source = plugin(home / "mine.py", PLUGINS)
    done = cli(
        *("run", home / "train/manifest.csv", "--test", home / "test/manifest.csv", "--out", "run"),
        *("--features", "rms,kurtosis,needs_file", "--classifiers", "broken", "--plugin", source),
    )
    kinds = {warning["kind"] for warning in harness.open_results("run").warnings}
    assert kinds >= {"patient_overlap", "similar_patients", "duplicate_audio", "skipped", "input"}
    assert kinds >= {"quiet_channel", "plugin", "classifier_failed"}
    assert PATIENT in done.out
    harness.export("run", "kurtosis", "device")
    harness.select("run", out="choice", plugins=source)
    harness.open_results("run").write_paper("paper")
    shared = [path for folder in ("device", "choice", "paper") for path in Path(folder).rglob("*")]
    assert naming([*reports("run"), *shared], PATIENT, FOLDER) == []
    for file in ("run/report.md", "device/README.md", "paper/warnings.tex"):
        assert "9 patients in both" in Path(file).read_text()
        assert "warnings.csv" in Path(file).read_text()
    details = pd.read_csv("run/warnings.csv").query("kind == 'patient_overlap'")["detail"]
    assert {f"{PATIENT}0{number}" for number in range(8)} <= set(details)
    page = harness.errors("run", features="rms")
    assert (len(naming([page], PATIENT, FOLDER)), "is private" in page.read_text()) == (1, True)


@pytest.mark.slow
def test_calibrate_and_detect_name_no_folder_and_only_the_private_page_a_patient(
    stream_export, tmp_path, cli
):
    home = tmp_path / FOLDER
    wav(home / f"{PATIENT}.wav", breathing(60)), write(home / f"{PATIENT}_broken.wav", "")
    done = cli("calibrate", stream_export, home, "--false-alarms", "400", "--out", "device")
    assert f"{PATIENT}_broken" in done.out
    assert naming(Path("device").rglob("*"), PATIENT, FOLDER) == []
    assert "Left out: 1 recording" in Path("device/README.md").read_text()
    harness.detect("device", home, out="found")
    page = Path("found/report.html")
    assert (naming([page], FOLDER), naming([page], PATIENT)) == ([], [str(page)])
    assert "is private" in page.read_text()


@pytest.mark.slow
def test_a_detector_without_c_does_not_say_where_its_plugin_lies(tmp_path):
    source = plugin(f"{FOLDER}/mine.py", "@feature\ndef level(s):\n    return s.samples.std()")
    data = write_uncut(tmp_path / FOLDER / "ward")
    harness.run(data, study="detect", plugins=source, features="level", repeats=2, out="run")
    assert "no_c" in harness.export("run", "level", "device", plugins=source)
    assert naming([*reports("run"), *Path("device").iterdir()], FOLDER) == []


def test_the_notes_of_readers_are_shared_only_if_they_name_nothing(registry):
    for side, label in zip(("train", "test"), ("normal", "wheeze"), strict=True):
        wav(f"data/{side}/{label}/{PATIENT}/a.wav")
    notes = [*read_source(Path("data"), registry).notes, f"Left out {PATIENT}, on request."]
    split, *private = as_records(note_notices(notes))
    assert split["summary"] == split["message"]
    assert [(PATIENT in one["message"], PATIENT in one["summary"]) for one in private] == 2 * [
        (True, False)
    ]


def test_the_report_of_an_older_run_names_no_patient_either(cli):
    shutil.copytree(ROOT / "tests/fixtures/release_0_3/events/run", "run")
    record = json.loads(Path("run/run.json").read_text())
    record["warnings"] = [
        {"kind": "patient_overlap", "message": f"1 patient in both sets: {PATIENT}."},
        {"kind": "plugin", "message": f"/home/{FOLDER}/a.py, line 1: it failed."},
    ]
    write("run/run.json", json.dumps(record))
    assert PATIENT in cli("report", "run").out
    assert naming(reports("run"), PATIENT, FOLDER) == []
    assert "a.py, line 1: it failed" in Path("run/report.md").read_text()
