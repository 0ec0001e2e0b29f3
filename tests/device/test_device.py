import dataclasses
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import InputError
from harness.device import library, toolchain
from harness.device.budget import estimate_energy, parse_budget
from harness.device.cost import device_costs, device_record, set_cost
from harness.device.program import c_string
from harness.device.twins import Twins
from harness.device.verify import trial_events, twin_errors
from harness.extraction.direct import as_signal
from harness.parallel.pool import Pool
from harness.studies.files import load_study
from support import RATE, plugin, wav, write

emulator = pytest.importorskip("harness.device.emulator")
STEPS = load_study("wheeze").preprocess
TWINNED = ["pramono2019", "nabi2019", "nabi2021", "ridges", "transients"]
PEAK = "@feature\ndef last_value(signal):\n    return signal.samples[-1]"
PEAK_IN_C = """
    //@ feature last_value(signal)
    static void hs_last_value(const hs_signal_t *signal, float *out) {{ *out = {}; }}
"""


def assert_twins_agree(registry, events, steps=STEPS, sets=TWINNED):
    twins, plugins = Twins(registry), registry.owners(registry.select("feature", sets))
    errors = twin_errors(twins, plugins, events, steps)
    assert {
        n: errors[n] for p in plugins for n in p.outputs if not errors[n] <= twins.of(p).tolerance
    } == {}


def test_twins_agree_on_synthetic_events_also_where_too_short(registry):
    assert_twins_agree(registry, trial_events((130, 300, 401, 1201, 2048, 4999, 6640, 9001, 16000)))
    assert_twins_agree(
        registry, trial_events(), load_study("severity").preprocess, ["nabi2019", "nabi2021"]
    )


def test_twins_agree_on_real_events(registry, real):
    assert_twins_agree(
        registry,
        [as_signal(e, None, 1).samples for e in harness.load(real / "sprsound").events[::40]],
    )


@pytest.mark.parametrize(
    ("expression", "status", "text"),
    [
        ("signal->samples[signal->count - 1]", 0, "agrees"),
        ("signal->samples[signal->count - 2]", 2, "differs"),
        ("nonsense", 2, "last.c:2"),
    ],
)
def test_check_verifies_an_outside_twin(cli, expression, status, text):
    write("last.c", PEAK_IN_C.format(expression))
    done = cli("check", plugin("last.py", PEAK))
    assert done.status == status
    assert text in done.out


@pytest.mark.parametrize("target", toolchain.TARGETS)
def test_counting_by_block_equals_counting_each_instruction(target):
    source = """void probe(float *x, int n, float *out) {
        volatile char room[1000]; room[0] = room[n] = 1; *out = room[0] - 1;
        for (int i = 0; i < n; i++) *out += x[i] * x[i]; } volatile int probe_unit;"""
    image, single = emulator.Image(toolchain.cross_compile({"probe.c": source}, target), target), []
    outcome = image.run(np.arange(50.0), lambda *_: single.append(1))
    assert outcome.values[0] == 49 * 50 * 99 / 6
    assert sum(outcome.instructions) == pytest.approx(len(single), abs=3)
    assert 1000 <= outcome.stack < 1200


def test_summed_costs_are_near_a_real_build_and_no_twin_is_unknown(registry):
    names, twins = ["tonality_index", "ase_flux", "rms", "kurtosis"], Twins(registry)
    record, failures = device_record(twins, names, STEPS, "cortex-m4f", Pool(2))
    costs, built = device_costs(record, names), set_cost(twins, names[:3], STEPS, "cortex-m4f")
    assert not failures
    for name, margin in (("mips", 0.03), ("ram_bytes", 0.01), ("flash_bytes", 0.15)):
        assert costs[name].of(np.array([[0, 1, 2]])) == pytest.approx(built[name], rel=margin)
    alone = costs["feature_mips"].of(np.arange(4)[:, None])
    assert costs["feature_mips"].of(np.array([[0, 1]])) < 0.7 * (alone[0] + alone[1])
    assert 0.015 < alone[2] < 0.06  # a load and a multiply-add for each of 8,000 samples
    assert np.isnan(alone[3])


def test_the_cheap_ridge_features_fit_in_one_mips(registry):
    names = ["ridge_strength", "ridge_persistence", "ridge_sharpness", "band_flux"]
    for left_out in names:
        assert (
            set_cost(Twins(registry), [n for n in names if n != left_out], STEPS, "cortex-m4f")[
                "mips"
            ]
            < 1
        )


def test_select_gives_the_best_that_fits_or_the_nearest(cli, demo_run):
    def select(budget):
        return json.loads(
            cli("select", demo_run, "--target", "cortex-m4f", "--budget", budget, "--json").out
        )

    found = select("mips=0.6,ram=32k")
    assert [(row["size"], row["fits"]) for row in found["best"]] == [
        (1, True),
        (2, True),
        (3, False),
    ]
    assert set(found["best"][1]["features"].split("+")) == {"rms", "zero_crossing_rate"}
    assert (set(found["selected"]), found["unknown_cost"]) == ({"1", "2"}, 1)
    assert np.all(np.diff([[row["mips"], row["mcc"]] for row in found["front"]], axis=0) > 0)
    assert "Nothing fits" in cli("select", demo_run, "--budget", "time_us=0.001").out
    assert "--target" in cli("select", demo_run, "--budget", "mips=1").err


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(toolchain, "has_device_extra", lambda: False)
    with pytest.raises(InputError, match=r"pip install .*\[device\].*time_us"):
        harness.run(target="cortex-m4f")


def decisions(folder, events, emulated):
    files = library.probe_files(
        {name: Path(folder, name).read_text() for name in ("detector.h", "detector.c")}
    )
    image = emulator.Image(toolchain.cross_compile(files, "cortex-m4f"), "cortex-m4f")
    return toolchain.run_on_host(files, events, 1)[:, 0], [
        image.run(e).values[0] for e in events[::emulated]
    ]


def test_an_export_builds_alone_and_decides_as_python(cli, demo_run):
    assert (
        cli("export", demo_run, "--features", "rms+tonality_index+mfcc_3", "--out", "lib").status
        == 0
    )
    assert "hs_wavelet" not in Path("lib/detector.c").read_text()
    assert "SYNTHETIC" in Path("lib/README.md").read_text()
    sources = list(Path("lib").glob("*.c"))
    subprocess.run(
        [
            *toolchain.host_compiler(),
            *toolchain.STRICT,
            "-pedantic",
            *sources,
            "-o",
            "example",
            "-lm",
        ],
        check=True,
    )
    assert "4 of 4" in subprocess.check_output(["./example"], text=True)
    data, detector = harness.load(), harness.load_detector("lib/detector.json")
    first = data.events[0]
    label, score = subprocess.check_output(
        ["./example", first.path, str(first.start), str(first.end)], text=True
    ).split()
    assert (label, float(score)) == (
        detector.predict(first)[0],
        pytest.approx(detector.decision_function(first)[0], abs=1e-3),
    )
    assert (
        subprocess.run(["./example", wav("fast.wav", rate=44100)], capture_output=True).returncode
        == 2
    )
    in_python = detector.predict(data)
    assert np.mean(in_python == data.labels) > 0.7
    on_host, on_chip = decisions(
        "lib", [*(as_signal(e, None, 1).samples for e in data.events), np.ones(RATE)], 25
    )
    assert on_host.tolist() == [*(in_python == "wheeze"), -1]
    assert on_chip == on_host[::25].tolist()
    assert "No C twin" in cli("export", demo_run, "--features", "kurtosis", "--out", "other").err


def test_an_outside_twin_is_exported_unless_its_feature_has_changed(cli, recordings):
    write("last.c", PEAK_IN_C.format("signal->samples[signal->count - 1]"))
    harness.run(
        recordings, features="last_value", plugins=plugin("last.py", PEAK), repeats=2, out="run"
    )
    command = ["export", "run", "--features", "last_value", "--plugin", "last.py", "--out", "lib"]
    assert cli(*command).status == 0
    plugin("last.py", f"{PEAK} * 2")
    assert "has changed since the run" in cli(*command).err


def test_an_export_decides_as_python_on_sprsound(cli, real):
    names, data = "tonality_index,lpc_1,ridge_strength", harness.load(real / "sprsound")
    harness.run(
        dataclasses.replace(data, events=data.events[::2]), features=names, repeats=2, out="run"
    )
    assert cli("export", "run", "--features", names, "--out", "lib").status == 0
    signals = [as_signal(event, None, 1) for event in data.events]
    longest = json.loads(Path("lib/detector.json").read_text())["max_samples"]
    signals = [signal for signal in signals if len(signal.samples) <= longest]
    in_python = harness.load_detector("lib").predict(signals) == "wheeze"
    on_host, on_chip = decisions("lib", [signal.samples for signal in signals], 150)
    assert len(signals) > 6600
    assert np.mean(on_host == in_python) >= 0.999
    assert on_chip == in_python[::150].tolist()


def test_a_label_stays_text_in_c():
    label = '*/ "x" ??/ \\ é\n%s'
    source = f"""void probe(float *x, int n, float *out) {{
        for (n = 0, (void)x; n < 18; n++) out[n] = (unsigned char){c_string(label)}[n]; }}"""
    assert (
        bytes(toolchain.run_on_host({"probe.c": source}, [np.zeros(1)], 18)[0].astype(np.uint8))
        == label.encode()
    )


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
