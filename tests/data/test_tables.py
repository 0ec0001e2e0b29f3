import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import InputError, read_table
from harness.data.tables import cells
from harness.data.text import logging_reads
from support import table, wav, write

CLEAN = (
    "path,label,patient,start,end\nsub/é a.wav,wheeze,007,0.5,1.25\nsub/é a.wav,normal,007,1.25,2\n"
)
SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";")
    .replace("0.5", "0,5")
    .replace("1.25", "1,250")
    .encode(),
    "title and gaps": ("My study, March\n\n" + CLEAN.replace("\n", "\n,,,,\n")).encode(),
    "spaces and case": CLEAN.replace(",", " , ")
    .replace("label", "LABEL")
    .replace("wheeze", "Wheeze")
    .encode(),
    "synonyms": CLEAN.replace(
        "path,label,patient,start,end", "File Name,Class,Subject,Onset,End (s)"
    ).encode(),
    "backslashes": CLEAN.replace("sub/", "SUB\\").encode(),
    "another machine": CLEAN.replace("sub/", "C:\\data\\sub\\").encode(),
    "decomposed accent": CLEAN.replace("é", "e\u0301").encode(),
    "clock": CLEAN.replace("0.5", "00:00.5").replace("1.25", "0:00:01.25").encode(),
}


def events_of(path):
    data = harness.load(path)
    return [
        (e.path, label, e.patient, e.start, e.end)
        for e, label in zip(data.events, data.labels, strict=True)
    ]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "xlsx"])
def test_a_manifest_reads_the_same_however_it_was_saved(spelling):
    sound = wav("set/sub/é a.wav")
    path = Path("set/m.xlsx" if spelling == "xlsx" else "set/m.csv")
    if spelling == "xlsx":
        pd.read_csv(io.StringIO(CLEAN), dtype={"patient": str}).to_excel(
            path, index=False, startrow=2
        )
    else:
        path.write_bytes(SPELLINGS[spelling])
    assert events_of(path) == [
        (sound, "wheeze", "007", 0.5, 1.25),
        (sound, "normal", "007", 1.25, 2),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,label,start,end\na.wav,x,soon,2\n", r"line 2: .*'start'.*'soon'"),
        ("path,label,start,end\na.wav,x,0,5,1,5\n", "line 2: 6 cells under 4 headers"),
        ('path,label,start,end\na.wav,x,0,"1,500"\n', "decimal or a thousands mark"),
        ("path,label,patient\na.wav,x,1\na.wav,y,\n", "line 3: the patient is empty"),
        ("file,filename,label\na.wav,a.wav,x\n", "both mean 'path'"),
        ("label,x\na,1\nb,2\nc,oops\n", "line 4: .*'x'"),
        ("path,label\nabsent.wav,x\n", "line 2: no such audio file"),
        ("path,label,start,end\na.wav,x,,2\n", "line 2: only one of start and end"),
        ("", "empty"),
    ],
)
def test_a_bad_table_names_the_place_and_the_fix(text, message):
    wav("a.wav")
    with pytest.raises(InputError, match=rf"(?s)m\.csv.*{message}"):
        harness.load(write("m.csv", text))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_ids_and_text_are_never_features(suffix):
    frame = table(features=2).assign(
        ID=range(240), recording_id=7, sampleId=1, site="left", target=1, duration=1.0
    )
    getattr(frame, f"to_{suffix}".replace("xlsx", "excel"))(f"t.{suffix}")
    found = harness.load(f"t.{suffix}")
    assert list(found.values) == ["x0", "x1"]
    np.testing.assert_allclose(found.values, frame[["x0", "x1"]])


WORDS = st.text('abcé ;,\t"|=', min_size=1, max_size=8).map(lambda text: f"w{text}w")


@given(
    st.lists(
        st.tuples(WORDS, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=5
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_csv_writes_is_read_back(tmp_path_factory, rows, delimiter, encoding):
    path = tmp_path_factory.mktemp("csv") / "t.csv"
    with path.open("w", newline="", encoding=encoding) as stream:
        csv.writer(stream, delimiter=delimiter).writerows([("Label", "x"), *rows])
    with logging_reads("cp1252"):  # random letters are in no language that could be detected
        found = read_table(path, required=["label"])
    assert list(zip(found.columns["label"], found.numbers("x"), strict=True)) == rows


@given(st.integers(0, 10**8))
def test_clock_times_equal_seconds(milliseconds):
    minutes, rest = divmod(milliseconds, 60_000)
    seconds = f"{rest // 1000:02}.{rest % 1000:03}"
    for text in (
        f"{minutes}:{seconds}",
        f"{minutes // 60}:{minutes % 60:02}:{seconds}".replace(".", ","),
    ):
        assert cells.parse_seconds(text) == milliseconds / 1000


@given(st.integers(-(10**9), 10**9))
def test_grouped_numbers_in_either_convention(hundredths):
    english = f"{hundredths / 100:,.2f}"
    for text in (english, english.translate(str.maketrans(",.", ".,")), english.replace(",", " ")):
        assert cells.parse_number(text) == hundredths / 100


@given(st.text("'=+-@a1", max_size=4))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert cells.guard(text)[:1] not in tuple("=+-@")
    assert cells.unguard(cells.guard(text)) == text
