"""Every container and codec, written in several ways, against the decoding of the ffmpeg program."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import Signal
from harness.data.audio.decoding import open_recording
from support import messages, noise, refused, run_features, wav, whistling, write, write_uncut

RATE = 16000
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
CODECS = {
    "wav": [
        "pcm_s16le",
        "pcm_f32le",
        "pcm_mulaw",
        "adpcm_ima_wav",
        "libmp3lame",
        "pcm_s24le -rf64 always",
    ],
    "w64": ["pcm_s16le"],
    "aiff": ["pcm_s16be"],
    "au": ["pcm_s16be"],
    "caf": ["pcm_s16le"],
    "flac": ["flac"],
    "ogg": ["libvorbis", "libopus", "flac"],
    "mp3": [
        "libmp3lame",
        "libmp3lame -q:a 2",
        "libmp3lame -q:a 2 -write_xing 0",
        "libmp3lame -write_xing 0",
    ],
    "adts": ["aac"],
    "mp4": ["aac -movflags frag_keyframe+empty_moov", "alac -movflags frag_keyframe+empty_moov"],
    "webm": ["libopus", "libvorbis"],
    "asf": ["wmav2"],
}


def ffmpeg(*arguments):
    return subprocess.run(
        ["ffmpeg", "-v", "quiet", "-y", *arguments], capture_output=True, check=True
    ).stdout


def encoded(container, codec, way, seed, *more):
    """A click at a seeded place. The noise at the start misleads a guess from the first frames' size."""
    rng = np.random.default_rng(seed)
    sound = np.zeros(rng.integers(3 * RATE, 4 * RATE))
    sound[: RATE // 2] = 0.03 * rng.standard_normal(RATE // 2)
    sound[rng.integers(2 * RATE, 3 * RATE - 99) :][:24] = 0.8 * np.hanning(24)
    arguments = "-i", wav("in.wav", sound, RATE), *more, "-c:a", *codec.split(), "-f", container
    if way == "piped":
        return ffmpeg(*arguments, "-")
    ffmpeg(*arguments, "out")
    return Path("out").read_bytes()


def ours(path):
    with open_recording(Path(path)) as recording:
        return recording.read(0, recording.frames), recording.rate, recording.doubts()


@needs_ffmpeg
@pytest.mark.parametrize(
    ("container", "codec", "way"),
    [
        (container, codec, way)
        for container, codecs in CODECS.items()
        for codec in codecs
        for way in ("whole", "piped", "joined")
        if way != "joined"
        or container in ("mp3", "adts")
        or (container, codec) == ("ogg", "libopus")
    ],
)
def test_length_and_clicks_agree_with_ffmpeg(container, codec, way):
    seed = len(container + codec + way)
    parts = [encoded(container, codec, way, seed + n) for n in range(2 if way == "joined" else 1)]
    Path("a").write_bytes(b"".join(parts))
    samples, rate, doubts = ours("a")
    if container in ("w64", "aiff") or "rf64" in codec:  # FFmpeg cannot read its own pipe
        Path("a").write_bytes(encoded(container, codec, "whole", seed))
    expected = np.frombuffer(ffmpeg("-i", "a", "-ar", str(rate), "-f", "f64le", "-"))
    # We take off the delay that an AAC file does not state, and a decoder's own may differ.
    slack = 0.075 if "aac" in codec or "mp3" in codec else 0.01
    assert not doubts
    assert len(samples) / rate == pytest.approx(len(expected) / rate, abs=max(2 * slack, 0.04))
    last_click = (np.flatnonzero(np.abs(one) > 0.3)[-1] / rate for one in (samples, expected))
    assert next(last_click) == pytest.approx(next(last_click), abs=slack)


@needs_ffmpeg
@pytest.mark.parametrize(("container", "codec"), [("webm", "libopus"), ("mp4", "aac")])
def test_a_gap_keeps_the_players_timeline(container, codec, stream_export):
    pause = "-af", "asetpts=PTS+gte(T\\,1)*5/TB"
    Path("plain").write_bytes(encoded(container, codec, "whole", 1))
    Path("paused").write_bytes(encoded(container, codec, "whole", 1, *pause))
    (plain, rate, _), (paused, _, _) = ours("plain"), ours("paused")
    assert (len(paused) - len(plain)) / rate == pytest.approx(5, abs=0.07)
    assert (np.abs(paused).argmax() - np.abs(plain).argmax()) / rate == pytest.approx(5, abs=0.01)
    assert (
        "1 gap in the recording, 5.0 s"
        in harness.detect(stream_export, "paused")[0]["status"].item()
    )


def test_amr_with_frames_of_silence_keeps_its_length():
    speech, description, nothing = (
        bytes([7 << 3 | 4, *range(31)]),
        bytes([8 << 3 | 4, *bytes(5)]),
        bytes([15 << 3 | 4]),
    )
    Path("a.amr").write_bytes(b"#!AMR\n" + nothing + (speech * 10 + description + nothing * 9) * 5)
    assert len(ours("a.amr")[0]) == 101 * 160


@pytest.mark.slow
def test_a_far_louder_channel_is_named_and_a_detector_remembers_its_own(tmp_path):
    manifest = write_uncut(tmp_path / "db")
    for seed, path in enumerate(sorted(manifest.parent.glob("*.wav")), 77):
        samples = ours(path)[0]
        wav(path, np.column_stack([3e-4 * noise(6, seed), samples]))
    options = {"study": "detect", "features": "ridge_strength", "repeats": 1}
    assert "try --channel 2" in messages(run_features(manifest, **options), "quiet_channel")
    assert not messages(run_features(manifest, **options, channel=2, out="run"), "quiet_channel")
    harness.export("run", "ridge_strength", "c")
    stereo, mono = (
        manifest.with_name("w0.wav"),
        wav("mono.wav", whistling(6, [(1, 1.8), (3.5, 4.2)])),
    )
    recordings, intervals = harness.detect("c", [stereo, mono])
    assert (list(recordings["status"]), len(intervals)) == (["ok", "ok"], 4)
    assert "channel 2 is far louder" in harness.detect("c", stereo, channel=1)[0]["status"].item()
    with pytest.warns(UserWarning, match="channel 2 is far louder"):
        harness.FeatureExtractor("rms").transform([stereo])


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_raw_buffers_are_refused_with_the_fix(kind, stream_export):
    data, detector = (
        kind((noise() * 999).astype("<i2").tobytes()),
        harness.load_detector(stream_export),
    )
    for use in (
        lambda: Signal(data, 8000),
        lambda: detector.stream(8000).push(data),
        lambda: detector.predict(data, rate=8000),
        lambda: harness.FeatureExtractor("rms", rate=8000).transform([data]),
    ):
        with refused("bad_samples"):
            use()


def test_noise_that_is_mostly_silence_still_reaches_every_event(recordings):
    wav("room/door.wav", np.r_[np.zeros(240_000), 0.1 * noise(0.6, 5), np.zeros(240_000)])
    study = write(
        "s.toml",
        'positive = "wheeze"\npreprocess = [{ step = "resample", rate = 8000 }]\nstress.same = []',
    )
    results = run_features(recordings, study=study, features="rms", repeats=2, noise="room")
    found = results.tables["stress"].set_index("condition")["mcc"]
    assert (found["clean"], found["room noise 0 dB"] < 0.6) == (1, True)
    wav("room/door.wav", np.r_[np.zeros(240_000), 0.1 * noise(0.05)])
    with refused("unreadable_audio", match=r"door\.wav: it is silent"):
        run_features(recordings, study=study, features="rms", noise="room")
