import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness import InputError
from harness.detector.budget import estimate_energy, parse_budget, parse_power
from support import refused, run_features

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
    assert set(found["best"][1]["features"].split("+")) == {"rms", "kurtosis"}
    assert found["best"][1]["mips"] <= 0.5 < found["best"][2]["mips"]
    assert (set(found["selected"]), found["unknown_cost"]) == ({"1", "2"}, 0)
    assert np.all(np.diff([[row["mips"], row["mcc"]] for row in found["front"]], axis=0) > 0)
    assert "Nothing fits" in cli("select", demo_run, "--budget", "time_us=0.001").out
    assert "--target" in cli("select", demo_run, "--budget", "mips=1").err


@pytest.mark.slow
def test_select_and_export_keep_the_runs_metric(cli, recordings):
    options = {"features": "rms,kurtosis,zero_crossing_rate", "repeats": 2, "out": "run"}
    results = run_features(recordings, metric="sprsound_score", **options)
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
    results = run_features(recordings, features=[loud, "lpc_1"], repeats=2, out="run")
    assert results.selected["1"]["features"] == ["loud"]
    found = json.loads(cli("select", "run", "--target", "cortex-m4f", "--json").out)
    assert [row["features"] for row in found["best"]] == ["lpc_1"]
    assert (found["unknown_cost"], found["selected"]["1"]["features"]) == (1, ["lpc_1"])


def test_the_microphone_and_the_duty_cycle_count_in_the_power():
    figures = parse_power(
        "nj_per_cycle=0.5,microphone_uw=600,duty=0.25,idle_uw=100,battery_mwh=120"
    )
    assert estimate_energy(2, figures) == pytest.approx({"estimated_mw": 0.5, "estimated_days": 10})
    with refused("argument", match=r"duty is 25.*duty=0\.25"):
        parse_power("nj_per_cycle=1,duty=25")
    with refused("conflicting_options"):
        parse_power("nj_per_cycle=1,nj_per_instruction=1")


@pytest.mark.slow
def test_a_recommendation_costs_what_its_export_does_and_the_limit_is_exact(cli, uncut):
    harness.run(uncut, study="detect", features="tone_strength,level_flux", repeats=2, out="run")
    chip = {"target": "cortex-m0plus", "input_rate": 16000}
    found = harness.select("run", **chip).facts
    chosen = found["recommended"]
    assert cli("export", "run", *chosen["export_flags"].split(), "--out", "c").status == 0
    cost = json.loads(Path("c/detector.json").read_text())["cost"]
    title = "+".join(chosen["features"])
    rows = [row for row in found["best"] + found["front"] if row["features"] == title]
    for row in (chosen, *rows):
        assert not row["estimate"]
        for name in ("mips", "mhz", "ram_bytes", "flash_bytes"):
            assert row[name] == cost[name]
    exact = {"mhz": cost["mhz"], "ram": cost["ram_bytes"], "flash": cost["flash_bytes"]}
    fitting = harness.select("run", budget=exact, **chip).facts["recommended"]
    assert fitting["features"] == chosen["features"]
    tight = harness.select("run", budget={"ram": cost["ram_bytes"] - 1}, **chip).facts[
        "recommended"
    ]
    assert tight["features"] != chosen["features"]


@pytest.mark.slow
def test_the_report_shows_the_trade_off_and_what_fools_a_detector(cli, detect_run):
    power = "nj_per_cycle=0.1,battery_mwh=600,microphone_uw=200,duty=0.5"
    flags = "--target", "cortex-m4f", "--budget", "mhz=2", "--power", power
    done = cli("select", detect_run, *flags, "--out", "choice")
    facts = json.loads(Path("choice/select.json").read_text())
    table = pd.read_csv("choice/detectors.csv")
    assert set(table["fits"]) == {True, False}
    assert (table["mips"] < table["mhz"]).all()
    np.testing.assert_allclose(table["estimated_mw"], 0.05 * table["mhz"] + 0.1)
    assert facts["budget_mw"] == pytest.approx(0.2)
    figure = Path("choice/figures/trade_off.svg").read_text()
    for text in ("The budget", "Estimated battery days", "Sounds found", "recommended"):
        assert text in figure
    title = "+".join(facts["recommended"]["features"])
    (mixed,) = harness.export(detect_run, title, "c")["backgrounds"]
    shares = table.set_index("features")["alarm_share_under_synthetic voice"]
    assert shares[title] == pytest.approx(mixed["alarm_share"])
    assert f"{mixed['alarm_share']:.1%} under synthetic voice" in done.out
    assert ("background" in [one["kind"] for one in facts["warnings"]]) == (shares[title] > 0.1)
