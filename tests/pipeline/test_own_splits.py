"""`cv=` and `--split-by`."""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn import model_selection
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, PredefinedSplit

import harness
from harness.pipeline.stored.reopen import reopen
from support import NO_CLASSIFIERS, messages, refused, run_features, table

QUICK = {"max_size": 1}


def sides(results, side, column="patient"):
    rows = results.tables["splits"].query(f"side == '{side}'")
    return [set(part[column]) for _, part in rows.groupby("split")]


def assert_apart(results):
    for trained, tested in zip(sides(results, "train"), sides(results, "test"), strict=True):
        assert trained
        assert not trained & tested


@pytest.mark.parametrize(
    "splitter",
    [
        GroupKFold(4),
        model_selection.GroupShuffleSplit(3, random_state=1),
        model_selection.StratifiedGroupKFold(3),
        LeaveOneGroupOut(),
    ],
)
def test_the_splits_are_the_splitters(splitter):
    data = table().sample(frac=1, random_state=0)
    results = run_features(data, cv=splitter, **QUICK)
    drawn = splitter.split(data, data["label"], data["patient"])
    expected = [set(data["patient"].iloc[test]) for _, test in drawn]
    assert sides(results, "test") == expected
    for _, rows in results.predictions.groupby("model", observed=True):
        assert [set(part["patient"]) for _, part in rows.groupby("split")] == expected
    assert not messages(results, "patient_overlap")


def test_a_splitter_gets_the_rows_in_the_order_of_the_input():
    data = table().sample(frac=1, random_state=0).reset_index(drop=True)
    folds = np.where(data["patient"] < "p06", 0, -1)
    results = run_features(data, cv=PredefinedSplit(folds), **QUICK)
    assert sides(results, "test") == [{f"p0{number}" for number in range(6)}]


def test_a_patient_on_both_sides_leaves_the_training_side():
    data = table(250).sort_values("patient")
    results = run_features(data, cv=KFold(4), **QUICK)
    assert_apart(results)
    assert sum(map(len, sides(results, "test", "event"))) == 250
    assert "taken off its training set" in messages(results, "patient_overlap")


def test_test_sides_of_one_class_are_joined_and_noise_stays_at_chance():
    data = table(480).assign(label=lambda t: np.where(t.index % 24 % 3, "normal", "wheeze"))
    data[["x1", "x2", "x3", "x4"]] = np.random.default_rng(1).standard_normal((480, 4))
    results = run_features(data, cv=LeaveOneGroupOut(), **QUICK)
    assert_apart(results)
    assert sum(map(len, sides(results, "test"))) == 24
    assert "24 became 8" in messages(results, "splits")
    assert not results.recommended["size"]


@pytest.mark.slow
def test_a_splitter_replaces_a_studys_folds():
    data = table(classes=("mild", "moderate", "severe"))
    results = harness.run(data, study="severity", cv=GroupKFold(3), classifiers="lda")
    assert results.info["classifiers"]["folds"] == 3
    assert results.classifiers["gain"].notna().all()


def with_devices():
    data = table(480)
    devices = np.array(["a", "b", "c"])[data.index % 24 // 8]
    devices[0] = "b"
    return data.assign(device=np.where(data.index == 1, None, devices))


def test_each_value_of_a_column_is_left_out(cli):
    with_devices().to_csv("data.csv", index=False)
    ran = cli(
        "run", *NO_CLASSIFIERS, "data.csv", "--split-by", "Device", "--max-size", 1, "--out", "run"
    )
    assert "3 unseen values of 'Device'" in ran.out
    results = harness.open_results("run")
    assert_apart(results)
    devices = results.values["meta_device"].fillna("")
    assert [set(devices.iloc[list(rows)]) for rows in sides(results, "test", "row")] == [
        {"a"},
        {"b"},
        {"c"},
    ]
    assert list(results.tables["sources"]["source"]) == ["a", "b", "c"]
    assert "2 with a, 1 with b" in messages(results, "patient_overlap")
    assert "1 row without a value" in messages(results, "untested_source")


@pytest.mark.parametrize("options", [{"cv": GroupKFold(3, shuffle=True)}, {"split_by": "device"}])
def test_later_commands_get_the_same_splits(options):
    results = run_features(with_devices(), out="run", **options, **QUICK)
    splits = reopen(Path("run")).splits.problem.splits
    assert [set(split.train) for split in splits] == sides(results, "train", "row")
    assert [set(split.test) for split in splits] == sides(results, "test", "row")


@pytest.mark.slow
def test_select_export_and_errors_use_the_stored_splits(recordings, cli):
    splitter = GroupKFold(4, shuffle=True)
    results = run_features(recordings, features="rms,kurtosis", cv=splitter, out="run", **QUICK)
    assert "4 splits came from GroupKFold(" in Path("run/report.md").read_text(encoding="utf-8")
    selected = json.loads(cli("select", "run", "--json").out)
    assert selected["recommended"]["splits"] == 4
    assert selected["recommended"]["mcc"] == pytest.approx(results.recommended["mcc"])
    harness.export("run", ["kurtosis"], "detector")
    expected = json.loads(Path("detector/detector.json").read_text(encoding="utf-8"))["expected"]
    ranked = results.features.set_index("feature")
    assert expected["auc"] == pytest.approx(ranked.loc["kurtosis", "auc"])
    assert harness.errors("run", features="kurtosis").is_file()


@pytest.mark.slow
def test_windows_of_a_recording_are_tested_together(uncut):
    results = harness.run(uncut, study="detect", features="tone_strength", cv=KFold(3))
    assert_apart(results)
    recordings = results.values["recording"]
    for rows in sides(results, "test", "row"):
        assert len(rows) == recordings.isin(recordings.iloc[list(rows)]).sum()


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"cv": 5}, "argument", r"such as GroupKFold\(5\)"),
        ({"cv": GroupKFold(50)}, "bad_splitter", "cannot split 480 rows"),
        ({"cv": KFold(2, shuffle=True, random_state=0)}, "bad_splitter", "split 1 lacks a class"),
        ({"cv": PredefinedSplit([0, 1])}, "bad_splitter", "has 2 rows, and the run 480"),
        ({"cv": GroupKFold(3), "split_by": "device"}, "conflicting_options", None),
        ({"cv": GroupKFold(3), "test": table()}, "conflicting_options", None),
        ({"cv": GroupKFold(3), "validation": "holdout"}, "conflicting_options", None),
        ({"split_by": "devise"}, "unknown_name", "Did you mean device"),
        ({"split_by": "ward"}, "bad_split_column", None),
        ({"split_by": "site"}, "no_source_to_test", "other than 'site'"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(options, kind, cause):
    data = with_devices().assign(ward="north", site=lambda t: t["label"] + " side")
    with refused(kind, match=cause):
        run_features(data, **options)
