import json
from pathlib import Path

import pytest

import harness
from harness import InputError, read_text
from support import wav

LABELS = {
    "gbk": ["正常 哮鸣音", "正常呼吸音 湿啰音", "正常", "健康 支气管扩张"],
    "shift_jis": ["正常 喘鳴", "いびき音 正常", "ウィーズ クラックル", "健常 気管支炎"],
    "cp949": ["정상 천명", "정상 수포음", "건강 기관지염"],
    "cp1251": ["норма хрипы", "Норма Свистящие", "ХОБЛ астма"],
    "big5": ["正常 哮鳴音"],
    "cp1252": [
        "é",
        "râle normal",
        "Müller sibilância",
        "größe",
        "crépitants",
        "Åsa’s",
        "5µs 37°C",
        "ação",
        "Ärger",
    ],
}


def manifest(labels, encoding):
    wav("a.wav")
    rows = "".join(f"a.wav,{label},{n / 4},{n / 4 + 0.2}\n" for n, label in enumerate(labels))
    Path("m.csv").write_bytes(f"path,label,start,end\n{rows}".encode(encoding))
    return "m.csv"


@pytest.mark.parametrize(
    ("encoding", "words"), [(name, words) for name, sets in LABELS.items() for words in sets]
)
def test_legacy_encodings_are_detected_and_named(encoding, words):
    data = harness.load(manifest(words.split(), encoding))
    assert [event.label for event in data.events] == words.split()
    (note,) = data.notes
    assert "m.csv" in note
    assert "read as" in note


def test_an_unclear_encoding_is_said_and_can_be_given(cli):
    path = manifest(["갈"], "cp949")
    assert "unclear" in harness.load(path).notes[0]
    for name in ("gbk", "cp949"):
        facts = json.loads(cli("inspect", path, "--encoding", name, "--json").out)
        assert facts["labels"][0]["label"] == "갈".encode("cp949").decode(name)
    with pytest.raises(InputError, match="--encoding is 'klingon'"):
        harness.load(path, encoding="klingon")


@pytest.mark.parametrize("text", ["哮鸣音", "é", "хрипы"])
@pytest.mark.parametrize("stray", [b"\xe9", b"\xa0", b"\x81", b"\xff"])
def test_one_stray_byte_does_not_garble_utf8(text, stray):
    Path("a.txt").write_bytes(f"{text}\nx".encode() + stray + b"y\n")
    assert read_text("a.txt").splitlines()[0] == text


def test_the_label_files_of_a_folder_settle_their_encoding_together():
    labels = ["哮鸣音", "正常", "哎"]
    for number, label in enumerate(labels):
        wav(f"db/{number}.wav")
        Path(f"db/{number}.txt").write_bytes(f"0\t1\t{label}\n".encode("gbk"))
    data = harness.load("db")
    assert data.labels == labels
    assert "GBK" in data.notes[0]
