"""Labels land on the right audio at the right time, by each format's own specification."""

import json
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io.arff
from hypothesis import given
from hypothesis import strategies as st
from pympi.Praat import TextGrid

from harness.data.tables.arff import read_arff
from harness.plugin.readers import Reading, read_source
from support import eaf, noise, refused, textgrid, wav, write

SOUNDS = [(0.5, 1.0, "normal"), (1.25, 1.75, "wheeze")]


@pytest.fixture
def load(registry):
    return lambda path="db", **said: read_source(Path(path), registry, Reading(**said))


def marks(data):
    assert not data.skipped
    return [(event.start, event.end, event.label) for event in data.events]


def audacity(tiers):
    return "".join(f"{start}\t{end}\t{label}\n" for start, end, label in tiers["sound"])


@pytest.mark.parametrize(
    ("audio", "labels", "expected"),
    [
        ("audio/mon audio/tue", "grids/tue", {"audio/tue": "grids/tue"}),
        ("mon/wav tue/wav", "mon/txt tue/txt", {"mon/wav": "mon/txt", "tue/wav": "tue/txt"}),
        ("audio/mon", "grids/mon grids/tue", {"audio/mon": "grids/mon"}),
        ("mon mon/copy tue", "mon tue", {"mon": "mon", "tue": "tue"}),
        ("audio", "labels labels-2", {"audio": "labels"}),
        ("audio/mon audio/tue", "grids", "several recordings fit"),
        ("audio", "first second", "several label files fit"),
    ],
)
@pytest.mark.parametrize(
    ("suffix", "save"), {"TextGrid": textgrid, "eaf": eaf, "txt": audacity}.items()
)
def test_recordings_of_one_name_are_told_apart_by_folder(
    load, audio, labels, expected, suffix, save
):
    for folder in audio.split():
        wav(f"db/{folder}/r.wav")
    for folder in labels.split():
        write(f"db/{folder}/r.{suffix}", save({"sound": [(0.5, 1.0, folder)]}))
    if isinstance(expected, str):
        with refused("ambiguous", match=expected):
            load()
    else:
        assert {
            e.path.parent.relative_to("db").as_posix(): e.label for e in load().events
        } == expected


def test_labels_do_not_go_to_another_days_recording_when_their_own_is_absent(load):
    wav("db/audio/mon/r.wav"), wav("db/audio/tue/s.wav")
    for stem in "rs":
        write(f"db/grids/tue/{stem}.TextGrid", textgrid({"sound": SOUNDS}))
    assert {event.path.name for event in load().events} == {"s.wav"}


def linking(*media):
    links = "".join(
        f'<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/{name}" TIME_ORIGIN="{origin}"/>'
        for name, origin in media
    )
    return eaf({"sound": SOUNDS}).replace("<HEADER>", f"<HEADER>{links}")


@pytest.mark.parametrize(
    ("media", "shift"),
    [
        ([("camera.mp4", 300), ("renamed.wav", 0)], 0),
        ([("r.wav", 250), ("r.mp4", 300)], 0.25),
        ([("room.wav", 100), ("r.wav", 250)], 0.25),
        ([("r.mp4", 250)], 0.25),
        ([("camera.mp4", 0)], 0),
        ([("camera.mp4", 300)], None),
        ([("left.wav", 0), ("right.wav", 100)], None),
    ],
)
def test_elan_takes_the_offset_of_the_recording_itself(load, media, shift):
    wav("db/r.wav"), write("db/r.eaf", linking(*media))
    if shift is None:
        with refused("ambiguous", "r.eaf", match="offset is therefore unknown"):
            load()
    else:
        assert marks(load()) == [(a + shift, b + shift, label) for a, b, label in SOUNDS]


def test_elans_link_settles_which_namesake_is_meant(load):
    wav("db/mon/r.wav"), wav("db/tue/r.wav"), write("db/r.eaf", linking(("tue/r.wav", 0)))
    assert {event.path for event in load().events} == {Path("db/tue/r.wav")}


def test_elan_with_a_licence_and_subdivided_tiers(load):
    def annotation(kind, name, label, **references):
        attributes = " ".join(f'{key}="{value}"' for key, value in references.items())
        return (
            f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="{name}" {attributes}><ANNOTATION_VALUE>'
            f"{label}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>"
        )

    tiers = {
        ("note", "symbolic"): annotation("REF", "n", "loud", ANNOTATION_REF="s2"),
        ("symbolic", "sound"): annotation(
            "REF", "s2", "out", ANNOTATION_REF="a0", PREVIOUS_ANNOTATION="s1"
        )
        + annotation("REF", "s1", "in", ANNOTATION_REF="a0"),
        ("timed", "sound"): annotation(
            "ALIGNABLE", "t1", "in", TIME_SLOT_REF1="ts2", TIME_SLOT_REF2="x"
        )
        + annotation("ALIGNABLE", "t2", "out", TIME_SLOT_REF1="x", TIME_SLOT_REF2="ts3"),
    }
    more = "".join(
        f'<TIER TIER_ID="{a}" PARENT_REF="{b}">{c}</TIER>' for (a, b), c in tiers.items()
    )
    text = eaf({"sound": SOUNDS}).replace("<HEADER>", "<LICENSE>CC BY</LICENSE><HEADER>")
    text = text.replace("</TIME_ORDER>", f'<TIME_SLOT TIME_SLOT_ID="x"/></TIME_ORDER>{more}')
    wav("db/r.wav"), write("db/r.eaf", text)
    assert (marks(load(tier="sound")), load(tier="sound").notes) == (SOUNDS, [])
    assert sorted(marks(load(tier="symbolic"))) == [(0.5, 0.75, "in"), (0.75, 1.0, "out")]
    assert marks(load(tier="note")) == [(0.75, 1.0, "loud")]
    assert marks(load(tier="timed")) == [(1.25, 1.5, "in"), (1.5, 1.75, "out")]
    assert "no times of their own: 2" in load(tier="timed").notes[0]
    write("db/r.eaf", text.replace("<HEADER>", '<HEADER TIME_UNITS="PAL-frames">'))
    with refused("no_events", match="its times are in PAL-frames"):
        load()


def saved_by_pympi(first, mode="normal"):
    """A TextGrid of two seconds that starts at `first`, as another implementation writes it."""
    grid = TextGrid(xmin=first, xmax=first + 2)
    grid.add_tier("clicks", "TextTier").add_point(first + 1, "click")
    tier = grid.add_tier("sound")
    tier.xmin, tier.xmax = grid.xmin, grid.xmax
    tier.intervals = [(first + start, first + end, label) for start, end, label in SOUNDS]
    tier.get_all_intervals = lambda: tier.intervals
    grid.to_file("db/r.TextGrid", mode=mode)


@pytest.mark.parametrize("mode", ["normal", "short", "binary"])
@pytest.mark.parametrize(
    ("first", "seconds", "shift"),
    [
        (0, 2, 0),
        (0.25, 2, 0),
        (60, 2, 0),
        (-1, 2, 0),
        (0.25, 2.25, 0.25),
        (1, 9, 1),
        (1, 2.5, None),
    ],
)
def test_a_textgrids_times_count_from_its_start_if_the_lengths_agree(
    load, mode, first, seconds, shift
):
    wav("db/r.wav", 0.1 * noise(seconds))
    saved_by_pympi(first, mode)
    if shift is None:
        with refused(
            "ambiguous", "r.TextGrid", match=r"run from 1 to 3 s, and r\.wav lasts 2\.5 s"
        ):
            load()
    else:
        assert marks(load()) == [(a + shift, b + shift, label) for a, b, label in SOUNDS]


@pytest.mark.parametrize("label", ["哮鸣音", "râle", "a𠮷b"])
def test_a_binary_textgrid_in_any_script(load, label):
    wav("db/r.wav")
    saved_by_pympi(0, "binary")
    wide = struct.pack(">HH", 0xFFFF, len(label)) + label.encode("utf-16-be")
    file = Path("db/r.TextGrid")
    file.write_bytes(file.read_bytes().replace(b"\x00\x06normal", wide))
    assert marks(load()) == [(0.5, 1.0, label), SOUNDS[1]]


@pytest.mark.parametrize(
    "text",
    [
        '"ooTextFile"\n"TextGrid"\n0 2 ! 9 "times"\n<exists> 1 tier\n"IntervalTier" "sound" 0 2\n'
        '2 intervals\n0.5 1 "normal" ! the 1st\n1.25 1.75 "wheeze"',
        '"Praat chronological TextGrid text file"\n0 2 ! Time domain.\n2 ! Tiers.\n"TextTier" "c" 0 2\n'
        '"IntervalTier" "sound" 0 2\n2 0.5 1\n"normal"\n1 1.1 "click"\n2 1.25 1.75\n"wheeze"',
    ],
)
def test_praats_free_and_chronological_text(load, text):
    wav("db/r.wav"), write("db/r.TextGrid", text)
    assert marks(load()) == SOUNDS
    write("db/r.TextGrid", text + ' 1.8 1.9 "uncounted"')
    with refused("no_events", match="not a whole TextGrid"):
        load()


def task(data, *values, **entry):
    result = [{"from_name": "label", "value": value, **entry} for value in values]
    return {"data": data, "annotations": [{"result": result}]}


def export(*tasks):
    return write("db/export.json", json.dumps(tasks))


WHEEZE = {"start": 0.5, "end": 1.0, "labels": ["wheeze"]}


def test_label_studios_project_number_is_no_folder_of_the_users(load):
    wav("db/1/r.wav"), wav("db/2/r.wav"), wav("db/s.wav")
    sure = task({"audio": "s.wav"}, WHEEZE)
    with refused("ambiguous", "export.json, task 2", match="task 2: several recordings fit"):
        load(export(sure, task({"audio": "/data/upload/1/0a1b2c3d-r.wav"}, WHEEZE)))
    data = load(export(task({"audio": "/data/local-files/?d=2/r.wav", "patient": 0}, WHEEZE)))
    assert [(event.path, event.patient) for event in data.events] == [(Path("db/2/r.wav"), "0")]
    uploads = (task({"audio": f"/data/upload/1/{8 * c}-s.wav"}, WHEEZE) for c in "ab")
    with refused("ambiguous", "export.json, task 2", match=r"s\.wav fits both"):
        load(export(*uploads))


def test_label_studio_labels_the_audio_field_that_a_region_names(load):
    wav("db/room.wav"), wav("db/chest.wav")
    data = {"room": "room.wav", "chest": "/data/upload/1/0a1b2c3d-chest.wav"}
    assert load(export(task(data, WHEEZE, to_name="chest"))).events[0].path.name == "chest.wav"
    with refused("ambiguous", "export.json, task 1", match=r"several audio fields \(room, chest\)"):
        load(export(task(data, WHEEZE, to_name="audio")))
    assert len(load(export(task(data | {"room": "chest.wav"}, WHEEZE, to_name="audio")))) == 1


@pytest.mark.parametrize("is_flat", [False, True])
def test_label_studios_taxonomy(load, is_flat):
    wav("db/r.wav")
    paths = [["Adventitious", "Wheeze"], ["Crackle", "Fine"], ["Rub", "Soft"], ["Stridor", "Soft"]]
    values = [{"start": n / 2, "end": n / 2 + 0.4, "taxonomy": [p]} for n, p in enumerate(paths)]
    flat = {"audio": "r.wav", "annotation_id": 1, "annotator": 1, "kind": values}
    data = load(export(flat if is_flat else task({"audio": "r.wav"}, *values)))
    assert data.labels == ["wheeze", "fine crackle", "soft rub", "soft stridor"]


def test_label_studios_flat_export_claims_no_ground_truth(load):
    wav("db/r.wav")
    items = [
        {"id": 1, "audio": "r.wav", "annotation_id": day, "annotator": day, "label": [region]}
        | {"updated_at": f"2024-01-0{day}"}
        for day, region in ((2, WHEEZE), (1, WHEEZE | {"labels": ["normal"]}))
    ]
    data = load(export(*items))
    assert (data.labels, "does not say which is the ground truth" in data.notes[0]) == (
        ["wheeze"],
        True,
    )


HEADER = "@relation r % made by a tool\n@attribute patient string\n@attribute ward{1,2} % nominal\n"
HEADER += "@attribute 'x 1' numeric\n@attribute label {normal,wheeze}\n@data\n"


def test_arff_with_comments_mixed_quotes_tabs_and_sparse_rows(load):
    rows = [
        "p0,1,0.5,normal % checked, twice",
        """"o'brien, 5%",2,1.5,'wheeze' % it's sure""",
        "'say \"a\"'\t1\t?\twheeze",
        "{0 p3, 3 wheeze}",
        "p4,2,2.5,normal,{1}",
    ]
    table = load(write("t.arff", HEADER + "\n".join(rows)))
    assert table.rows[["patient", "meta_ward", "label"]].to_dict("list") == {
        "patient": ["p0", "o'brien, 5%", 'say "a"', "p3", "p4"],
        "meta_ward": list("12112"),
        "label": ["normal", "wheeze", "wheeze", "wheeze", "normal"],
    }
    pd.testing.assert_frame_equal(table.values, pd.DataFrame({"x 1": [0.5, 1.5, np.nan, 0, 2.5]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("numeric", "relational"), "line 4: the attribute 'x 1' is relational"),
        (HEADER + "p0,1,0.5,normal,{3}", "line 7: the row has the weight 3"),
        (HEADER + "{9 a}", "line 7: there is no attribute with the index 9"),
        (HEADER.replace("@data", "p0,1,0.5,normal"), "line 6: expected @attribute or @data"),
    ],
)
def test_arff_that_cannot_be_used_names_the_line_and_the_cause(load, text, message):
    with refused("malformed", match=message):
        load(write("t.arff", text))


@given(
    st.lists(st.text("ab ,%'\"\\{}?").map(str.strip), min_size=2, max_size=2),
    st.sampled_from("'\""),
)
def test_any_quoted_text_comes_back_from_arff(cells, quote):
    quoted = (quote + c.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote for c in cells)
    text = (
        f"@relation r\n@attribute a string\n@attribute b string\n@data\n{', '.join(quoted)} % it's"
    )
    assert read_arff(Path("t.arff"), text)[1] == [(5, cells)]


def test_arff_agrees_with_scipy(load):
    numbers = np.random.default_rng(0).standard_normal(20)
    text = "@relation r\n@attribute x numeric\n@attribute label {a,b}\n@data\n"
    file = write("t.arff", text + "".join(f"{x:e},{'ab'[int(x > 0)]}\n" for x in numbers))
    np.testing.assert_array_equal(load(file).values["x"], scipy.io.arff.loadarff(file)[0]["x"])
