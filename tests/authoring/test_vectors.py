import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import harness
from harness.extraction import extract
from support import plugin, run_features, table, write


def vectors(seed, events=900):
    """`mfcc` separates only as a whole, `lpc` by one output, and `lbp` is noise."""
    data, rng = table(events, 5, seed), np.random.default_rng(50 + seed)
    wheeze = (data["label"] == "wheeze").to_numpy()[:, None]
    shifts = {"mfcc": np.full(13, 0.5), "lpc": np.eye(8)[2] * 1.2, "lbp": np.zeros(59)}
    for name, shift in shifts.items():
        columns = [f"{name}_{n + 1}" for n in range(len(shift))]
        data = data.join(
            pd.DataFrame(
                rng.standard_normal((events, len(shift))) + wheeze * shift, columns=columns
            )
        )
    return data


def test_families_are_scored_whole_and_by_their_best_output():
    train, test = vectors(0), vectors(1)
    results = run_features(train, test=test, max_size=1, out="run")
    found, names = results.tables["families"].set_index("family"), list(train.filter(like="mfcc"))
    model = make_pipeline(StandardScaler(), LogisticRegression(C=3 / 13)).fit(
        train[names], train["label"]
    )
    assert found.loc["mfcc", "auc"] == pytest.approx(
        roc_auc_score(test["label"], model.decision_function(test[names])), abs=1e-4
    )
    assert found.loc["lpc", "best_auc"] == pytest.approx(
        roc_auc_score(test["label"], test["lpc_3"])
    )
    assert list(found.index) == ["mfcc", "lpc", "lbp"]
    for name in ("auc", "best_auc"):
        assert found.loc["lbp", f"{name}_low"] < 0.5 < found.loc["lbp", f"{name}_high"]
    assert "## Vectors" in Path("run/report.md").read_text()


def test_compare_says_what_a_vector_adds(cli):
    vectors(0).to_csv("t.csv", index=False)
    useful, noise = (
        json.loads(
            cli("compare", name, "t.csv", "--features", "x*", "--repeats", "8", "--json").out
        )
        for name in ("mfcc", "lbp")
    )
    assert useful["together"]["versus"]["low"] > 0 > useful["tuned"]["versus"]["high"]
    assert useful["together"]["added"]["low"] > 0 > noise["together"]["added"]["low"]
    assert noise["tuned"]["mcc_low"] < 0 < noise["tuned"]["mcc_high"]


ENCODER = """
    import functools
    @functools.cache
    def model():
        with open(os.environ["CALLS"], "a") as log:
            log.write(f"load{os.getpid()} ")
        time.sleep(1.5)
        return 3
    @feature(outputs=5, embedding=True, batch=4)
    def encoder(signals):
        model()
        with open(os.environ["CALLS"], "a") as log:
            log.write(f"{len(signals)} ")
        if any(one.samples[20] > 0.4 for one in signals):
            raise ValueError("a bad event")
        return [np.percentile(np.abs(one.samples), [10, 30, 50, 70, 90]) for one in signals]
"""


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 1e12])
def test_a_model_loads_once_in_as_many_workers_as_fit_and_a_bad_event_costs_one_value(
    recordings, monkeypatch, empty_cache, room
):
    monkeypatch.setenv("CALLS", str(Path("calls").absolute()))
    monkeypatch.setattr(extract, "available_memory", lambda: room)
    first = harness.feature(name="first")(lambda signal: signal.samples[20])
    options = {
        "plugins": [plugin("p.py", ENCODER), first],
        "repeats": 2,
        "time_limit": 0.5,
        "study": write("plain.toml", 'preprocess = [{ step = "normalise" }]'),
        "jobs": 2,
    }
    results = run_features(recordings, features="encoder,first", **options)
    calls, values = Path("calls").read_text().split(), results.values
    loads = [one for one in calls if one.startswith("load")]
    assert len(loads) == len(set(loads)) == (2 if room else 1)
    assert max(int(one) for one in calls if one.isdigit()) == 4
    assert values["encoder_1"].isna().tolist() == (values["first"] > 0.4).tolist()
    assert 0 < values["encoder_1"].isna().sum() < 16
    assert list(results.features["feature"]) == ["first"]
    (row,) = results.tables["families"].to_dict("records")
    assert (row["outputs"], np.isnan(row["best_auc"])) == (5, True)
    assert row["auc"] > 0.7
    assert not row["time_us"] > 1e5


@pytest.mark.slow
def test_an_embedding_is_compared_as_a_whole(cli, recordings, monkeypatch):
    monkeypatch.setenv("CALLS", "calls")
    path = plugin("p.py", ENCODER.replace("1.5", "0"))
    done = cli(
        "compare",
        "encoder",
        recordings,
        "--plugin",
        path,
        "--features",
        "rms,lpc_1",
        "--repeats",
        "3",
    )
    assert (done.status, "As a whole, encoder" in done.out, "Rank" in done.out) == (0, True, False)


@pytest.mark.slow
def test_check_finds_values_that_depend_on_the_batch(cli):
    path = plugin(
        "p.py",
        """
        @feature(batch=8)
        def fair(signals):
            return [one.samples.std() for one in signals]
        @feature(batch=8)
        def padded(signals):
            longest = max(len(one.samples) for one in signals)
            return [np.sum(one.samples**2) / longest for one in signals]
        """,
    )
    out = cli("check", path).out
    assert ("fair: passed" in out, "padded: FAILED" in out, "in a batch than alone" in out) == (
        True,
    ) * 3
