import json

import numpy as np
import pytest

import harness
from harness import InputError
from harness.detector.budget import estimate_energy, parse_budget

pytest.importorskip("harness.device.emulator")


@pytest.mark.slow
def test_select_gives_the_best_that_fits_or_the_nearest(cli, demo_run):
    def select(budget):
        return json.loads(
            cli("select", demo_run, "--target", "cortex-m4f", "--budget", budget, "--json").out
        )

    found = select("mips=0.5,ram=32k")
    assert [(row["size"], row["fits"]) for row in found["best"]] == [
        (1, True),
        (2, True),
        (3, False),
    ]
    assert set(found["best"][1]["features"].split("+")) == {"rms", "zero_crossing_rate"}
    assert (set(found["selected"]), found["unknown_cost"]) == ({"1", "2"}, 0)
    assert np.all(np.diff([[row["mips"], row["mcc"]] for row in found["front"]], axis=0) > 0)
    assert "Nothing fits" in cli("select", demo_run, "--budget", "time_us=0.001").out
    assert "--target" in cli("select", demo_run, "--budget", "mips=1").err


@pytest.mark.slow
def test_select_and_export_keep_the_runs_metric(cli, recordings):
    options = {"features": "rms,kurtosis,zero_crossing_rate", "repeats": 2, "out": "run"}
    results = harness.run(recordings, metric="sprsound_score", **options)
    found = json.loads(cli("select", "run", "--json").out)
    scores = results.features.set_index("feature")["sprsound_score"]
    single = found["best"][0]
    assert single["sprsound_score"] == pytest.approx(scores[single["features"]])
    assert "an SPRSound score of" in cli("export", "run", "--features", "rms", "--out", "c").out


def test_budgets_and_estimates():
    assert parse_budget("mips=2, RAM=32k,flash=1MB") == {
        "mips": 2,
        "ram_bytes": 32768,
        "flash_bytes": 2**20,
    }
    for text in ("mips=2k", "rom=1", "mips", "mips=0", "mips=1,mips=2"):
        with pytest.raises(InputError, match="mips=2,ram=32k"):
            parse_budget(text)
    figures = {"nj_per_instruction": 0.25, "battery_mwh": 240, "idle_uw": 500}
    assert estimate_energy(2, figures) == {"estimated_mw": 1, "estimated_days": 10}


def test_a_feature_of_unknown_cost_is_left_out_of_the_choice(cli, recordings):
    loud = harness.feature(name="loud")(lambda signal: signal.samples.std())
    results = harness.run(recordings, features=[loud, "lpc_1"], repeats=2, out="run")
    assert results.selected["1"]["features"] == ["loud"]
    found = json.loads(cli("select", "run", "--target", "cortex-m4f", "--json").out)
    assert [row["features"] for row in found["best"]] == ["lpc_1"]
    assert (found["unknown_cost"], found["selected"]["1"]["features"]) == (1, ["lpc_1"])
