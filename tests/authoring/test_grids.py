import json
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import InputError, Signal, feature
from support import RATE, noise, plugin, run_features, tone, write

PROBE = """
    @stage
    def spectrum(signal):
        with open(os.environ["CALLS"], "a") as log:
            log.write("stage\\n")
        return np.abs(np.fft.rfft(signal.samples))
    LOWS = {}
    @feature(grid={{"low": LOWS, "power": [0.5, 1]}})
    def probe(signal, *, low=900, power=1):
        with open(os.environ["CALLS"], "a") as log:
            log.write(f"{{low}}\\n")
        band = spectrum(signal)[low // 2 :][:200] ** power
        return band.max() / band.mean()
"""


def compared(cli, *arguments):
    return json.loads(cli("compare", *arguments, "--repeats", "6", "--json").out)


@pytest.mark.slow
def test_compare_tunes_and_a_wider_grid_computes_only_its_new_points(cli, recordings, monkeypatch):
    monkeypatch.setenv("CALLS", str(Path("calls").absolute()))
    arguments = (
        "probe",
        recordings,
        "--plugin",
        plugin("p.py", PROBE.format([250, 1200])),
        "--features",
        "rms",
    )
    facts = compared(cli, *arguments)
    tuned = facts["tuned"]
    assert (tuned["settings"]["low"], tuned["points"], facts["features"]) == (250, 4, 2)
    assert tuned["choice"].startswith("probe__low_250__power_")
    assert tuned["mcc"] > 0.9 > 0.5 > facts["new"]["mcc"]
    assert [(one["setting"], one["value"]) for one in tuned["by_setting"]] == [
        ("low", 250),
        ("low", 1200),
        ("power", 0.5),
        ("power", 1),
    ]
    calls = Path("calls").read_text().split()
    assert calls.count("stage") < calls.count("250") + calls.count("1200")
    Path("calls").unlink()
    plugin("p.py", PROBE.format([250, 1200, 1400]))
    assert compared(cli, *arguments)["tuned"]["points"] == 6
    calls = Path("calls").read_text().split()
    assert calls.count("1400") >= 2 * 32
    assert "1200" not in calls
    findings = cli("compare", *arguments).out.partition("Findings\n")[2].partition("\n\n")[0]
    marks = {line.split(". ")[1].split()[0]: line.split(". ")[0] for line in findings.splitlines()}
    assert marks["Rank"] == marks["Against"] == marks["Cost:"] == "Default settings"
    assert marks["It"] == marks["Added"] == marks["Its"] == "Tuned settings"


@pytest.mark.slow
def test_two_hundred_points_of_noise_come_out_at_chance(cli):
    path = plugin(
        "p.py",
        """
        @feature(grid={"place": range(200)})
        def luck(signal, *, place=0):
            return float(hash((signal.samples[9], place)) % 10007)
        """,
    )
    tuned = compared(cli, "luck", "--plugin", path, "--features", "tone_strength")["tuned"]
    assert tuned["mcc_low"] < 0 < tuned["mcc_high"]
    assert tuned["auc"] == pytest.approx(0.5, abs=0.05)
    assert tuned["versus"]["high"] < 0


def test_a_point_is_a_feature_by_name_but_not_one_of_all(registry):
    point = "tone_strength__span_0p288__low_200__high_500"
    assert registry.select("feature", [point]) == [point]
    assert len(registry.select("feature", ["tone_strength__*"])) == 48
    assert not [
        name for name in registry.select("feature", ["all", "tone*", "streaming"]) if "__" in name
    ]
    sound = noise() + 0.5 * tone(300)
    expected = registry.get("feature", "tone_strength").function(
        Signal(sound, RATE), span=0.288, low=200, high=500
    )
    assert (
        harness.FeatureExtractor(point, rate=RATE, study=None).transform([sound])[0, 0] == expected
    )


@pytest.mark.slow
def test_a_point_is_exported_if_its_twin_takes_its_settings(recordings):
    taken, untaken = (f"tone_strength__span_0p144__low_{low}__high_700" for low in (150, 200))
    run_features(recordings, features=f"{taken},{untaken},tone_strength", repeats=2, out="run")
    assert harness.export("run", [taken, "tone_strength"], "c")["features"][0] == taken
    assert "1.44e-01f" in Path("c/detector.c").read_text()
    with pytest.raises(InputError, match=r"does not take the settings.*'takes low'"):
        harness.export("run", untaken, "other")


@pytest.mark.slow
def test_check_tries_the_corners(cli):
    path = plugin(
        "p.py",
        """
        @feature(grid={"place": [1, 2, 10**6], "scale": [1, 2]})
        def fragile(signal, *, place=1, scale=1):
            return signal.samples[place] * scale
        """,
    )
    done = cli("check", path)
    assert (done.status, "error: at place=1000000, scale=2, fails on noise" in done.out) == (
        2,
        True,
    )


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"high": [1]}, "keyword argument high="),
        ({"low": 3}, "must be a list"),
        ({"low": [1, 1.0]}, "values that differ"),
        ({"low": range(5000)}, "over the limit"),
    ],
)
def test_a_bad_grid_gets_its_fix(grid, message):
    with pytest.raises(ValueError, match=message):
        feature(name="mine", grid=grid)(lambda signal, low=1: low)


def test_a_set_holds_only_what_names_it(cli, uncut):
    path = write(
        "plugins/features/mine.py",
        "from harness import feature\n@feature\ndef mine(s): return s.samples.std()",
    )
    assert "mine" not in cli("list", "features", "--set", "streaming").out
    results = harness.run(uncut, study="detect", repeats=1, max_size=1)
    assert path.stem in set(results.features["feature"])
    assert np.isfinite(results.features["mcc"]).all()
