import json
import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import harness
from support import wav, write


def spans(dataset):
    return [
        (label, e.patient, e.start, e.end)
        for label, e in zip(dataset.labels, dataset.events, strict=True)
    ]


def test_sprsound_pairs_by_stem_across_folders():
    for part, stem, key, times in (
        ("train2022_json", "1_4.5_1_p2_7", "record_annotation", ("500", "900")),
        ("test2022_json/inter_test_json", "2_3.0_0_p1_8", "recording_annotation", (100, 1200)),
    ):
        wav(f"db/{part[:4]}2022_wav/{stem}.WAV")
        event = {"start": times[0], "end": times[1], "type": "Wheeze"}
        write(f"db/{part}/{stem}.json", json.dumps({key: "CAS", "event_annotation": [event]}))
    wav("db/test2022_wav/3_3.0_0_p1_9.wav")
    write("db/test2022_wav/._2_3.0_0_p1_8.wav", "x")
    wav("db/__MACOSX/4_3.0_0_p1_9.wav")
    data = harness.load("db")
    assert sorted(spans(data)) == [("wheeze", "1", 0.5, 0.9), ("wheeze", "2", 0.1, 1.2)]
    assert {e.metadata["split"] for e in data.events} == {"train", "inter_test"}
    assert {e.labels["record"] for e in data.events} == {"CAS"}
    assert [skip.reason for skip in data.skipped] == [
        "audio without a label file; add one of the same name"
    ]
    assert spans(harness.load("db/test2022_json/inter_test_json")) == [("wheeze", "2", 0.1, 1.2)]


def test_icbhi_keeps_a_recording_that_the_split_file_misnames():
    wav("db/audio/226_1b1_Pl_sc_LittC2SE.wav")
    write("db/audio/226_1b1_Pl_sc_LittC2SE.txt", "0.1\t0.9\t0\t1\n0.9\t1.5\t1\t1\n")
    write("db/ICBHI_challenge_train_test.txt", "226_1b1_Pl_sc_Meditron\ttest\r\n")
    write("db/patient_diagnosis.csv", "patient_number,diagnosis\n226,Pneumonia")
    data = harness.load("db/audio")
    assert spans(data) == [("wheeze", "226", 0.1, 0.9), ("wheeze+crackle", "226", 0.9, 1.5)]
    assert (data.events[0].metadata["split"], data.events[0].labels) == (
        "test",
        {"diagnosis": "Pneumonia"},
    )


def test_kauh_filters_share_a_patient():
    for name in ("BP7_Asthma,I E W,P L L,70,M", "DP7_asthma ,E W,P L L ,70,M", "EP8_N,N,A R U,9,F"):
        wav(f"db/{name}.wav")
    data = harness.load("db")
    assert [(e.label, e.patient, e.labels["diagnosis"]) for e in data.events] == [
        *[("wheeze", "7", "asthma")] * 2,
        ("normal", "8", "healthy"),
    ]


def test_respiratory_tr_reads_a_workbook_with_empty_rows():
    wav("db/audio/H002_L1.wav"), wav("db/audio/H003_R4.wav")
    pd.DataFrame({"Patient ID": [None, "H002"], "Diagnosis": [None, "COPD4"]}).to_excel(
        "db/Labels.xlsx", index=False
    )
    data = harness.load("db")
    assert spans(data) == [("copd4", "H002", None, None)]
    assert "H003" in data.skipped[0].reason


def test_hf_lung_labels_each_phase_that_a_wheeze_crosses():
    wav("db/steth_20180814_09_37_11.wav")
    lines = ["I 0.0 0.5", "Wheeze 0.3 0.7", "E 0.5 1.0", "I 1.0 1.4", "E 1.4 1.6", "D 1.59 1.9"]
    write(
        "db/steth_20180814_09_37_11_label.txt",
        "\n".join(line.replace(" ", " 00:00:0") for line in lines),
    )
    assert harness.load("db").labels == ["wheeze", "wheeze", "normal", "uncertain", "crackle"]


def test_audacity_tracks():
    wav("db/a/take.wav"), wav("db/b/take.wav")
    write("db/a/take.txt", "0,100000\t0,900000\tWheeze \n\\\t200.0\t900.0\n")
    write("db/b/take.txt", "1.0\t1.5\tfine crackle\nnonsense\n")
    data = harness.load("db")
    assert spans(data) == [("wheeze", None, 0.1, 0.9), ("fine crackle", None, 1.0, 1.5)]
    assert data.skipped[0].place.endswith("line 2")


def test_sprsound_without_a_patient_and_with_overlap():
    wav("db/_3.4_1_p4_10990.wav")
    events = [{"start": start, "end": start + 600, "type": "Normal"} for start in (0, 500, 1200)]
    write("db/_3.4_1_p4_10990.json", json.dumps({"event_annotation": events}))
    data = harness.load("db")
    assert [event.patient for event in data.events] == [None] * 3
    assert "2 events overlap" in data.notes[0]


def test_raven_lists_a_selection_once_per_view():
    wav("db/x/a.wav"), wav("db/x/b.wav")
    head = "Selection\tView\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\t"
    rows = "1\tWaveform 1\t0,1\t0,5\t0\twheeze\n1\tSpectrogram 1\t0,1\t0,5\t0\twheeze\n"
    write("db/x/a.Table.1.selections.txt", f"{head}Mine\n{rows}")
    assert spans(harness.load("db")) == [("wheeze", None, 0.1, 0.5)]
    rows = "1\tW\t2.5\t3.5\t0\tC:\\x\\b.wav\t0.5\tnormal\n"
    table = write("db/all.txt", f"{head}Begin Path\tFile Offset (s)\tAnnotation\n{rows}")
    (event,) = harness.load(table).events
    assert (event.path.name, event.start, event.end) == ("b.wav", 0.5, 1.5)


@pytest.mark.parametrize("fault", ["soon", "9", "0.1"], ids=["text", "past the end", "reversed"])
@pytest.mark.parametrize(
    ("sound", "labels", "content"),
    [
        ("a", "a.txt", "0\t1\tx\n0\t1.1\tx\n0.5\t@\tx\n"),
        ("a", "a.selections.txt", "Begin Time (s)\tEnd Time (s)\tAnnotation\n0\t1\tx\n0.5\t@\tx\n"),
        ("226_1b1_Pl_sc_X", "226_1b1_Pl_sc_X.txt", "0 1 0 1\n\n0.5 @ 0 1\n"),
        (
            "1_4_1_p2_7",
            "1_4_1_p2_7.json",
            '{"event_annotation": [\n{"start": 0, "end": 900, "type": "x"},\n'
            '{"start": 500, "end": "@e3", "type": "x"}]}',
        ),
        ("a", "m.csv", "path,label,start,end\na.wav,x,0,1\na.wav,x,0.5,@\n"),
    ],
)
def test_a_skip_names_the_label_file_and_its_line(cli, sound, labels, content, fault):
    wav(f"db/{sound}.wav"), write(f"db/{labels}", content.replace("@", fault))
    done = cli("inspect", "db/m.csv" if labels == "m.csv" else "db")
    assert f"{labels}, line 3" in done.out + done.err
    assert done.status == 0 or (labels, fault) == ("m.csv", "soon")


def test_a_label_without_a_name_is_skipped_at_its_line(cli):
    wav("db/a.wav"), write("db/a.txt", "0\t1\tx\n1\t1.5\t\n")
    assert "a.txt, line 2: it has no label" in cli("inspect", "db").out


def test_a_folder_per_label():
    wav("db/Wheeze/é 1.FLAC"), wav("db/normal/deep/2.wav"), wav("db/loose.wav")
    data = harness.load("db")
    assert (sorted(data.labels), len(data.skipped)) == (["normal", "wheeze"], 1)


@pytest.mark.parametrize(
    ("folder", "counts"),
    [
        ("sprsound", {"normal": 5159, "wheeze": 452, "fine crackle": 912, "wheeze+crackle": 30}),
        ("icbhi", {"normal": 232, "crackle": 49, "wheeze": 28, "wheeze+crackle": 5}),
        ("kauh", {"normal": 105, "wheeze": 123}),
        ("respiratory_tr", {"copd0": 36, "copd4": 102}),
    ],
)
def test_real_counts(real, folder, counts):
    assert counts.items() <= Counter(harness.load(real / folder).labels).items()


@pytest.mark.parametrize("spelling", ["header", "kaggle", "tabs"])
def test_real_icbhi_tables_in_every_spelling(real, spelling):
    shutil.copytree(real / "icbhi_tables" / spelling, "db", copy_function=shutil.copyfile)
    Path("db").chmod(0o755)
    wav("db/103_2b2_Ar_mc_LittC2SE.wav"), write("db/103_2b2_Ar_mc_LittC2SE.txt", "0 1 0 1")
    (event,) = harness.load("db").events
    assert event.labels == {"diagnosis": "Asthma"}
    assert event.metadata.get("age") == (None if spelling == "tabs" else 70)
