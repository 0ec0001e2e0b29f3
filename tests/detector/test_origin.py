"""What an export says of itself: its sources, its sound, and how it starts."""

import json
from pathlib import Path

import numpy as np
import pytest

import harness
from harness.detector.firmware import settling_seconds
from harness.detector.model import from_record, read_record
from harness.detector.origin import origin
from harness.device import toolchain
from harness.device.text import c_comment
from harness.evaluation.detection.smoothing import AlarmRule
from harness.plugin.bundle import load_in_process
from harness.report.formats.markup import markdown
from harness.report.pages.card import card
from support import ROOT

SHIPPED = ROOT / "reports/detector"


def test_the_credits_the_version_and_the_hash_are_in_the_header_and_on_the_card(stream_export):
    record = json.loads((stream_export / "detector.json").read_text())
    header, text = ((stream_export / name).read_text() for name in ("detector.h", "README.md"))
    assert f'#define DETECTOR_MODEL_HASH "{record["model_hash"]}"' in header
    assert f'#define DETECTOR_HARNESS_VERSION "{record["version"]}"' in header
    assert record["model_hash"] in text
    assert record["measures_voices"]
    assert "ODbL" in header
    assert "CC BY-SA 4.0" in text


def test_the_hash_follows_the_model_and_the_credits_its_sources(registry):
    record = read_record(SHIPPED)
    usual = origin(record, registry)
    assert usual["model_hash"] == record["model_hash"]
    assert "Terms of SPRSound: CC BY 4.0" in usual["credits"][0]
    same = record | {"name": "other", "threshold": np.nextafter(record["threshold"], 0)}
    assert origin(same, registry)["model_hash"] == usual["model_hash"]
    moved = record | {"threshold": record["threshold"] + 0.01}
    assert origin(moved, registry)["model_hash"] != usual["model_hash"]
    assert "ODbL" not in str(origin(record | {"features": ["tone_strength"]}, registry))


def test_a_credit_stays_a_comment():
    credit = c_comment("*/ oops /* é ??/\n*\\\n/ oops")
    source = f"/*\n{credit}\n*/ void probe(float *x, int n, float *out) {{ *out = x[n - 1]; }}"
    assert toolchain.run_on_host({"probe.c": source}, [np.array([7.0])], 1) == 7


def test_a_crackle_detectors_card_speaks_of_no_wheeze(detect_run):
    changes = {"classes": ["no crackle", "crackle"], "features": ["level_flux"], "backgrounds": []}
    record = {key: value for key, value in read_record(SHIPPED).items() if key != "recommended"}
    info = harness.open_results(detect_run).info
    info = info | {"classes": dict(zip(changes["classes"], info["classes"].values(), strict=True))}
    text = markdown(card(record | changes | {"credits": []}, info | {"warnings": []}))
    assert "crackle" in text
    assert "wheez" not in text


@pytest.mark.parametrize("smoothing", [1, 4])
def test_without_memory_a_detector_has_settled_once_its_smoothing_is_full(smoothing):
    loud = harness.feature(name="loud")(lambda signal: 1000 * signal.samples.std())
    rule = {"window": 0.48, "hop": 0.16, "smoothing": smoothing, "shortest": 1}
    record = read_record(SHIPPED) | {"features": ["loud"], "preprocess": [], "rule": rule}
    seconds = settling_seconds(from_record(record, load_in_process([loud])), AlarmRule(**rule))
    assert seconds == pytest.approx(0.48 + (smoothing - 1) * 0.16)


def test_the_shipped_c_is_of_the_shipped_model():
    assert read_record(SHIPPED)["model_hash"] in Path(SHIPPED, "detector.h").read_text()
