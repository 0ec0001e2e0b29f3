import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.results import folder
from harness.support import files
from support import ROOT, refused, run_features, table, wav, whistling, write

FORMAT_1, FORMAT_2 = (ROOT / f"tests/fixtures/format_{number}" for number in (1, 2))
RELEASE_0_3 = ROOT / "tests/fixtures/release_0_3"


@pytest.fixture(scope="module")
def results():
    return run_features(table().rename(columns={"x1": "=1+1", "x2": "NA", "x3": "007"}), repeats=2)


def content(path):
    return {name: (path / name).read_bytes() for name in files.files_below(path)}


def test_results_come_back_as_they_were(results):
    folder.write_results(results, Path("run"), {})
    opened = harness.open_results("run")
    assert opened.info == results.info
    for name, expected in results.tables.items():
        pd.testing.assert_frame_equal(
            opened.tables[name], expected, check_dtype=False, check_index_type=False
        )


@pytest.mark.slow
def test_a_stored_run_without_pairs_gives_its_report_again(cli, recordings):
    harness.run(
        recordings, features="rms,kurtosis", classifiers="lda", max_size=1, repeats=2, out="run"
    )
    written = Path("run/report.md").read_text(encoding="utf-8")
    Path("run/report.md").unlink()
    assert cli("report", "run").status == cli("select", "run").status == 0
    assert Path("run/report.md").read_text(encoding="utf-8") == written


def test_a_format_1_folder_opens_whole_and_serves_every_command(cli):
    results = harness.open_results(FORMAT_1 / "run")
    stored = json.loads((FORMAT_1 / "run/run.json").read_text(encoding="utf-8"))
    assert {name: len(table) for name, table in results.tables.items()} == {
        name: layout["rows"] for name, layout in stored["tables"].items()
    }
    assert (results.info["events"], results.selected) == (425, stored["selected"])
    assert list(harness.load(FORMAT_1 / "run/values.parquet").values) == list(stored["functions"])
    shutil.copytree(FORMAT_1 / "run", "run")
    assert (
        cli("report", "run").status == cli("select", "run", "--budget", "time_us=1e6").status == 0
    )
    data = harness.load()
    assert (
        harness.load_detector(FORMAT_1).predict(data.events[:60]) == data.labels[:60]
    ).mean() > 0.6


@pytest.mark.parametrize("name", ["features.csv", "values.parquet", "run.json"])
def test_a_damaged_folder_names_the_file(results, name):
    folder.write_results(results, Path("run"), {})
    Path("run", name).write_bytes(Path("run", name).read_bytes()[:600])
    with refused("damaged_run", match=name):
        harness.open_results("run")


def test_a_newer_format_asks_for_an_upgrade():
    with refused("newer_format"):
        harness.open_results(write("run/run.json", '{"format": 2}').parent)


def test_only_the_harness_own_files_are_replaced(results):
    write("run/notes.txt", "mine")
    folder.write_results(results, Path("run"), {"old.md": "x"})
    folder.write_results(results, Path("run"), {})
    assert (Path("run/notes.txt").read_text(), Path("run/old.md").exists()) == ("mine", False)
    write("other/report.md", "mine")
    with refused("output_in_use", match=r"report\.md"):
        run_features(table(), out="other")
    assert content(Path("other")) == {"report.md": b"mine"}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_an_interrupted_write_leaves_the_earlier_run(results, monkeypatch, fault):
    def fail(*_):
        raise fault

    folder.write_results(results, Path("run"), {"report.md": "old"})
    before = content(Path("run"))
    monkeypatch.setattr(folder, "write_json", fail)
    with pytest.raises(type(fault)):
        folder.write_results(results, Path("run"), {"report.md": "new"})
    assert content(Path("run")) == before


def test_a_move_that_release_0_4_left_unfinished_is_finished_on_opening(results):
    folder.write_results(results, Path("run"), {"report.md": "old"})
    folder.write_results(results, Path("run/.harness-ready"), {"report.md": "new"})
    for checksums in Path("run").rglob("*.harness-checksums"):
        checksums.unlink()
    Path("run/.harness-ready/features.csv").replace("run/features.csv")
    harness.open_results("run")
    assert Path("run/report.md").read_text() == "new"


def test_a_stored_run_of_windows_and_its_detector_serve_every_command(cli):
    stored = json.loads((FORMAT_2 / "run/run.json").read_text(encoding="utf-8"))
    results = harness.open_results(shutil.copytree(FORMAT_2 / "run", "run"))
    assert {name: len(table) for name, table in results.tables.items()} == {
        name: layout["rows"] for name, layout in stored["tables"].items()
    }
    assert results.selected == stored["selected"]
    assert cli("report", "run").status == cli("select", "run").status == 0
    then = json.loads((FORMAT_2 / "detector.json").read_text(encoding="utf-8"))
    now = harness.export("run", then["features"], "again")
    assert now["weights"] == pytest.approx(then["weights"], rel=1e-3)
    _, intervals = harness.detect(FORMAT_2, wav("a.wav", whistling(6, [(2, 2.7)])))
    assert intervals[["start", "end"]].to_numpy().tolist() == [pytest.approx([2, 2.7], abs=0.35)]


@pytest.mark.parametrize("kind", ["events", "windows"])
def test_a_run_of_release_0_3_opens_whole_and_keeps_its_splits(cli, kind):
    stored = json.loads((RELEASE_0_3 / kind / "run/run.json").read_text(encoding="utf-8"))
    results = harness.open_results(shutil.copytree(RELEASE_0_3 / kind / "run", "run"))
    assert {name: len(table) for name, table in results.tables.items()} == {
        name: layout["rows"] for name, layout in stored["tables"].items()
    }
    assert results.recommended == stored["recommended"]
    assert (
        cli("report", "run").status
        == cli("select", "run").status
        == cli("errors", "run").status
        == 0
    )
    report = Path("run/report.md").read_text()
    assert ("Chosen most often" in report, "both ways" in report) == (True, False)
    then = json.loads((RELEASE_0_3 / kind / "detector.json").read_text(encoding="utf-8"))
    now = harness.export("run", out="again")
    assert (now["features"], now["weights"]) == (then["features"], pytest.approx(then["weights"]))
    for score in ("mcc", "auc", "mcc_sd"):
        assert now["expected"][score] == pytest.approx(then["expected"][score])


def test_a_run_of_release_0_4_opens_whole_and_serves_every_command(cli):
    release = ROOT / "tests/fixtures/release_0_4"
    stored = json.loads((release / "run/run.json").read_text(encoding="utf-8"))
    results = harness.open_results(shutil.copytree(release / "run", "run"))
    assert {name: len(table) for name, table in results.tables.items()} == {
        name: layout["rows"] for name, layout in stored["tables"].items()
    }
    assert results.recommended == stored["recommended"]
    assert results.score().iloc[0]["value"] == pytest.approx(stored["recommended"]["mcc"])
    for command in (["report"], ["select"], ["errors"], ["diff", "run"]):
        assert cli(*command, "run").status == 0
    then, now = harness.load_detector(release), harness.export("run", out="again")
    events = harness.load().events[:20]
    assert now["features"] == list(then.features)
    assert harness.load_detector("again").decision_function(events) == pytest.approx(
        then.decision_function(events)
    )
