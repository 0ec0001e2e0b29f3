import shutil
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soxr

import harness
from support import RATE, ROOT, in_chromium, noise, wav, wheezing, write

PROBE = """<script>addEventListener("load", async () => {
  const players = [...document.querySelectorAll("audio")];
  await Promise.all(players.map(p => p.readyState || new Promise(done => p.onloadedmetadata = done)));
  document.title = JSON.stringify({seconds: players.map(p => p.duration),
    drawn: [...document.images].map(i => i.naturalWidth > 0),
    overflow: document.documentElement.scrollWidth - innerWidth});
})</script>"""


def test_a_wheeze_is_found_at_any_rate_and_our_reader_takes_the_tracks_back(cli, stream_export):
    for rate in (4000, 8000, 44100):
        wav(f"audio/at {rate}.wav", soxr.resample(wheezing(), RATE, rate), rate)
    assert cli("detect", stream_export, "audio", "--out", "found").status == 0
    found, recordings = pd.read_csv("found/intervals.csv"), pd.read_csv("found/recordings.csv")
    assert list(found) == ["path", "start", "end", "score"]
    assert list(recordings) == [
        "path",
        "seconds",
        "score",
        "share",
        "status",
        "voice_share",
        "usable_share",
    ]
    assert found["path"].tolist() == recordings["path"].tolist()
    assert found[["start", "end"]].stack().between(3.6, 5.5).all()
    np.testing.assert_allclose(
        recordings["share"],
        (found["end"] - found["start"]) / (8 * recordings["usable_share"]),
        rtol=1e-5,
    )
    shutil.copytree("found/labels", "audio", dirs_exist_ok=True)
    events = harness.load("audio").events
    assert [(e.label, e.start, e.end) for e in events] == [
        ("wheeze", row.start, row.end) for row in found.itertuples()
    ]


def test_a_bad_recording_has_a_status_and_no_clean_bill_and_the_others_go_on(stream_export):
    wav("audio/good.wav", wheezing())
    wav("audio/silent.wav", np.zeros(3 * RATE))
    wav("audio/clipped.wav", noise(3).clip(-1, 1))
    wav("audio/short.wav", 0.1 * noise(0.1))
    write("audio/text.wav", "no audio")
    Path("audio/cut.wav").write_bytes(Path("audio/good.wav").read_bytes()[:30000])
    recordings, _ = harness.detect(stream_export, "audio", out="found")
    table = recordings.set_index(recordings["path"].map(lambda path: Path(path).stem))
    assert table["status"].str.extract(r"(\w+)")[0].to_dict() == {
        "good": "ok",
        "silent": "silent",
        "clipped": "clipped",
        "short": "too",
        "text": "unreadable",
        "cut": "unreadable",
    }
    assert table["share"].dropna().index.tolist() == ["good"]
    assert [path.name for path in Path("found/labels").iterdir()] == ["good.txt"]


def test_pieces_give_the_steps_of_the_whole(stream_export):
    detector, sound = harness.load_detector(stream_export), wheezing()
    whole, pieces = detector.stream(RATE), detector.stream(RATE)
    expected = whole.push(sound)
    steps = [step for piece in np.array_split(sound, 301) for step in pieces.push(piece)]
    np.testing.assert_allclose(list(map(astuple, steps)), list(map(astuple, expected)), atol=1e-9)
    np.testing.assert_allclose(pieces.intervals, whole.intervals)
    assert detector.predict([sound, sound[: 3 * RATE]], rate=RATE).tolist() == [
        "wheeze",
        "no wheeze",
    ]


def test_a_released_event_detector_labels_each_file_whole_and_says_so(cli):
    released = ROOT / "tests/fixtures/format_1/detector.json"
    done = cli("detect", released, wav("a.wav", wheezing(1, 0)), "--out", "found")
    assert "labelled whole" in done.out
    expected = harness.load_detector(released).decision_function("a.wav")
    assert pd.read_csv("found/recordings.csv")["score"].tolist() == pytest.approx(expected)


def test_errors_finds_moved_audio_and_plays_the_wrong_labels(cli, uncut, tmp_path):
    shutil.copytree(uncut.parent, "data")
    manifest = Path("data/manifest.csv")
    write(manifest, manifest.read_text() + "w3.wav,wheeze,p3,5.0,5.8\n")
    harness.run(manifest, study="detect", features="ridge_strength", repeats=6, out="run")
    Path("data").rename("moved")
    assert "--data" in cli("errors", "run").err
    assert cli("errors", "run", "--data", "moved").status == 0
    page = Path("run/errors.html").read_text(encoding="utf-8")
    assert "w3.wav at 5.00 s" in page.partition("<h2>Misses")[2].partition("<h2>False")[0]
    assert "holds patients" in page
    assert "<audio" not in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("run", ["demo_run", "detect_run"])
def test_the_page_of_errors_draws_and_plays_in_chromium(request, run, tmp_path):
    shutil.copytree(request.getfixturevalue(run), "run")
    seen = in_chromium(harness.errors("run"), PROBE, tmp_path, 500)
    assert len(seen["seconds"]) == len(seen["drawn"]) > 3
    assert all(seen["drawn"])
    assert min(seen["seconds"]) > 1
    assert seen["overflow"] <= 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses such a name")
def test_the_timeline_draws_in_chromium_and_a_name_stays_text(stream_export, tmp_path):
    harness.detect(stream_export, wav("<img src=x>.wav", wheezing()), out="found")
    seen = in_chromium("found/report.html", PROBE, tmp_path, 500)
    assert seen == {"seconds": [], "drawn": [True], "overflow": pytest.approx(-10, abs=10)}
