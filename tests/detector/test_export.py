import dataclasses
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import harness
from harness.device import toolchain
from harness.device.text import render
from harness.extraction.direct import as_signal
from support import PEAK, PEAK_IN_C, RATE, plugin, run_features, wav, write

emulator = pytest.importorskip("harness.device.emulator")


def decisions(folder, events, emulated):
    files = {name: Path(folder, name).read_text() for name in ("detector.h", "detector.c")}
    files["probe.c"] = render("probe_event.c", name="detector")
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


@pytest.mark.slow
def test_an_outside_twin_is_exported_unless_its_feature_has_changed(cli, recordings):
    write("last.c", PEAK_IN_C.format("signal->samples[signal->count - 1]"))
    run_features(
        recordings, features="last_value", plugins=plugin("last.py", PEAK), repeats=2, out="run"
    )
    command = ["export", "run", "--features", "last_value", "--plugin", "last.py", "--out", "lib"]
    assert cli(*command).status == 0
    Path("last.c").unlink()
    assert "No C twin for last_value" in cli(*command).err
    plugin("last.py", f"{PEAK} * 2")
    assert "has changed since the run" in cli(*command).err


@pytest.mark.slow
def test_an_export_decides_as_python_on_sprsound(cli, real):
    names, data = "tonality_index,lpc_1,ridge_strength", harness.load(real / "sprsound")
    run_features(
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


@pytest.mark.slow
def test_a_feature_with_wild_values_scores_on_its_card_as_in_its_run():
    path = plugin(
        "wild.py",
        """
        @feature
        def wild(signal):
            return -1e14 if len(signal.samples) % 47 == 0 else np.abs(signal.samples).mean()
        """,
    )
    write(
        "wild.c",
        """
        //@ feature wild(signal)
        static void hs_wild(const hs_signal_t *signal, float *out) {
            *out = 0;
            for (int i = 0; i < signal->count; i++)
                *out += fabsf(signal->samples[i]) / (float)signal->count;
            if (signal->count % 47 == 0) *out = -1e14f;
        }
        """,
    )
    results = run_features(features="wild", plugins=path, repeats=5, out="run")
    assert 2 < (results.values["wild"] < 0).sum() < 20
    expected, row = (
        harness.export("run", "wild", "c", plugins=path)["expected"],
        results.features.iloc[0],
    )
    assert row["mcc"] > 0.08
    assert [expected["mcc"], results.selected["1"]["mcc"]] == pytest.approx([row["mcc"]] * 2)
    called = harness.load_detector("c", plugins=path).predict(harness.load()) == "wheeze"
    assert 0.1 < called.mean() < 0.9
