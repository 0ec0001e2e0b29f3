"""Tables of values, as other tools save them."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.data.labels.columns import relabel
from harness.data.tables.features import from_frame, read_feature_table
from support import NO_CLASSIFIERS, messages, refused, run_features, table, wav, write

FRAME = table(24, 2)[["patient", "label", "x0", "x1"]].round(4)
TSFRESH = [
    "v__crossings__m_-1",
    "v__crossings__m_1",
    "v__range__max_0__min_-1.5",
    "v__range__max_0__min_1.5",
    'v__fft__attr_"real"__coeff_0',
    "v__cwt__widths_(2, 5, 10)",
]


def as_r_writes(separator, names=None, quoting=csv.QUOTE_NONNUMERIC):
    rows = FRAME.set_axis(names or [str(row + 1) for row in FRAME.index])
    return rows.to_csv(sep=separator, index_label=False, quoting=quoting)


def saved_thrice():
    frame = FRAME
    for _ in range(3):
        frame.to_csv("step.csv")
        frame = pd.read_csv("step.csv")
    return Path("step.csv").read_text()


def as_arff():
    rows = (f"'{p}', {x0:e},{x1:e},{label}" for p, label, x0, x1 in FRAME.to_numpy())
    return (
        "% by a tool\n@RELATION 'my features'\n\n@attribute 'patient' string\n@attribute x0 numeric\n"
        "@ATTRIBUTE\tx1 REAL\n@attribute class {normal,wheeze}\n\n@data\n\n" + "\n".join(rows)
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda: as_r_writes("\t"),
        lambda: as_r_writes(" "),
        lambda: as_r_writes(" ", quoting=csv.QUOTE_NONE),
        lambda: as_r_writes(","),
        lambda: as_r_writes("\t", quoting=csv.QUOTE_NONE),
        lambda: as_r_writes("\t", [f"clip {row}.wav" for row in FRAME.index]),
        saved_thrice,
        as_arff,
    ],
)
def test_the_same_table_from_any_tool(save):
    found = read_feature_table(write("t.txt", save()))
    pd.testing.assert_frame_equal(found.values, FRAME[["x0", "x1"]])
    assert found.rows.drop(columns="event").to_dict("list") == FRAME[["patient", "label"]].to_dict(
        "list"
    )


def test_a_decimal_comma_is_not_taken_for_a_row_name():
    with refused("malformed", "t.csv, line 2"):
        read_feature_table(write("t.csv", "id,label,x\n1,a,0,5\n2,b,1,5\n"))


def test_names_that_differ_by_a_sign_are_features_of_their_own():
    frame = table(60, 6).rename(columns={f"x{k}": name for k, name in enumerate(TSFRESH)})
    frame.to_csv("t.csv", index=False)
    for found in (from_frame(frame), read_feature_table(Path("t.csv"))):
        pd.testing.assert_frame_equal(found.values, frame[TSFRESH])
    run_features("t.csv", repeats=1, max_size=2, out="run")
    assert set(harness.open_results("run").features["feature"]) == set(TSFRESH)
    with refused("duplicate_column"):
        from_frame(frame.assign(Age=1, age=2))


def test_what_opensmile_writes():
    header = "@relation openSMILE_features\n@attribute name string\n@attribute frameTime numeric\n"
    header += "@attribute mfcc_sma[1]_amean numeric\n@attribute class {a,b}\n@data\n"
    found = read_feature_table(write("t.arff", header + "'it\\'s, odd',0.0,1.5e+00,a\nx,0.0,?,?\n"))
    np.testing.assert_array_equal(found.values["mfcc_sma[1]_amean"], [1.5, np.nan])
    assert (found.values.shape[1], found.rows["meta_name"][0]) == (1, "it's, odd")
    assert [skip.place for skip in relabel(found, ["label"], "event").skipped] == ["t.arff, line 8"]
    with refused("malformed", "t.arff, line 7"):
        read_feature_table(write("t.arff", header + "x,0,1\n"))
    spans = pd.to_timedelta(np.arange(24) / 2, "s")
    index = pd.MultiIndex.from_arrays(
        [["a.wav"] * 24, spans, spans * 3], names=["file", "start", "end"]
    )
    FRAME.set_axis(index).to_csv("t.csv")
    for found in (from_frame(FRAME.set_axis(index)), read_feature_table(Path("t.csv"))):
        assert (list(found.values), list(found.rows["duration"])) == (["x0", "x1"], list(range(24)))


def test_every_tools_word_for_no_value():
    words = "--undefined-- #DIV/0! #VALUE! #NUM! #NAME? #N/A #NV #¡DIV/0! Err:502 -nan -1.#IND NA ."
    rows = "".join(f"a,1,{word}\n" for word in words.split())
    found = read_feature_table(write("t.csv", f"label,x,y\n{rows}b,1,2\n#N/A,1,3\nnone,1,4\n"))
    assert (len(found.missing), found.values["y"].sum()) == (len(words.split()), 9)
    assert set(relabel(found, ["label"], "event").rows["label"]) == {"a", "b", "none"}


def test_a_table_beside_its_audio_says_how_it_was_read(cli):
    for row in FRAME.index:
        wav(f"{row}.wav", np.random.default_rng(row).uniform(-0.1, 0.1, 800))
    FRAME.assign(file=[f"{row}.wav" for row in FRAME.index]).to_csv("t.csv", index=False)
    (note,) = harness.load("t.csv").notes
    assert "read as a manifest" in note
    assert "x0, x1 are metadata" in note
    assert "--read-as values" in note
    options = "--repeats", 1, "--max-size", 1, "--out", "run"
    assert cli("run", *NO_CLASSIFIERS, "t.csv", "--read-as", "values", *options).status == 0
    results = harness.open_results("run")
    assert sorted(results.features["feature"]) == ["x0", "x1"]
    assert "read as a table of values" in messages(results, "input")
    assert "--read-as values" in results.info["repeat"]["command"]
    assert "Valid: values, audacity" in cli("inspect", "t.csv", "--read-as", "table").err
    assert "cannot be read as raven" in cli("inspect", "t.csv", "--read-as", "raven").err
    assert not harness.load(write("m.csv", "path,label,age\n0.wav,x,4.5\n")).notes


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "t.mat",
            b"MATLAB 5.0 MAT-file" + bytes(9) + b"\xff\x01" * 99,
            "a MATLAB file, which is not",
        ),
        ("t.xls", b"\xd0\xcf\x11\xe0\x00\xff" * 9, r"old Excel workbook \(xls\).*save it as CSV"),
        ("t.rds", gzip.compress(b"X\n", mtime=0), "an R data file"),
        ("t.json", b'[{"label": "a", "x": [1, 2]}]', "JSON of another layout"),
        ("t.TextGrid", b'File type = "ooTextFile"\n', "TextGrid of one recording: give the folder"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(name, content, message):
    Path(name).write_bytes(content)
    with refused("unsupported_format", match=message):
        harness.load(name)
