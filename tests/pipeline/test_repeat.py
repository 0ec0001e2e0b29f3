"""A run folder, moved with its data to another place, gives the same scores again."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold
from sklearn.svm import SVC

import harness
from harness.plugin.decorators import plugin_of
from harness.plugin.source import source_of
from harness.studies.files import load_study, shipped_studies, study_text
from support import plugin, table, write, write_recordings

CELLS = """
import numpy as np
import harness
from harness.dsp import spectrogram

SIZE = 256
TAPER = np.hanning(64)
power = "not the local of that name"

def strongest(rows):
    return rows.max(axis=1)

@harness.feature(grid={"share": [50, 75]})
def in_a_cell(signal, *, share=75):
    power = spectrogram(signal, size=SIZE, hop=SIZE).power
    return np.percentile(strongest(power), share)

@harness.feature
def with_an_array(signal):
    return np.abs(signal.samples[:64] @ TAPER)

made = []
made.append(harness.feature(name="short")(lambda signal: 1))
"""


@pytest.fixture
def cells():
    """The names of a script that has run."""
    scope = {"__name__": "__main__"}
    path = write("lab/script.py", CELLS).resolve()
    exec(compile(path.read_text(), str(path), "exec"), scope)
    return scope


def repeated(cli, monkeypatch, **inputs):
    """Move the run and the data out of `lab`, which goes, and run the command in the report."""
    report = Path("lab/run/report.md").read_text(encoding="utf-8")
    (command,) = re.findall(r"^    (harness .*)", report, re.M)
    assert str(Path.cwd()) not in report
    shutil.move("lab/run", "a co-author's run")
    data = Path(shutil.move("lab/data", "other disk")).resolve()
    shutil.rmtree("lab")
    monkeypatch.setenv("HARNESS_CACHE", str(Path("empty cache").resolve()))
    monkeypatch.chdir("a co-author's run")
    done = cli(
        *(data / inputs[word] if word in inputs else word for word in shlex.split(command)[1:])
    )
    assert done.status == 0, done.err
    first, again = harness.open_results("."), harness.open_results("repeated")
    assert again.recommended == first.recommended
    columns = ["feature", "auc", "f1", "mcc"]
    pd.testing.assert_frame_equal(again.features[columns], first.features[columns])
    pd.testing.assert_frame_equal(again.predictions, first.predictions)
    return first, again


@pytest.mark.slow
def test_a_run_with_every_kind_of_plugin_is_repeated_elsewhere(cli, monkeypatch, cells):
    manifest = write_recordings(Path("lab/data"), patients=10)
    for folder, scale in (("a", 2), ("b", 3)):  # each has its own helper.py and own.py
        write(f"lab/{folder}/helper.py", f"POWER = {scale}")
        write(f"lab/{folder}/weights/w.txt", "0.5")
        source = f"""
            from pathlib import Path
            from helper import POWER
            WEIGHT = float((Path(__file__).parent / "weights/w.txt").read_text())

            @feature
            def moment_{folder}(signal):
                return WEIGHT * np.mean(np.abs(signal.samples) ** POWER)
            """
        plugin(f"lab/{folder}/own.py", source)
    harness.run(
        manifest,
        study={
            "preprocess": [{"step": "bandpass", "low": 100, "high": 900, "order": 2}],
            "repeats": 3,
        },
        features=["moment_?", "rms", cells["in_a_cell"], cells["with_an_array"]],
        plugins=["lab/a/own.py", "lab/b/own.py"],
        classifiers=[SVC(C=0.3)],
        metric="f1",
        seed=7,
        by="level_db",
        out="lab/run",
    )
    first, again = repeated(cli, monkeypatch, DATA="manifest.csv")
    assert len(first.features) == 5
    assert again.info["data_hash"] == first.info["data_hash"]
    pd.testing.assert_frame_equal(again.tables["subgroups"], first.tables["subgroups"])
    assert [
        re.search(r"\w+(?= is stored)", text)[0] for text in first.info["repeat"]["caveats"]
    ] == [
        "with_an_array",
        "svc",
    ]


@pytest.mark.slow
def test_a_comparison_on_a_test_set_is_repeated_with_its_open_side(cli, monkeypatch):
    Path("lab/data").mkdir(parents=True)
    for name, seed in (("train.csv", 0), ("test.csv", 1)):
        data = table(seed=seed, classes=("quiet", "loud"))
        data.assign(patient=f"s{seed}" + data["patient"]).to_csv(f"lab/data/{name}", index=False)
    harness.compare(
        "x3", "lab/data/train.csv", test="lab/data/test.csv", positive="loud", out="lab/run"
    )
    first, again = repeated(cli, monkeypatch, DATA="train.csv", TEST="test.csv")
    assert again.info["comparison"] == first.info["comparison"]


def test_a_function_is_written_out_with_just_what_it_uses(cells):
    source = source_of(plugin_of(cells["in_a_cell"]))
    assert source.startswith(
        "import harness\nimport numpy as np\nfrom harness.dsp import spectrogram\n"
    )
    assert "SIZE = 256" in source
    assert "def strongest(rows):" in source
    assert "not the local" not in source
    assert source_of(plugin_of(cells["with_an_array"])) is None
    assert source_of(plugin_of(cells["made"][0])) is None
    assert len(cells["made"]) == 1


@pytest.mark.parametrize("name", shipped_studies())
def test_a_study_is_read_back_from_its_text(name):
    assert load_study(write("copy.toml", study_text(load_study(name)))) == load_study(name)


def test_the_users_own_study_file_stays_and_a_splitter_is_owned_up_to():
    write("study.toml", "# mine\nclassifiers = []\nmax_size = 1")
    results = harness.run(table(), study="study.toml", cv=GroupKFold(2), out=".")
    assert Path("study.toml").read_text().startswith("# mine")
    assert "--study as_run/study.toml" in results.info["repeat"]["command"]
    assert load_study("as_run/study.toml") == load_study("study.toml")
    assert "GroupKFold" in results.info["repeat"]["caveats"][0]
