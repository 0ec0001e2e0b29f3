import json
from pathlib import Path

import pytest

import harness
from harness import read_text
from support import refused, wav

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


def test_a_detected_encoding_is_noted_and_another_can_be_given(cli):
    path = manifest(["갈"], "cp949")
    assert "--encoding" in harness.load(path).notes[0]
    for name in ("gbk", "cp949"):
        facts = json.loads(cli("inspect", path, "--encoding", name, "--json").out)
        assert facts["labels"][0]["label"] == "갈".encode("cp949").decode(name)
    with refused("argument", name="--encoding"):
        harness.load(path, encoding="klingon")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("given", [None, "gbk"])
def test_unicode_needs_no_note_whatever_encoding_is_given(encoding, given):
    data = harness.load(manifest(["哮鸣音", "é"], encoding), encoding=given)
    assert ([event.label for event in data.events], list(data.notes)) == (["哮鸣音", "é"], [])


def test_the_whole_of_a_long_file_decides_its_encoding():
    text = "1.5,normal\n" * 100_000 + "2.5,哮鸣音\n"
    Path("a.txt").write_text(text, encoding="utf-8", newline="")
    assert read_text("a.txt") == text


def test_a_stray_byte_in_utf8_is_noted_and_its_line_can_be_found():
    path = Path(manifest(["é", "x"], "utf-8"))
    path.write_bytes(path.read_bytes().replace(b",x,", b",x\xa0,"))
    assert "not Unicode" in harness.load(path).notes[0]
    with refused("encoding", "m.csv, line 3"):
        harness.load(path, encoding="utf-8")


def test_a_nul_character_is_refused_rather_than_read_as_another_label():
    path = Path(manifest(["normal", "wheeze"], "utf-8"))
    path.write_bytes(path.read_bytes().replace(b",wheeze,", b",wheeze\0,"))
    with refused("encoding", "m.csv, line 3"):
        harness.load(path)
