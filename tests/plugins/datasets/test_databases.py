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
    assert [skip.reason for skip in data.skipped] == ["audio without a label file"]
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
