import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from harness import Event
from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import open_recording
from harness.data.audio.survey import survey
from harness.data.synthetic.demo import demo
from harness.parallel.pool import Pool
from support import RATE, noise, refused, tone, wav, write

SOUND = 0.5 * tone(440, 2)


def read(path, channel=1):
    with open_recording(Path(path), channel) as recording:
        return recording.read(0, recording.frames)


def surveyed(*events):
    return survey(events, 1, Pool())


@pytest.mark.parametrize(
    ("name", "subtype", "error"),
    [
        ("a.wav", "PCM_U8", 0.01),
        ("a.wav", "PCM_16", 1e-4),
        ("a.WAV", "PCM_24", 1e-6),
        ("a.wav", "PCM_32", 1e-8),
        ("a.wav", "FLOAT", 1e-7),
        ("é b.flac", "PCM_16", 1e-4),
        ("a.ogg", "VORBIS", 0.05),
        ("a.mp3", "MPEG_LAYER_III", 0.05),
    ],
)
def test_formats(name, subtype, error):
    assert np.sqrt(np.mean((read(wav(name, SOUND, subtype=subtype)) - SOUND) ** 2)) < error


def test_the_first_channel_is_read_unless_another_is_named():
    wav("a.wav", np.column_stack([SOUND, -SOUND / 2]))
    np.testing.assert_allclose([read("a.wav"), read("a.wav", 2)], [SOUND, -SOUND / 2], atol=1e-4)
    with pytest.raises(Unreadable, match="no channel 3"):
        read("a.wav", 3)


@pytest.mark.parametrize(
    ("place", "patch"),
    [
        (32, b"\4\0"),
        (40, bytes(4)),
        (40, b"\xff" * 4),
        (40, struct.pack("<I", 1000)),
        (4, bytes(4)),
    ],
    ids=["block alignment", "size 0", "open-ended size", "size too small", "riff size"],
)
def test_a_wrong_header_loses_nothing(place, patch):
    data = wav("a.wav", SOUND).read_bytes()
    Path("b.wav").write_bytes(data[:place] + patch + data[place + len(patch) :])
    np.testing.assert_array_equal(read("b.wav"), read("a.wav"))


def test_each_fault_is_skipped_with_its_reason():
    good = wav("good.wav")
    faults = {
        "empty": Event(write("empty.wav", ""), "x"),
        "not audio": Event(write("text.wav", "hello, this is no sound"), "x"),
        "silent": Event(wav("silent.wav", np.zeros(RATE)), "x"),
        "not finite": Event(wav("nan.wav", np.r_[SOUND, np.nan], subtype="FLOAT"), "x"),
        "no such": Event(Path("absent.wav"), "x"),
        "past the end": Event(good, "x", None, 1.5, 2.5),
        "before its end": Event(good, "x", None, 1.7, 1.6),
    }
    found = surveyed(*faults.values(), Event(good, "x", None, 1.9, 2.01))
    assert [row["duration"] for row in found.rows] == [0.1]
    assert all(reason in skip.reason for reason, skip in zip(faults, found.skipped, strict=True))


def test_milliseconds_are_refused():
    with refused("time_unit", "a.wav"):
        surveyed(Event(wav("a.wav"), "x", None, 100, 1900))


def test_a_copy_in_another_format_has_the_same_hash():
    wav("a.wav"), wav("b.flac", read("a.wav")), wav("c.wav", 0.1 * noise(2, seed=1))
    a, b, c = surveyed(*(Event(Path(name), "x") for name in ("a.wav", "b.flac", "c.wav"))).rows
    assert a["recording_hash"] == b["recording_hash"] != c["recording_hash"]


def test_a_long_recording_is_read_in_pieces_and_a_long_event_refused():
    minute = (3000 * noise(60)).astype(np.int16)
    with soundfile.SoundFile("long.wav", "w", RATE, 1) as file:
        for _ in range(60):
            file.write(minute)
    tracemalloc.start()
    found = surveyed(*(Event(Path("long.wav"), "x", None, start, start + 1) for start in (5, 3545)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.rows[0]["audio_hash"] == found.rows[1]["audio_hash"]
    assert peak < 60 * len(minute) * 8 / 4
    with refused("over_limit", "long.wav"):
        surveyed(Event(Path("long.wav"), "x"))


def test_the_demo_has_the_size_of_the_paper():
    data = demo()
    assert (len(data), len(set(data.patients)), data.labels.count("wheeze"), data.synthetic) == (
        425,
        38,
        223,
        True,
    )
