"""The harness from Python, as a notebook uses it."""

import inspect
import json
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.naive_bayes import GaussianNB

import harness
from support import ROOT, refused, run_features, table, tone, wav, write

EXAMPLE = ROOT / "examples/feature_to_paper.ipynb"


def test_the_example_has_no_outputs():
    cells = nbformat.read(EXAMPLE, as_version=4).cells
    assert [cell for cell in cells if cell.get("outputs") or cell.get("execution_count")] == []


@pytest.mark.slow
def test_the_example_runs_in_a_kernel_and_its_run_has_the_cells_code(monkeypatch, tmp_path):
    launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    write(
        "kernels/ours/kernel.json",
        json.dumps({"argv": launch, "display_name": "", "language": "python"}),
    )
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(EXAMPLE, as_version=4)
    nbclient.NotebookClient(notebook, kernel_name="ours", timeout=300).execute()
    *shown, printed = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    comparison, results, gain, groups = (output.data for output in shown)
    assert "Verdict" in comparison["text/plain"]
    assert "SYNTHETIC DATA" in comparison["text/html"]
    assert "<img" in results["text/html"]
    assert gain["text/plain"].split()[:3] == ["value", "low", "high"]
    assert "prevalence" in groups["text/plain"]
    added = harness.open_results("peak_height_run").info["comparison"]["added"][0]
    assert f"{added['gain']:+.2f} ({added['low']:+.2f} to {added['high']:+.2f})" in printed.text
    copy = "peak_height_run/plugins/peak_height_feature.py"
    assert "BAND = (200, 1200)" in Path(copy).read_text()
    again = harness.FeatureExtractor("peak_height", plugins=copy).transform(
        harness.load().events[:3]
    )
    assert np.isin(
        again.round(6), harness.open_results("peak_height_run").values["peak_height"].round(6)
    ).all()


def test_results_show_the_answer_and_users_text_stays_text():
    results = run_features(table().rename(columns={"x4": "<b>$x$"}), repeats=2, max_size=1)
    score = "an MCC of {mcc:.2f} (95% interval {mcc_low:.2f} to {mcc_high:.2f})".format(
        **results.recommended
    )
    assert f"Use <b>$x$. Features chosen this way have {score}" in repr(results)
    page = results._repr_html_()
    assert f"Use &lt;b&gt;$x$. Features chosen this way have {score}" in page
    assert not any(tag in page for tag in ("<b>", "<script", "<style"))


@pytest.mark.parametrize("run", ["format_1", "format_2", "release_0_3/events"])
def test_a_released_run_shows_itself(run):
    results = harness.open_results(ROOT / "tests/fixtures" / run / "run")
    assert results.selected["1"]["features"][0] in repr(results)
    assert "The answer" in results._repr_html_()


def test_a_comparison_and_its_run_folder_have_one_score_for_each_thing(cli):
    data = table(400)
    data.to_csv("t.csv", index=False)
    printed = json.loads(cli("compare", "x2", "t.csv", "--repeats", "4", "--json").out)
    found = harness.compare("x2", "t.csv", repeats=4, out="run")
    assert found.facts | {"run": None} == printed | {"run": None}
    results = harness.open_results("run")
    row = results.features.set_index("feature").loc["x2"]
    for name in ("rank", "mcc", "auc", "q_value"):
        assert row[name] == pytest.approx(printed["new"][name])
    for gain, model, versus in (
        (printed["versus"], "new", "best_known"),
        (printed["added"][1], "known_pair+new", "known_pair"),
    ):
        scored = results.score(model=model, versus=versus).iloc[0]
        assert list(scored[:3]) == pytest.approx([gain["gain"], gain["low"], gain["high"]])
        assert (gain["patients_needed"] is not None) == (gain["low"] <= 0 <= gain["high"])
    needed = printed["added"][0]["patients_needed"]
    assert needed > 24
    assert f"about {needed:,} patients in all" in repr(found)
    report = Path("run/report.md").read_text(encoding="utf-8")
    assert report.partition("\n## ")[2].startswith("Verdict")
    assert "**x2**" in report
    for name in ("answer", "roc", "boxes"):
        assert "New: x2" in Path(f"run/figures/{name}.svg").read_text(encoding="utf-8")
    assert cli("report", "run").status == 0
    assert Path("run/report.md").read_text(encoding="utf-8") == report


@pytest.mark.slow
def test_an_estimator_is_compared_and_stands_out_in_its_run():
    found = harness.compare(GaussianNB(), table(), repeats=2, out="run")
    rows = found.results.classifiers.query("classifier == 'gaussian_nb'")
    assert [row["mcc"] for row in found.facts["rows"]] == pytest.approx(list(rows["mcc"]))
    assert "**gaussian_nb**" in Path("run/report.md").read_text(encoding="utf-8")


def test_select_takes_results_and_a_budget_as_a_dict(cli, demo_run):
    printed = json.loads(cli("select", demo_run, "--budget", "time_us=120", "--json").out)
    found = harness.select(harness.open_results(demo_run), budget={"time_us": 120})
    assert found.facts == printed
    assert "budget: time_us 120" in found._repr_html_()


@pytest.mark.slow
def test_export_and_errors_take_results_that_were_never_written(recordings):
    options = {"features": "rms,zero_crossing_rate", "repeats": 2}
    results = run_features(recordings, **options)
    run_features(recordings, **options, out="run")
    records = [harness.export(run, "rms", f"c{n}") for n, run in enumerate((results, "run"))]
    assert records[0] == records[1]
    assert harness.errors(results).read_text("utf-8") == harness.errors("run").read_text("utf-8")
    assert harness.errors(harness.open_results("run")) == Path("run/errors.html")


def test_a_study_as_a_dict_is_the_same_as_its_file():
    data = table(classes=("a", "b", "c"))
    path = write("custom.toml", 'positive = ["c"]\nrepeats = 2\nmax_size = 1')
    results = run_features(data, study={"positive": ["c"], "repeats": 2, "max_size": 1})
    assert list(results.info["classes"]) == ["a or b", "c"]
    assert results.info["study"] == run_features(data, study=path).info["study"]
    with refused("unknown_name", nearest=["positive"]):
        run_features(data, study={"positiv": ["c"]})
    with refused("argument", name="repeats"):
        run_features(data, study={"repeats": None})


def test_the_extractor_takes_a_column_of_paths_from_a_column_transformer():
    paths = [str(wav("a.wav", 0.5 * tone(400))), wav("b.wav", 0.25 * tone(400))]
    frame = pd.DataFrame({"path": paths, "age": [3, 4]})
    extractor = harness.FeatureExtractor("rms", study={})
    columns = ColumnTransformer([("sound", extractor, ["path"])], remainder="passthrough")
    matrix = columns.set_output(transform="pandas").fit_transform(frame)
    assert list(matrix["sound__rms"]) == pytest.approx([0.5 / 2**0.5, 0.25 / 2**0.5], rel=1e-3)
    with refused("bad_samples"):
        extractor.transform(frame)


def calls(run):
    detector = ROOT / "reports/detector"
    return [
        (harness.run, {"data": table()}),
        (harness.compare, {"feature_or_classifier": "x1", "data": table()}),
        (harness.select, {"folder": run}),
        (harness.diff, {"a": run, "b": run}),
        (harness.export, {"folder": run, "out": "c"}),
        (harness.errors, {"folder": run}),
        (harness.detect, {"detector": detector, "audio": "a.wav"}),
        (
            harness.calibrate,
            {"detector": detector, "audio": "a.wav", "false_alarms": 1, "out": "c"},
        ),
        (harness.load, {}),
        (harness.load_detector, {"path": detector}),
        (harness.open_results, {"folder": run}),
        (harness.open_results(run).score, {}),
        (harness.load_detector(detector).stream, {"rate": 8000}),
    ]


@pytest.mark.parametrize("wrong", [object(), [object()]], ids=["thing", "list"])
def test_every_wrong_argument_is_an_input_error(demo_run, wrong):
    for function, arguments in calls(demo_run):
        for name in [*inspect.signature(function).parameters, "no_such_keyword"]:
            with refused("argument"):
                function(**arguments | {name: wrong})
    for name in harness.FeatureExtractor().get_params():
        with refused("argument", "FeatureExtractor", name=name):
            harness.FeatureExtractor(**{name: wrong}).fit([])


def test_a_wrong_argument_is_named_with_its_fix_and_numpys_numbers_are_right():
    with refused("argument", "run", name="repeats", match="repeats is 'ten'.*integer"):
        run_features(table(), repeats="ten")
    with refused("argument", name="metrc", nearest=["metric", "match"]):
        run_features(table(), metrc="auc")
    data = table(classes=(0, 1))
    results = run_features(
        data, positive=1, repeats=np.int64(2), max_size=1, strict=np.False_, out="run"
    )
    assert list(results.info["classes"]) == ["0", "1"]
