import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import harness
from support import NO_CLASSIFIERS, run_features, table, write


def test_help_loads_no_numerical_library():
    code = "import sys, harness.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_exists():
    assert all(callable(getattr(harness, name)) for name in harness.__all__)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["run", "nowhere"], "nowhere: no such file"),
        (["run", "."], "no labelled events"),
        (["run", "--features", "tonality"], "Did you mean"),
        (["run", "--study", "asthma"], "wheeze"),
        (["run", "--target", "z80"], "cortex-m4f"),
        (["run", "--plugin", "absent.py"], "absent.py"),
        (["run", "--channel", "0"], "--channel is 0"),
        (["list", "things"], "features, classifiers"),
        (["report", "."], "run.json"),
        (["extract", "--out", "t.txt"], ".parquet"),
        (["new", "feature", "rms"], "taken"),
    ],
)
def test_bad_usage_has_status_2_and_one_message(cli, arguments, text):
    done = cli(*arguments)
    assert (done.status, done.err.count("Error")) == (2, 1)
    assert text in done.err


def test_run_writes_a_dated_folder_and_prints_the_ranking(cli):
    table().to_csv("t.csv", index=False)
    done = cli("run", *NO_CLASSIFIERS, "t.csv", "--metric", "effect", "--repeats", "2")
    (folder,) = Path("reports").iterdir()
    features = pd.read_csv(folder / "features.csv")
    assert list(features)[:9] == [
        "rank",
        "feature",
        "auc",
        "f1",
        "mcc",
        "effect_size",
        "p_value",
        "time_us",
        "auc_matched",
    ]
    assert features["effect_size"].is_monotonic_decreasing
    assert (
        pd.read_csv(folder / "combinations.csv").query("size == 3")["auc"].is_monotonic_decreasing
    )
    assert (done.status, "x4" in done.out, "Fitting" in done.err, "Fitting" in done.out) == (
        0,
        True,
        True,
        False,
    )


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_an_extracted_table_gives_the_scores_of_its_audio(cli, recordings, name):
    assert cli("extract", recordings, "--features", "lpc", "--out", name).status == 0
    audio, ready = (
        run_features(data, features=f, repeats=2, max_size=1)
        for data, f in ((recordings, "lpc"), (name, None))
    )
    columns = ["feature", "auc", "mcc", "effect_size", "auc_matched"]
    pd.testing.assert_frame_equal(ready.features[columns], audio.features[columns])
    assert list(ready.values["patient"]) == list(audio.values["patient"])


def test_extract_spares_a_file_of_the_user(cli, recordings):
    assert cli("extract", recordings, "--out", write("mine.csv", "a,b")).status == 2
    assert Path("mine.csv").read_text() == "a,b"


def test_inspect_counts_what_it_understood(cli, recordings):
    out = cli("inspect", recordings).out
    assert "32 events, 8 recordings, 8 patients" in out
    assert "8000 Hz" in out
