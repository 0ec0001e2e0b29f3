"""No command destroys a user's work, and no reader sees a mixture of two outputs."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import harness
from harness.support.files import files_below, write_files
from harness.support.output import Output, finish_pending
from support import (
    NO_CLASSIFIERS,
    ROOT,
    plugin,
    refused,
    run_features,
    table,
    wav,
    whistling,
    write,
)


def content(folder):
    return {name: Path(folder, name).read_bytes() for name in files_below(Path(folder))}


def publish(files):
    with Output(Path("out"), "index.json").writing() as scratch:
        write_files(scratch, files)


def edit(path):
    with Path(path).open("ab") as stream:
        stream.write(b"\n")


def killing(monkeypatch, after):
    """Raise KeyboardInterrupt in place of a later rename or removal."""
    count = itertools.count()

    def dying(real):
        def call(*arguments, **options):
            if next(count) == after:
                raise KeyboardInterrupt
            return real(*arguments, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, dying(getattr(os, name)))


def test_a_death_at_any_step_leaves_no_mixture_and_the_next_reader_finishes():
    old = dict.fromkeys(("index.json", "a.c", "port/b.ld", "stale/c.txt"), b"old")
    new = dict.fromkeys(("index.json", "a.c", "port/b.ld", "d.h"), b"new")

    def visible():
        return {name: text for name, text in content("out").items() if name[0] != "."}

    outcomes = []
    for step in range(22):
        shutil.rmtree("out", ignore_errors=True)
        publish(old)
        with pytest.MonkeyPatch.context() as patch:
            killing(patch, step)
            try:
                publish(new)
            except KeyboardInterrupt:
                outcomes.append("killed")
        assert len(set(visible().values())) <= 1
        finish_pending(Path("out"))
        assert visible() in (old, new)
        outcomes.append(visible() == new)
    assert set(outcomes) == {"killed", False, True}
    assert outcomes[-2:] == [True, True]


def test_an_edit_during_the_work_or_after_a_death_is_not_lost(monkeypatch):
    publish({"index.json": "1", "a.txt": "1"})
    with (
        refused("output_in_use", match=r"a\.txt changed"),
        Output(Path("out"), "index.json").writing() as scratch,
    ):
        write_files(scratch, {"a.txt": "2"})
        write("out/a.txt", "mine")
    write("out/a.txt", "1")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        killing(patch, 1)
        publish({"index.json": "2", "a.txt": "2"})
    write("out/a.txt", "mine")
    finish_pending(Path("out"))
    assert content("out")["harness-backup-1/a.txt"] == b"mine"


def test_a_record_reaches_no_file_outside_its_folder():
    write("mine.txt", "mine")
    write("out/index.json", json.dumps({"format": 1, "files": ["../mine.txt"]}))
    publish({"index.json": "new"})
    assert Path("mine.txt").read_text() == "mine"


def test_a_run_refuses_any_edited_file_before_it_reads_the_data(cli, caplog):
    source = plugin("mine.py", "@feature\ndef mine(signal):\n    return 0.0")
    for _ in range(2):
        run_features(table(60, 2), plugins=source, repeats=1, out="run")
    assert not caplog.text
    for name in ("study.toml", "plugins/mine.py", "features.csv", "run.json", "figures/roc.svg"):
        before = Path("run", name).read_bytes()
        edit(f"run/{name}")
        done = cli("run", *NO_CLASSIFIERS, "absent.csv", "--out", "run")
        assert (done.status, f"{name} changed since" in done.err) == (2, True)
        Path("run", name).write_bytes(before)
    edit("run/report.md")
    assert "report.md changed since" in cli("report", "run").err


def test_a_run_refuses_a_users_file_of_a_figures_name_before_it_reads_the_data(
    demo_run, detect_run
):
    drawn = {path.name for run in (demo_run, detect_run) for path in (run / "figures").iterdir()}
    assert {"roc.svg", "detection.svg"} <= drawn
    for name in (*drawn, "means_2.svg"):
        mine = write(f"run/figures/{name}", "mine")
        with refused("output_in_use", match=f"did not write figures/{name}"):
            run_features("absent.csv", out="run")
        mine.unlink()
    mine = write("run/figures/means_by_ward.svg", "mine")
    run_features(table(60, 2), repeats=1, out="run")
    assert mine.read_text() == "mine"


def test_extract_keeps_a_column_that_the_user_added(cli, recordings):
    def extract(data=recordings):
        return cli("extract", data, "--features", "rms", "--jobs", "1", "--out", "v.csv")

    assert extract().status == extract().status == 0
    mine = Path("v.csv").read_text().replace("patient", "person")
    Path("v.csv").write_text(mine)
    assert "v.csv changed since" in extract("absent").err
    Path(".v.csv.harness-checksums").unlink()  # as release 0.4 left it
    assert extract().status == 0
    assert Path("harness-backup-1/v.csv").read_text() == mine


def test_export_calibrate_select_and_detect_refuse_edited_files(cli, detect_run, stream_export):
    shutil.copytree(stream_export, "device")
    sound = wav("a.wav", whistling(4, [(1, 2)]))
    harness.detect("device", sound, out="found")
    harness.select(detect_run, out="choice")
    for file, command in (
        ("device/port/board.ld", ["export", detect_run]),
        ("device/detector.json", ["calibrate", stream_export, sound, "--false-alarms", "9"]),
        ("found/recordings.csv", ["detect", stream_export, sound]),
        ("choice/detectors.csv", ["select", detect_run]),
    ):
        edit(file)
        folder, _, name = file.partition("/")
        before = content(folder)
        done = cli(*command, "--out", folder)
        assert (done.status, name in done.err, content(folder) == before) == (2, True, True)


def test_a_folder_without_checksums_loses_nothing_and_is_then_silent(caplog):
    shutil.copytree(ROOT / "tests/fixtures/release_0_3/events/run", "run")
    edit("run/features.csv")
    before = content("run")
    for _ in range(2):
        run_features(table(60, 2), repeats=1, out="run")
    after = content("run")
    for name, text in before.items():
        assert text in (after.get(name), after.get(f"harness-backup-1/{name}")), name
    assert caplog.text.count("harness-backup") == 1


@pytest.mark.parametrize("given", ["device", "device/detector.json"])
def test_detect_uses_the_new_model_after_an_export_was_killed(stream_export, monkeypatch, given):
    shutil.copytree(stream_export, "device")
    record = json.loads(Path("device/detector.json").read_text())
    files = {"detector.json": json.dumps(record | {"classes": ["no", "new"]}), "README.md": "new"}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        killing(patch, 1)
        with Output(Path("device"), "detector.json").writing() as scratch:
            write_files(scratch, files)
    assert harness.load_detector(given).classes == ["no", "new"]


@pytest.mark.slow
def test_room_noise_stays_in_no_temporary_folder(recordings, tmp_path):
    wav("room/a.wav"), Path("temporary").mkdir()
    environment = dict.fromkeys(("TMPDIR", "TEMP"), str(tmp_path / "temporary"))
    environment["HARNESS_CACHE"] = str(write("no_folder", "").absolute())
    arguments = "--features rms --classifiers none --repeats 2 --noise room --out run"
    command = [sys.executable, "-m", "harness", "run", recordings, *arguments.split()]
    subprocess.run(command, env=os.environ | environment, check=True)
    assert "room noise 0 dB" in Path("run/stress.csv").read_text()
    assert not list(Path("temporary").rglob("*.wav"))
