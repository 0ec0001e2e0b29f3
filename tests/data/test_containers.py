import importlib.util
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.data.audio import decoding as audio
from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import open_recording
from support import RATE, breathing, noise, run_features, tone, wav

PHONES = {
    "a.m4a": ("aac", 8000, {}),
    "a.mp4": ("aac", 44100, {"movflags": "frag_keyframe+empty_moov", "frag_duration": "500000"}),
    "early.m4a": ("aac", 16000, {"movflags": "faststart", "use_editlist": "0"}),
    "a.aac": ("aac", 8000, {}),
    "a.3gp": ("aac", 8000, {}),
    "a.webm": ("libopus", 48000, {}),
    "live.webm": ("libopus", 48000, {"live": "1"}),
    "a.caf": ("alac", 8000, {}),
    "lossless.m4a": ("alac", 8000, {}),
}


def encoded(name, samples=None, codec="aac", rate=RATE, options=None):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    samples = 0.1 * noise(2, rate=rate) if samples is None else samples
    with av.open(name, "w", options=options) as file:
        stream = file.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), format="flt", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        for packet in [*stream.encode(frame), *stream.encode(None)]:
            file.mux(packet)
    return Path(name)


def read(path):
    with open_recording(Path(path)) as recording:
        return recording.read(0, recording.frames), recording.rate


def assert_every_cut_is_reported(path):
    data = path.read_bytes()
    read(path)
    for share in (0.31, 0.5, 0.9):
        path.write_bytes(data[: int(len(data) * share) | 1])
        with pytest.raises(Unreadable, match="truncated"):
            read(path)


@pytest.mark.parametrize("name", PHONES)
def test_phone_audio_keeps_its_times_whatever_its_name(name):
    codec, rate, options = PHONES[name]
    burst = np.r_[np.zeros(rate), 0.5 * tone(500, 0.25, rate), np.zeros(rate * 3 // 4)]
    samples, found = read(encoded(name, burst, codec, rate, options).rename("misnamed.wav"))
    assert np.argmax(np.abs(samples) > 0.2) / found == pytest.approx(1, abs=0.002)
    assert 2 <= len(samples) / found < (2.13 if name == "a.aac" else 2.001)
    assert np.abs(samples).max() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("name", PHONES)
def test_a_cut_phone_file_is_reported(name):
    assert_every_cut_is_reported(encoded(name, None, *PHONES[name]))


def test_amr():
    frames = np.random.default_rng(0).integers(256, size=(101, 32), dtype=np.uint8)
    frames[:, 0] = 7 << 3 | 4
    Path("a.amr").write_bytes(b"#!AMR\n" + frames.tobytes())
    samples, rate = read("a.amr")
    assert (len(samples), rate) == (101 * 160, 8000)
    assert_every_cut_is_reported(Path("a.amr"))


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"format": name}
            for name in ["WAV", "AIFF", "RF64", "W64", "CAF", "AU", "NIST", "VOC", "FLAC", "MP3"]
        ),
        {"format": "WAV", "endian": "BIG"},
        {"format": "WAV", "subtype": "GSM610"},
        {"format": "OGG", "subtype": "VORBIS"},
        {"format": "OGG", "subtype": "OPUS"},
    ],
    ids=str,
)
def test_a_cut_file_is_reported(options):
    assert_every_cut_is_reported(wav("a.bin", 0.1 * noise(10), **options))


def test_an_ogg_file_that_is_cut_between_pages_is_reported():
    data = wav("a.ogg", 0.1 * noise(10)).read_bytes()
    Path("a.ogg").write_bytes(data[: data.rindex(b"OggS")])
    with pytest.raises(Unreadable, match="truncated"):
        read("a.ogg")


@pytest.mark.parametrize("subtype", ["GSM610", "PCM_16"])
@given(spans=st.lists(st.tuples(st.integers(0, 15_999), st.integers(1, 3000)), max_size=8))
def test_any_reads_of_a_long_file_give_its_samples(tmp_path_factory, subtype, spans):
    path = wav(tmp_path_factory.mktemp("long") / "a.wav", subtype=subtype)
    whole = soundfile.read(path)[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(audio, "_PIECE", 1024)
        with open_recording(path) as recording:
            for first, count in spans:
                found = recording.read(first, first + count)
                np.testing.assert_array_equal(found, whole[first : first + count])
            np.testing.assert_array_equal(np.concatenate([*recording.pieces(700)]), whole)


def test_without_the_extra_the_fix_is_named(monkeypatch):
    path = encoded("a.m4a")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(Unreadable, match="extra 'phone'"):
        read(path)


def test_a_codec_that_follows_the_label_is_a_shortcut():
    for number in range(6):
        wav(f"db/normal/{number}.wav", 0.1 * noise(1, number))
        encoded(f"db/wheeze/{number}.m4a", 0.1 * noise(1, 10 + number))
    results = run_features("db", features="rms", repeats=2)
    assert results.tables["shortcuts"].set_index("shortcut").loc["codec", "auc"] == 1


def test_tags_that_are_not_utf8_do_no_harm():
    data = encoded("a.webm", None, "libopus", 48000).read_bytes()
    assert b"Lavf" in data
    Path("a.webm").write_bytes(data.replace(b"Lavf", b"\xff\xfe\xe9\xe9"))
    assert len(read("a.webm")[0]) == 2 * 48000


@pytest.mark.parametrize("broken", ["open", "AudioResampler"])
def test_no_error_of_a_decoder_stops_the_other_files(monkeypatch, stream_export, broken):
    def fail(*_, **__):
        raise TypeError("unexpected argument")

    paths = [encoded("a.m4a"), wav("b.wav", breathing(2))]
    monkeypatch.setattr(av, broken, fail)
    failed, fine = harness.detect(stream_export, paths)[0]["status"]
    assert ("decoder failed (TypeError" in failed, fine) == (True, "ok")
