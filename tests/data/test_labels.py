import json
import os
import shutil
import sys
from pathlib import Path

import pytest

import harness
from support import breathing, refused, wav, whistling, write

HEAD = "Selection\tBegin Time (s)\tEnd Time (s)\t"


def places(data):
    return [(Path(e.path).as_posix(), e.start, e.end) for e in data.events]


def test_raven_finds_a_recording_by_its_folders():
    wav("db/p1/rec.wav"), wav("db/p2/rec.wav")
    rows = "".join(f"{n}\t{n}\t{n + 1}\tC:\\study\\p{n}\\rec.wav\t0.5\twheeze\n" for n in (1, 2, 3))
    write(
        "db/p1/rec.Table.1.selections.txt", f"{HEAD}Begin Path\tFile Offset (s)\tAnnotation\n{rows}"
    )
    data = harness.load("db")
    assert places(data) == [("db/p1/rec.wav", 0.5, 1.5), ("db/p2/rec.wav", 0.5, 1.5)]
    assert "line 4" in data.skipped[0].place


def test_raven_skips_a_selection_in_a_file_that_is_not_named():
    wav("db/a.wav"), wav("db/b.wav")
    write(
        "db/a.selections.txt",
        f"{HEAD}File Offset (s)\tAnnotation\n1\t1\t2\t1\tx\n2\t2.5\t3\t0.5\tx\n",
    )
    data = harness.load("db")
    assert places(data) == [("db/a.wav", 1, 2)]
    assert "add 'Begin File'" in data.skipped[0].reason


@pytest.mark.parametrize(
    ("columns", "cells", "fix"),
    [
        ("Begin File\tAnnotation", "b.wav\tx", "File Offset"),
        ("Avg Entropy (bits)", "3", "name one 'Annotation'"),
        ("Peak Time Relative", "0.4", "name one 'Annotation'"),
    ],
)
def test_raven_refuses_a_running_clock_and_takes_no_measurement_for_a_label(columns, cells, fix):
    wav("db/a.wav"), wav("db/b.wav")
    write("db/a.selections.txt", f"{HEAD}{columns}\n1\t1\t2\t{cells}\n")
    with refused("no_events", match=fix):
        harness.load("db")


def test_a_dcase_list_has_recordings_without_events():
    wav("a.wav"), wav("c.wav")
    data = harness.load(
        write("e.tsv", "filename\tonset\toffset\tevent_label\na.wav\t1\t2\twheeze\nc.wav\t\t\t\n")
    )
    assert (places(data), data.labels, list(data.skipped)) == ([("a.wav", 1, 2)], ["wheeze"], [])
    assert [one.path.name for one in data.recordings] == ["a.wav", "c.wav"]


@pytest.mark.parametrize(
    "text",
    [
        "label,start,x\n,s,Hz\na,1,2\n",
        "label,start,x\n,-,-\na,1,2\n",
        "label,start,x\n[-],(s),[1/s]\na,1,2\n",
        "```csv\nlabel,start,x\na,1,2\n```\n",
        "| label | start | x |\n|---|---:|---|\n| a | 1 | 2 |\n",
    ],
)
def test_units_and_markdown_are_no_data(text):
    assert harness.read_table(write("t.csv", text)).columns == {
        "label": ["a"],
        "start": ["1"],
        "x": ["2"],
    }


def test_a_row_of_units_that_says_milliseconds_is_heeded():
    assert harness.read_table(write("t.csv", "label,start\n,ms\na,1\n")).seconds("start") == [0.001]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_utf8_serve_every_command(cli, stream_export):
    odd = os.fsdecode("哮鸣".encode("gbk"))
    for number in range(12):
        path = Path(f"{odd}/{('normal', 'wheeze')[number % 2]}/{odd}{number}.wav")
        path.parent.mkdir(parents=True, exist_ok=True)
        wav("a.wav", breathing(2, number)).rename(path)
    path.with_name(f"{odd}.wav").write_bytes(b"broken")
    for command in (
        ("inspect", odd, "--json"),
        ("run", odd, "--features", "rms", "--repeats", "2", "--out", "run"),
        ("errors", "run"),
        ("extract", odd, "--features", "rms", "--out", "t.csv"),
        *[("detect", stream_export, odd, "--out", "found")] * 2,
    ):
        assert cli(*command).status == 0, command
    assert "normal/\\xcf\\xf8\\xc3\\xf90.wav" in set(
        harness.open_results("run").values["recording"]
    )
    assert (
        len(list(Path("found").rglob("*.txt"))),
        len(harness.open_results("run").tables["skipped"]),
    ) == (12, 1)


@pytest.mark.parametrize("is_of_release_0_4", [True, False])
def test_detect_never_loses_an_edited_track(stream_export, is_of_release_0_4):
    paths = [wav(f"{name}.wav", whistling(4, [(1, 2)])) for name in "abc"]
    harness.detect(stream_export, paths, out="found")
    if is_of_release_0_4:  # it kept checksums of the tracks alone, in its index
        record = json.loads(Path("found/detect.json").read_text())
        checksums = Path("found/.detect.json.harness-checksums")
        tracks = {k: v for k, v in json.loads(checksums.read_text()).items() if k[:7] == "labels/"}
        write("found/detect.json", json.dumps(record | {"tracks": tracks}))
        checksums.unlink()
    fresh = Path("found/labels/a.txt").read_text()
    edits = [write(f"found/labels/{name}.txt", "1\t2\tmine\n") for name in "ab"]
    for _ in range(2):
        harness.detect(stream_export, [paths[0], paths[2]], out="found")
        assert [one.read_text() for one in edits] == ["1\t2\tmine\n"] * 2
        assert [(one.name, one.read_text()) for one in Path("found/labels-2").iterdir()] == [
            ("a.txt", fresh)
        ]


def test_detect_backs_up_tracks_whose_index_has_no_checksums(stream_export):
    paths = [wav(f"{name}.wav", whistling(4, [(1, 2)])) for name in "ab"]
    harness.detect(stream_export, paths, out="found")
    Path("found/.detect.json.harness-checksums").unlink()
    fresh = Path("found/labels/a.txt").read_text()
    for name in "ab":
        write(f"found/labels/{name}.txt", "1\t2\tmine\n")
    harness.detect(stream_export, paths[:1], out="found")
    kept = {one.name: one.read_text() for one in Path("found/harness-backup-1/labels").iterdir()}
    assert kept == {"a.txt": "1\t2\tmine\n", "b.txt": "1\t2\tmine\n"}
    assert Path("found/labels/a.txt").read_text() == fresh


def test_a_full_clone_of_sprsound_has_each_recording_once_with_its_year_and_side():
    homes = {
        "1_4_0_p1_1": ("BioCAS2022/train2022_%", "", "train_classification_%"),
        "2_4_0_p1_2": ("BioCAS2022/test2022_%", "/inter_test_json", "valid_classification_%/2022"),
        "3_4_0_p1_3": ("BioCAS2023/test2023_%", "", "valid_classification_%/2023"),
        "1_6_0_p5_4": ("BioCAS2024/test2024_%", "", "valid_classification_%/2024"),
    }
    labels = json.dumps(
        {
            "record_annotation": "CAS",
            "event_annotation": [{"start": 0, "end": 900, "type": "Wheeze"}],
        }
    )
    for stem, (own, part, copy) in homes.items():
        for folder, below in (
            (own, part),
            (f"Classification/{copy}", ""),
            ("Detection/train_%", ""),
        ):
            wav(f"db/{folder.replace('%', 'wav')}/{stem}.wav")
            write(f"db/{folder.replace('%', 'json')}{below}/{stem}.json", labels)
    write(
        "db/Patient Summary/SPRSound_patient_summary.csv",
        ",patient_num,disease\n0,1,Asthma\n1,2,Control Group\n",
    )
    for year, rows in ((23, "3,Control group\n-,-\n"), (24, "1,Bronchitis\n")):
        write(
            f"db/Patient Summary/Grand_Challenge'{year}_patient_summary.csv",
            f"patient_num,disease\n{rows}",
        )

    def read():
        data = harness.load("db")
        assert not data.skipped
        return sorted(
            (e.metadata["year"], e.metadata["split"], e.labels["diagnosis"].lower())
            for e in data.events
        )

    later = [
        (2022, "train", "asthma"),
        (2023, "test", "control group"),
        (2024, "test", "bronchitis"),
    ]
    assert read() == [(2022, "inter_test", "control group"), *later]
    for folder in Path("db").glob("BioCAS*"):
        shutil.rmtree(folder)
    assert read() == [(2022, "test", "control group"), *later]


def test_sprsounds_recordings_without_a_patient_are_left_out_unless_all_are():
    labels = json.dumps({"event_annotation": [{"start": 0, "end": 900, "type": "Wheeze"}]})
    for folder, stem in (
        ("train2022", "1_4_0_p1_1"),
        ("test2023", "2_4_0_p1_2"),
        ("test2024", "_3.4_1_p4_3"),
    ):
        wav(f"db/{folder}_wav/{stem}.wav"), write(f"db/{folder}_json/{stem}.json", labels)
    data = harness.load("db")
    assert (sorted(data.patients), list(data.skipped), len(data.recordings)) == (["1", "2"], [], 2)
    example = Path("db/test2024_wav/_3.4_1_p4_3.wav")
    assert f"no patient: 1 of the recordings, such as {example}" in data.notes[0]
    assert "BioCAS2022/train2022_wav" in data.notes[1]
    assert [event.patient for event in harness.load("db/test2024_wav").events] == [None]
