"""Labels as annotators' tools save them."""

import json
from pathlib import Path

import pandas as pd
import pytest

from harness import InputError
from harness.plugin.readers import Reading, read_source
from support import eaf, refused, textgrid, wav, write

SOUNDS = [(0.5, 1.0, "normal"), (1.25, 1.75, "wheeze")]
PHASES = [(0.0, 1.0, "in"), (1.0, 2.0, "out")]
FORMATS = {"TextGrid": textgrid, "eaf": eaf}


@pytest.fixture
def load(registry):
    wav("db/a.wav")
    return lambda path="db", **said: read_source(Path(path), registry, Reading(**said))


def marks(data):
    return [(event.start, event.end, event.label) for event in data.events]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("is_short", [False, True])
def test_a_textgrid_however_it_was_saved(load, encoding, is_short):
    sounds = [(5e-05, 1.0, "râle"), (1.25, 1.75, 'a "dry"\nwheeze')]
    Path("db/a.TextGrid").write_text(
        textgrid({"sound": sounds, "empty": []}, is_short), encoding, newline="\r\n"
    )
    data = load()
    assert (marks(data), list(data.skipped), len(data.recordings)) == (sounds, [], 1)


@pytest.mark.parametrize("suffix", FORMATS)
def test_of_several_tiers_the_user_names_one(load, suffix, cli):
    save = FORMATS[suffix]
    wav("db/b.wav"), wav("db/c.wav")
    write(f"db/a.{suffix}", save({"phase": PHASES, "Sound": SOUNDS}))
    write(f"db/b.{suffix}", save({"phase": PHASES, "Sound": []}))
    write(f"db/c.{suffix}", save({"phase": PHASES}))
    with pytest.raises(
        InputError, match=r"'phase' \(in, out\), 'Sound' \(normal, wheeze\).*--tier"
    ):
        load()
    with refused("unknown_tier", match=r"no tier of intervals called 'noise'.*'phase'"):
        load(tier="noise")
    data = load(tier="sound")
    assert marks(data) == SOUNDS
    assert [whole.path.name for whole in data.recordings] == ["a.wav", "b.wav"]
    assert "no tier of intervals called 'Sound'" in data.skipped[0].reason
    facts = json.loads(cli("inspect", "db", "--tier", "phase", "--json").out)
    assert [(one["label"], one["events"]) for one in facts["labels"]] == [("in", 3), ("out", 3)]


@pytest.mark.parametrize("suffix", FORMATS)
def test_lone_tiers_may_differ_in_name_and_a_damaged_file_costs_itself_alone(load, suffix):
    for stem, tier in zip("abc", ("first", "second", "third"), strict=True):
        wav(f"db/{stem}.wav")
        text = FORMATS[suffix]({tier: SOUNDS})
        write(f"db/{stem}.{suffix}", text[:-60] if stem == "c" else text)
    data = load()
    assert marks(data) == 2 * SOUNDS
    assert "differ in name" in data.notes[0]
    assert (Path(data.skipped[0].place).name, data.skipped[0].reason[:11]) == (
        f"c.{suffix}",
        "not a whole",
    )


def test_a_textgrid_with_a_negative_time_is_not_misread(load):
    write("db/a.TextGrid", textgrid({"sound": SOUNDS}).replace("xmin = 0.5", "xmin = -0.5"))
    with refused("no_events", match=r"a\.TextGrid: interval 2 starts before 0"):
        load()


def test_elan_follows_its_link_its_time_origin_and_a_tier_that_refers(load):
    link = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/my%20ward/a.wav" TIME_ORIGIN="250"/>'
    kinds = (
        '<TIER TIER_ID="kind" PARENT_REF="sound" LINGUISTIC_TYPE_REF="t"><ANNOTATION>'
        '<REF_ANNOTATION ANNOTATION_ID="a9" ANNOTATION_REF="a1"><ANNOTATION_VALUE>polyphonic'
        "</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION></TIER></ANNOTATION_DOCUMENT>"
    )
    text = eaf({"sound": SOUNDS}).replace("<HEADER>", f"<HEADER>{link}")
    write("db/second opinion.eaf", text.replace("</ANNOTATION_DOCUMENT>", kinds))
    data = load(tier="kind")
    assert (marks(data), list(data.skipped)) == ([(1.5, 2.0, "polyphonic")], [])
    write("db/second opinion.eaf", text.replace(' TIME_VALUE="1750"', ""))
    data = load()
    assert (marks(data), list(data.recordings)) == ([(0.75, 1.25, "normal")], [])
    assert "without times" in data.skipped[0].reason


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0.500000000\t3\t0.500000000\tnormal\n1.250000000\t4\t0.500000000\twheeze\n"),
        ("a.txt", "0.500000000 3 0.500000000 normal\n1.250000000 -4.5 0.500000000 wheeze\n"),
        ("a.csv", "TIME,VALUE,DURATION,LABEL\n0.500000000,0,0.500000000,normal\n1.25,1,0.5,wheeze"),
        ("a.txt", "0.5\t0\t0.5\tnormal\n1.25\t1\t0.5\twheeze\n"),
        # These two are Audacity's.
        ("a.txt", "0.500000\t1.000000\tnormal\n\\\t100\t900\n1.250000\t1.750000\twheeze\n"),
        ("a.txt", "0.500000000\t1.000000000\tnormal\n1.250000000\t1.750000000\twheeze\n"),
    ],
)
def test_sonic_visualisers_regions_are_told_from_audacitys_labels(load, name, text):
    write(f"db/{name}", text)
    data = load()
    assert (marks(data), list(data.skipped)) == (SOUNDS, [])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "0.500000000\t3\tnormal\n", "no region of Sonic Visualiser"),
        ("a.txt", "0.500000000\t1.000000000\t100\t900\tbox\n", "no region of Sonic Visualiser"),
        ("a.txt", "0.5\t1.5\t1\twheeze\n", "may be Sonic Visualiser's.*or a start and an end"),
        ("a.svl", "<sv/>", "a Sonic Visualiser layer file, which is not read: export"),
        ("a.rttm", "SPEAKER a 1 0.5 1.0", "an RTTM file, which is not read"),
    ],
)
def test_other_layers_and_formats_are_refused_by_name(load, name, text, message):
    write(f"db/{name}", text)
    with refused("no_events", match=message):
        load()


def regions(sounds):
    return [{"start": start, "end": end, "labels": [label]} for start, end, label in sounds]


def annotation(sounds, **more):
    result = [{"from_name": "label", "type": "labels", "value": one} for one in regions(sounds)]
    return {"result": result, **more}


@pytest.mark.parametrize("form", ["json", "json-min", "csv"])
@pytest.mark.parametrize(
    "address",
    [
        "/data/upload/3/0a1b2c3d-left_side.wav",
        "/data/local-files/?d=db/audio/left%20side.wav",
        "s3://bucket/audio/left side.wav?signed=1",
    ],
)
def test_label_studios_three_exports(load, form, address):
    sound = wav("set/audio/left side.wav")
    data = {"audio": address, "patient_id": "007"}
    flat = {**data, "id": 1, "annotator": 1, "annotation_id": 5, "lead_time": 3.5}
    if form == "csv":
        export = Path("set/project.csv")
        pd.DataFrame([flat | {"label": json.dumps(regions(SOUNDS))}]).to_csv(export, index=False)
    else:
        full = {"id": 1, "data": data, "annotations": [annotation(SOUNDS)], "predictions": []}
        task = full if form == "json" else flat | {"label": regions(SOUNDS)}
        export = write("set/project.json", json.dumps([task]))
    for found in (load(export), load("set")):
        assert (marks(found), list(found.skipped)) == (SOUNDS, [])
        assert {(event.path, event.patient) for event in found.events} == {(sound, "007")}


def test_label_studio_takes_one_annotation_of_a_task_and_no_prediction(load):
    wav("db/b.wav"), wav("db/c.wav")
    choice = {"from_name": "quality", "value": {"choices": ["good"]}}
    annotations = {
        "a": [
            annotation(PHASES, updated_at="2024-01-01"),
            annotation([(-0.005, 1.0, "wheeze")], updated_at="2024-02-01"),
            annotation(PHASES, updated_at="2024-03-01", was_cancelled=True),
        ],
        "b": [{"result": [choice]}],
        "c": [],
        "absent": [annotation(SOUNDS)],
    }
    tasks = [
        {"data": {"url": f"{stem}.wav"}, "annotations": own, "predictions": [annotation(PHASES)]}
        for stem, own in annotations.items()
    ]
    export = write("db/project.json", json.dumps(tasks))
    data = load(export, tier="label")
    assert (marks(data), len(data.recordings)) == ([(0, 1.0, "wheeze")], 2)
    assert [(skip.place[-6:], skip.reason[:15]) for skip in data.skipped] == [
        ("task 3", "it has no annot"),
        ("task 4", "no recording is"),
    ]
    assert "several annotations: 1" in data.notes[0]
    assert marks(load(export, tier="quality")) == [(None, None, "good")]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("train/wheeze Test/normal val/wheeze", ["normal test", "wheeze train", "wheeze val"]),
        ("wheeze/train normal/test", ["normal test", "wheeze train"]),
        ("fold1/wheeze fold2/normal", ["normal fold2", "wheeze fold1"]),
        ("train/wheeze train other/normal", ["wheeze train"]),
        ("test control", ["control", "test"]),
        ("wheeze/p1 normal/p2", ["normal", "wheeze"]),
    ],
)
def test_folders_of_a_split_are_no_labels(load, files, expected):
    for folder in files.split():
        wav(f"set/{folder}/a.wav")
    data = load("set")
    assert sorted(" ".join([e.label, *e.metadata.values()]) for e in data.events) == expected
    assert len(data.events) + len(data.skipped) == len(files.split())


def test_folders_of_a_split_without_labels_are_refused(load):
    wav("set/train/a.wav"), wav("set/test/b.wav")
    with refused("layout"):
        load("set")
