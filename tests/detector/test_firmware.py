import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import harness
from harness.device import library, toolchain
from harness.device.builds import probe
from harness.device.program import compose
from harness.device.twins import Twins
from harness.pipeline.read.cohort import row_unit
from harness.studies.files import load_study
from support import PEAK, RATE, ROOT, need, plugin, run_features, sixteen_bits, wav, wheezing, write

emulator = pytest.importorskip("harness.device.emulator")
TRIPLE = "tone_strength+low_tone_strength+level_flux"
WARNINGS = ["-O2", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Werror"]
ZIG = [sys.executable, "-m", "ziglang"]
GCC = ["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m0plus"]


@pytest.fixture(scope="module", params=["float", "fixed"])
def export(request, detect_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    harness.export(detect_run, TRIPLE, folder, fixed_point=request.param == "fixed")
    return folder


def sources(folder, name="detector"):
    return {file: Path(folder, file).read_text() for file in (f"{name}.h", f"{name}.c")}


def in_python(folder, sound):
    steps = harness.load_detector(folder).stream(RATE).push(sound)
    return np.array([(step.score, step.active, step.usable) for step in steps])


@pytest.mark.parametrize("gain", [1, 0.03])
def test_the_steps_are_those_of_python_also_when_quiet(export, gain):
    sound = sixteen_bits(gain * wheezing() + 0.2)
    (steps,), expected = (
        library.steps_on_host(sources(export), "detector", [sound]),
        in_python(export, sound),
    )
    assert 2 < expected[:, 1].sum() < 12
    np.testing.assert_allclose(steps, expected, atol=0.1 if "fixed" in export.name else 2e-3)


def test_pieces_abuse_and_long_runs_change_nothing_under_the_sanitizers(export):
    need("cc")
    files = [export / "detector.c", Path(__file__).with_name("endurance.c")]
    checked = [
        "-O2",
        "-fsanitize=address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    ]
    subprocess.run(["cc", *checked, "-I", export, *files, "-o", "endure", "-lm"], check=True)
    hours = os.environ.get("HARNESS_HOURS", "0.2")
    done = subprocess.run(["./endure", hours], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.split()[0]) > float(hours) * 3600 / 0.16


def test_the_triple_fits_a_small_chip(export):
    cost = json.loads((export / "detector.json").read_text())["cost"]
    assert cost["mips"] <= {"cortex-m4f": 1, "cortex-m0plus": 3}[cost["target"]]
    assert (cost["target"] == "cortex-m0plus") == ("fixed" in export.name)
    assert cost["ram_bytes"] <= 4000
    assert cost["flash_bytes"] <= 12000
    assert 1 < cost["worst_hop_instructions"] / (cost["mips"] * 1e6 * 0.16) < 1.1
    assert cost["latency_seconds"] <= 1


def test_the_chip_gives_pythons_scores_with_no_global_and_integers_alone(export, registry):
    fixed = "fixed" in export.name
    program = compose(
        Twins(registry, fixed), TRIPLE.split("+"), row_unit(load_study("detect")).chain
    )
    files, sound = library.probe_files(program, sources(export)), program.reference[0]
    image = emulator.Image(toolchain.cross_compile(files, "cortex-m0plus"), "cortex-m0plus")
    scores, expected = image.run(sound).values, in_python(export, sound)[:, 0]
    scores = scores.view(np.int32) / 2**16 if fixed else scores
    np.testing.assert_allclose(scores[: len(expected)], expected, atol=0.1)
    assert any("sf3" in name or "aeabi_f" in name for name in image.symbols) != fixed
    need(GCC[0])
    subprocess.run([*GCC, *WARNINGS, "-c", export / "detector.c"], check=True)
    listing = subprocess.check_output(["arm-none-eabi-nm", "detector.o"], text=True).splitlines()
    assert {line.split()[-2] for line in listing} <= set("TtrU")
    assert any("__aeabi_f" in line for line in listing) != fixed


def test_the_example_checks_itself_and_listens_to_raw_samples_and_wav(export):
    need("cmake")
    for step in (["-S", export, "-B", "build"], ["--build", "build"]):
        subprocess.run(["cmake", *step], check=True, capture_output=True)

    def said(data):
        return subprocess.run(["build/example"], input=data, capture_output=True)

    assert b"11 of 11" in said(b"").stdout
    sound = sixteen_bits(wheezing())
    listener = harness.load_detector(export).stream(RATE)
    listener.push(sound)
    ((start, end, _),) = listener.intervals
    expected = f"{start:.3f}\t{end:.3f}\twheeze\n".encode()
    assert said((sound * 2**15).astype("<i2").tobytes()).stdout == expected
    soundfile.write("eight.wav", sound, RATE, "PCM_U8")
    assert said(Path(wav("sixteen.wav", sound)).read_bytes()).stdout == expected
    assert b"wheeze" in said(Path("eight.wav").read_bytes()).stdout
    assert said(Path(wav("fast.wav", rate=44100)).read_bytes()).returncode == 2


@pytest.mark.slow
def test_named_exports_of_every_kind_link_into_one_cpp_program(cli, export, detect_run, demo_run):
    cli(
        "export",
        detect_run,
        "--features",
        "level_flux",
        "--name",
        "one",
        "--fixed-point",
        "--out",
        "a",
    )
    harness.export(demo_run, "rms+ridge_strength", "b", name="Cut")
    assert not [
        p for p in Path().glob("[ab]/**/*.*") if "detector" in p.name or "DETECTOR" in p.read_text()
    ]
    assert harness.load_detector("b").features == ["rms", "ridge_strength"]
    assert "includes=one.h" in Path("a/library.properties").read_text()
    main = f"""#include "{export}/detector.h"\n#include "a/one.h"\n#include "b/Cut.h"
        static detector_state first; static one_state second; static Cut_work work; static float x[9];
        int main() {{ Cut_result result; detector_init(&first); one_init(&second);
            return Cut_run(x, 9, &work, &result) + 1 + ONE_RATE - CUT_RATE; }}"""
    for folder in (export, Path("a"), Path("b")):
        for file in folder.glob("*.c"):
            subprocess.run([*ZIG, "cc", *WARNINGS, "-c", file, "-o", f"{file.stem}.o"], check=True)
    need("c++")
    objects = ["detector.o", "one.o", "Cut.o"]
    subprocess.run(
        ["c++", *WARNINGS, "-no-pie", write("main.cpp", main), *objects, "-o", "all"], check=True
    )
    subprocess.run(["./all"], check=True)
    assert (
        "--name" in cli("export", demo_run, "--features", "rms", "--name", "a-b", "--out", "c").err
    )


@pytest.mark.slow
@pytest.mark.parametrize("study", ["wheeze", "detect"])
@pytest.mark.parametrize("compiler", [[*ZIG, "cc"], GCC], ids=["zig", "gcc"])
def test_every_built_in_twin_builds_without_a_warning(registry, study, compiler):
    need(compiler[0])
    names = [one.outputs[0] for one in registry.plugins["feature"].values()]
    write(
        "all.c",
        probe(compose(Twins(registry), names, row_unit(load_study(study)).chain))["probe.c"],
    )
    done = subprocess.run([*compiler, *WARNINGS, "-c", "all.c", "-o", "all.o"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_any_twin_streams_but_integers_need_their_own(cli, uncut, demo_run):
    usual = (ROOT / "harness/studies/detect.toml").read_text()
    study = write("odd.toml", usual.replace("0.48", "0.5").replace("0.16", "0.250125"))
    features = ["rms", "tone_strength", "last_value"]
    run_features(
        uncut, study=study, features=features, plugins=plugin("last.py", PEAK), repeats=2, out="run"
    )
    assert cli("export", "run", "--features", "rms+tone_strength", "--out", "lib").status == 0
    sound = sixteen_bits(wheezing())
    (steps,) = library.steps_on_host(sources("lib"), "detector", [sound])
    np.testing.assert_allclose(steps, in_python("lib", sound), atol=2e-3)
    refusal = cli("export", "run", "--features", "rms", "--fixed-point", "--out", "lib").err
    assert "No integer twin for rms. These have one: tone_strength, low_tone" in refusal
    assert (
        "--study detect"
        in cli("export", demo_run, "--features", "rms", "--fixed-point", "--out", "x").err
    )
    done = cli("export", "run", "--features", "last_value", "--plugin", "last.py", "--out", "lib")
    assert "without C. No C twin for last_value" in done.out
    assert sorted(path.name for path in Path("lib").iterdir()) == [
        ".detector.json.harness-checksums",
        "README.md",
        "detector.json",
    ]


@pytest.mark.slow
def test_a_budget_on_a_chip_without_floats_takes_the_integer_twins(cli, detect_run):
    def fitting(budget):
        done = cli("select", detect_run, "--target", "cortex-m0plus", "--budget", budget, "--json")
        return [row for row in json.loads(done.out)["best"] if row["fits"]]

    assert [row["size"] for row in fitting("mips=3,ram=4k,flash=12k")] == [1, 2, 3]
    single, pair = fitting("mips=2.4")
    assert set(pair["features"].split("+")) == {"tone_strength", "level_flux"}
    assert single["worst_hop_instructions"] > 0.16e6 * single["mips"]


@pytest.mark.slow
def test_both_builds_decide_as_python_on_real_recordings(real):
    data = harness.load(real / "sprsound")
    paths = {one.path for one in data.recordings[::5]}
    events, recordings = (
        [e for e in some if e.path in paths] for some in (data.events, data.recordings)
    )
    data = dataclasses.replace(data, events=events, recordings=recordings)
    harness.run(data, study="detect", features=TRIPLE.split("+"), repeats=2, out="run")
    sounds = [soundfile.read(path)[0] for path in sorted(paths)]
    sounds, active = [one for one in sounds if len(one) > RATE], {}
    for name in ("real", "whole"):
        harness.export("run", TRIPLE, name, name=name, fixed_point=name == "whole")
        active[name] = np.concatenate(library.steps_on_host(sources(name, name), name, sounds))[
            :, 1
        ]
    detector = harness.load_detector("real")
    expected = np.array([step.active for one in sounds for step in detector.stream(RATE).push(one)])
    assert np.mean(active["real"] == expected) >= 0.999
    assert np.mean((active["whole"] == expected)[active["whole"] + expected > 0]) >= 0.99
