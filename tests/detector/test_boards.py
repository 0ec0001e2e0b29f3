"""An export with a microphone's rate and width, in real toolchains, and its example on files as
people have them.
"""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import harness
from harness import InputError
from harness.data.synthetic import synthesis
from harness.device.library import SKETCH
from support import (
    RATE,
    ROOT,
    breathing,
    need,
    noise,
    refused,
    run_features,
    sixteen_bits,
    wheezing,
    write,
)

STRICT = ["-O2", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
STEPS = """#include <stdio.h>
#include <stdlib.h>
#include "detector.h"
static void show(const detector_step *step, void *context)
{
    (void)context, printf("%f %d %d\\n", (double)step->score / DETECTOR_SCORE_ONE, step->active, step->usable);
}
int main(int argc, char **argv)
{
    static detector_state state;
    static int32_t samples[999];
    detector_init(&state);
    detector_set_threshold(&state, (detector_score)(atof(argv[argc - 1]) * DETECTOR_SCORE_ONE));
    for (size_t count; (count = fread(samples, 4, (size_t)(1 + rand() % (rand() % 2 ? 999 : 5)), stdin));)
        detector_push32(&state, samples, count, show, NULL);
}"""
KINDS = [(48000, False), (16000, True), (32000, True), (4000, True)]


@pytest.fixture(scope="module", params=KINDS, ids=str)
def export(request, detect_run, tmp_path_factory):
    need("cc")
    (rate, fixed), folder = request.param, tmp_path_factory.mktemp("board") / "detector"
    target = "rv32imc" if rate == 32000 else None
    features = "tone_strength" if rate in (4000, 32000) else "wheeze_score"
    record = harness.export(
        detect_run, features, folder, input_rate=rate, fixed_point=fixed, target=target
    )
    checked = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-I", folder]
    files = write(folder.parent / "steps.c", STEPS), folder / "detector.c"
    subprocess.run(
        ["cc", *STRICT, *checked, *files, "-o", folder.parent / "steps", "-lm"], check=True
    )
    return folder, rate, record


def in_c(folder, sound, threshold=0):
    words = (np.round(sound * 2**23).clip(-(2**23), 2**23 - 1) * 256).astype("<i4")
    said = subprocess.check_output([folder.parent / "steps", str(threshold)], input=words.tobytes())
    return np.array(said.split(), float).reshape(-1, 3)


def in_python(folder, sound, rate, threshold=0):
    listener = harness.load_detector(folder).with_threshold(threshold).stream(rate)
    steps = listener.push(np.round(sound * 2**23).clip(-(2**23), 2**23 - 1) / 2**23, last=True)
    return np.array([(step.score, step.active, step.usable) for step in steps])


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.002, -0.03)])
def test_steps_agree_with_python_also_for_a_quiet_microphone_with_an_offset(export, gain, offset):
    folder, rate, record = export
    sound = gain * soxr.resample(wheezing(), RATE, rate) + offset
    steps, expected = in_c(folder, sound), in_python(folder, sound, rate)
    assert expected[:, 1].any()
    tolerance = 0.02 if "fixed_point" not in record else 0.1 if gain == 1 else 0.5
    np.testing.assert_allclose(steps[:, 0], expected[:, 0], atol=tolerance)
    assert (steps[:, 1] != expected[:, 1]).sum() <= (gain < 1)


def test_usable_steps_are_those_of_python(export):
    folder, rate, _ = export
    breaths, voice = (
        soxr.resample(one, RATE, rate)
        for one in (breathing(2), synthesis.speech(np.random.default_rng(1), 3 * RATE, -26))
    )
    parts = (
        breaths,
        0.003 * noise(7, rate=rate),
        breaths,
        np.zeros(rate),
        (30 * breaths).clip(-0.3, 0.3),
        voice,
    )
    sound = np.concatenate(parts)
    steps, expected = in_c(folder, sound)[:, 2], in_python(folder, sound, rate)[:, 2]
    assert 30 < (expected == 0).sum() < 60
    assert (steps != expected).sum() <= 1
    assert expected[-3:].any() != export[2]["measures_voices"]


def test_a_loud_tone_above_the_band_raises_no_alarm(export):
    folder, rate, _ = export
    time, quiet = np.arange(3 * rate) / rate, 0.003 * soxr.resample(noise(3), RATE, rate)
    for hertz in (4600, 5000, 7400, 7700, 8400, 12400, 15600, 23500):
        if hertz < rate / 2:
            burst = np.sin(np.pi * (time - 1).clip(0, 1)) ** 2
            assert not in_c(folder, quiet + 0.9 * burst * np.sin(2 * np.pi * hertz * time))[
                :, 1
            ].any()
    assert np.isfinite(in_c(folder, np.sign(np.sin(2 * np.pi * 300 * time)))).all()


def test_the_threshold_moves_in_c_as_in_python(export):
    folder, rate, _ = export
    sound = soxr.resample(wheezing(), RATE, rate)
    usual = in_c(folder, sound)
    for threshold in (usual[:, 0].min() - 1, usual[:, 0].max() + 1):
        moved = in_c(folder, sound, threshold)
        assert list(moved[:, 0]) == list(usual[:, 0])
        assert list(moved[:, 1]) == list(in_python(folder, sound, rate, threshold)[:, 1])
        assert moved[-1, 1] == (threshold < 0)


def test_tone_strength_at_4_khz_takes_at_most_600_khz_on_the_m4f(detect_run):
    record = harness.export(
        detect_run, "tone_strength", "out", input_rate=4000, target="cortex-m4f"
    )
    assert record["cost"]["mhz"] <= 0.6


def test_the_card_has_the_decimators_cost_and_other_thresholds(export):
    folder, rate, record = export
    cost, card = record["cost"], (folder / "README.md").read_text()
    if rate == 4000:
        assert "decimator" not in cost
        assert cost["mhz"] <= 2
        assert "This export works at 4000 Hz" in card
        return
    assert 0 < cost["decimator"]["mips"] < cost["mips"]
    assert ("mhz" in cost) == (cost["target"] != "rv32imc") == ("MHz" in card)
    assert f"decimator from {rate} Hz" in card
    assert "Other thresholds" in card
    found = {row["threshold"]: row["event_sensitivity"] for row in record["thresholds"]}
    assert found[0] == pytest.approx(record["expected"]["event_sensitivity"])
    assert list(found.values()) == sorted(found.values(), reverse=True)
    if cost["target"] != "rv32imc":
        assert (
            cost["mips"] - cost["decimator"]["mips"]
            <= {"cortex-m4f": 3, "cortex-m0plus": 8}[cost["target"]]
        )
        assert cost["ram_bytes"] <= 8192


def test_another_rate_is_refused_with_the_nearest(detect_run, demo_run):
    with refused("unsupported_rate", match="nearest that works is 48000"):
        harness.export(detect_run, "tone_strength", "x", input_rate=44100)
    with refused("needs_windows"):
        harness.export(demo_run, "rms", "x", input_rate=16000)


def boots(folder, board, *cpu):
    need("arm-none-eabi-gcc")
    need("qemu-system-arm")
    linking = (
        "-nostartfiles --specs=nano.specs --specs=rdimon.specs -T port/board.ld port/startup.c"
    )
    image = Path("board.elf").absolute()
    build = [
        "arm-none-eabi-gcc",
        "-mthumb",
        *cpu,
        *STRICT,
        *linking.split(),
        "example.c",
        "detector.c",
        "-lm",
    ]
    subprocess.run([*build, "-o", image], cwd=folder, check=True)
    machine = ["qemu-system-arm", "-M", board, "-nographic", "-semihosting", "-kernel", image]
    return subprocess.run(
        machine, capture_output=True, text=True, timeout=100, stdin=subprocess.DEVNULL
    )


def test_it_boots_and_passes_its_test_vectors_and_fails_wrong_ones(export):
    m4 = "mps2-an386", "-mcpu=cortex-m4", "-mfloat-abi=hard"
    board = ("microbit", "-mcpu=cortex-m0") if "fixed_point" in export[2] else m4
    done = boots(export[0], *board)
    passed, _, count, *_ = (done.stdout + done.stderr).split()
    assert (done.returncode, passed) == (0, count)
    vectors = shutil.copytree(export[0], Path("wrong")) / "test_vectors.h"
    vectors.write_text(vectors.read_text().replace("STEPS] = {", "STEPS] = {9999 +"))
    assert boots("wrong", *board).returncode == 1
    card, target = (export[0] / "README.md").read_text(), export[2]["cost"]["target"]
    assert ("-mcpu=cortex-m0plus" in card) == ("-M microbit" in card) == (target == "cortex-m0plus")
    assert ("-mcpu=cortex-m4 -mfloat-abi=hard" in card) == (target == "cortex-m4f")


@pytest.mark.parametrize("kind", ["stream", "event"])
def test_the_sketch_compiles_for_arm_and_avr_is_told_why_not(kind, stream_export, demo_run):
    need("arm-none-eabi-g++")
    folder = Path("libraries/detector")
    if kind == "stream":
        shutil.copytree(stream_export, folder)
    else:
        harness.export(demo_run, "rms", folder)
        assert boots(folder, "mps2-an386", "-mcpu=cortex-m4").returncode == 0
    core = """#include <stddef.h>
        enum { LOW, HIGH, OUTPUT }; void pinMode(int, int), digitalWrite(int, int);
        extern struct Port { void begin(long), println(const char *); int available(), read(); } Serial;"""
    options = [
        "-mthumb",
        "-mcpu=cortex-m0plus",
        "-include",
        write("Arduino.h", core),
        "-I",
        folder,
        "-x",
        "c++",
    ]
    subprocess.run(["arm-none-eabi-g++", *STRICT, *options, "-c", folder / SKETCH], check=True)
    assert "*" not in (folder / "library.properties").read_text()
    need("arduino-builder")
    Path("build").mkdir()
    places = (
        "-hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder -tools /usr/bin"
    )
    arguments = [
        *places.split(),
        "-libraries",
        "libraries",
        "-build-path",
        Path("build").absolute(),
    ]
    done = subprocess.run(
        ["arduino-builder", *arguments, "-fqbn", "arduino:avr:uno", folder / SKETCH],
        capture_output=True,
        text=True,
    )
    assert done.returncode
    assert "needs a 32-bit processor" in done.stdout + done.stderr


def test_the_example_reads_extensible_wav_and_names_what_it_cannot_read(stream_export):
    need("cc")
    subprocess.run(["cc", *STRICT, *stream_export.glob("*.c"), "-lm"], check=True)

    def said(data):
        return subprocess.run(["./a.out"], input=data, capture_output=True)

    def written(form, subtype=None):
        soundfile.write("sound", sound, RATE, subtype, format=form)
        return Path("sound").read_bytes()

    sound = sixteen_bits(wheezing())
    raw = (sound * 2**15).astype("<i2").tobytes()
    expected = said(raw).stdout
    assert b"wheeze" in expected
    assert [said(written("WAVEX", kind)).stdout for kind in ("PCM_16", "PCM_24")] == [expected] * 2
    assert said(b"\xff\xfb\x90\x00" + raw).returncode == 0
    for data, name in [
        *((written(form), form) for form in ("MP3", "AIFF", "FLAC", "CAF")),
        (b"ID3\x04" + bytes(999), "MP3"),
        (b"\0\0\0\x1cftypM4A " + bytes(999), "m4a"),
        (written("WAVEX", "FLOAT"), "this format"),
    ]:
        assert (said(data).returncode, name in said(data).stderr.decode()) == (2, True)


@pytest.mark.slow
def test_a_study_at_4_khz_exports_for_any_microphone(uncut):
    need("cc")
    usual = (ROOT / "harness/studies/detect.toml").read_text()
    study = write("low.toml", usual.replace("rate = 8000", "rate = 4000"))
    run = run_features(uncut, study=study, features="tone_strength,rms", repeats=2)
    for asked, rate in ((None, 4000), (16000, 16000)):
        record = harness.export(run, "tone_strength", f"{rate}/detector", input_rate=asked)
        folder, sound = Path(f"{rate}/detector").absolute(), soxr.resample(wheezing(), RATE, rate)
        files = write("steps.c", STEPS), folder / "detector.c"
        subprocess.run(
            ["cc", *STRICT, "-I", folder, *files, "-o", f"{rate}/steps", "-lm"], check=True
        )
        np.testing.assert_allclose(in_c(folder, sound), in_python(folder, sound, rate), atol=0.05)
        assert ("decimator" in record["cost"]) == (rate > 4000)
    with pytest.raises(InputError, match="'rms' works at 8000 Hz only"):
        harness.export(run, "rms", "x", input_rate=4000)
