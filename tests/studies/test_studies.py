from pathlib import Path

import pytest

import harness
from harness.data.synthetic.demo import demo
from harness.studies.files import load_study, shipped_studies, study_from_record, study_record
from support import messages, plugin, refused, run_features, table, write


@pytest.mark.parametrize(
    ("text", "kind", "fields"),
    [
        ("featurs = []", "unknown_name", {"place": "s.toml", "nearest": ["features"]}),
        ("[validation]\nfold = 3", "unknown_name", {"place": "validation", "nearest": ["folds"]}),
        ('repeats = "many"', "argument", {"place": "s.toml", "name": "repeats"}),
        ('unit = "breath"', "unknown_name", {"valid": ["event", "recording", "window"]}),
        ('preprocess = [{step = "bandpas"}]', "unknown_name", {"nearest": ["bandpass"]}),
        ('preprocess = [{step = "resample", hz = 8000}]', "unknown_name", {"valid": ["rate"]}),
        ('statistics = ["IP"]', "unknown_name", {"name": "IP"}),
        ("[elimination]\nkeep = 3", "argument", {"name": "elimination.group"}),
        ("repeats = ", "malformed", {"place": "s.toml"}),
    ],
)
def test_a_wrong_study_file_gets_the_valid_keys(text, kind, fields):
    with refused(kind, **fields):
        run_features(table(), study=write("s.toml", text))


@pytest.mark.parametrize("name", shipped_studies())
def test_a_study_survives_its_record(name):
    assert study_from_record(study_record(load_study(name)), Path()) == load_study(name)


@pytest.mark.slow
def test_the_severity_study_on_its_demo():
    results = harness.run(study="severity", repeats=3, classifiers="knn_medium", out="run")
    assert results.classifiers.groupby("subset").size().tolist() == [4] * 9
    manova = results.tables["manova"].query(
        "subset == 'all' and group == 'IP' and classes == 'all'"
    )
    assert manova[["unit", "n", "df1"]].to_numpy().tolist() == [
        ["event", 288, 38],
        ["patient", 36, 38],
    ]
    assert manova["p_value"].iloc[0] < 1e-6
    assert "Which classes are confused" in Path("run/report.md").read_text(encoding="utf-8")
    assert Path("run/figures/means_1.svg").is_file()


@pytest.mark.slow
def test_the_diagnosis_study_on_part_of_its_demo():
    data = demo("diagnosis")
    part = harness.Dataset(
        [*data.events[:8], *data.events[28:34], *data.events[-6:]], "part", synthetic=True
    )
    results = harness.run(
        part,
        study="diagnosis",
        repeats=2,
        classifiers="qda,knn_coarse",
        protocol="paper",
        out="run",
    )
    rows = results.classifiers.query("classifier == 'qda' and preprocessing == 'study'").set_index(
        "features"
    )
    assert sorted(rows["n_features"]) == [
        12,
        19,
        25,
        25,
        26,
        31,
        38,
        45,
        57,
        59,
        78,
        85,
        90,
        97,
        116,
    ]
    assert rows[["balanced_accuracy", "paper_balanced_accuracy"]].notna().all().all()
    assert set(results.classifiers["preprocessing"]) == {"study", "without denoising"}
    assert results.tables["elimination"].query("preprocessing == 'study'")[
        "share_of_folds"
    ].sum() == pytest.approx(25)
    assert set(results.classifiers.query("classifier == 'knn_coarse'")["status"]) == {"failed"}
    assert "n_neighbors" in messages(results, "classifier_failed")
    assert "3 for all" in messages(results, "fewer_folds")
    assert "LEAKY" in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_classifier_that_kills_its_worker_costs_only_itself():
    source = plugin("fatal.py", "@classifier\ndef fatal():\n    os._exit(3)")
    results = harness.run(
        table(),
        plugins=source,
        classifiers="fatal,threshold",
        validation="holdout",
        repeats=2,
        max_size=1,
    )
    assert results.classifiers[["classifier", "status"]].to_numpy().tolist() == [
        ["threshold", "ok"],
        ["fatal", "failed"],
    ]
    assert "fatal.py, line" in messages(results, "classifier_failed")
    assert results.tables["confusion"]["events"].sum() == 60
