import json
import shutil
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import InputError
from harness.plugin.bundle import load_in_process
from harness.plugin.readers import read_source
from support import eaf, noise, plugin, refused, run_features, textgrid, wav, write

SPRSOUND = json.dumps({"event_annotation": [{"start": 0, "end": 900, "type": "Normal"}]})
RAVEN = "Selection\tBegin Time (s)\tEnd Time (s)\tAnnotation\n1\t0\t1\twheeze\n"
LABEL_STUDIO = json.dumps(
    [{"audio": "take.wav", "label": [{"start": 0, "end": 1, "labels": ["a"]}]}]
)
LAYOUTS = {
    "sprsound": ("1_4.5_1_p2_7.wav", "1_4.5_1_p2_7.json", SPRSOUND),
    "icbhi": ("226_1b1_Pl_sc_X.wav", "226_1b1_Pl_sc_X.txt", "0 1 0 1"),
    "kauh": ("BP7_Asthma,I E W,P L L,70,M.wav", "", ""),
    "respiratory_tr": ("H002_L1.wav", "Labels.csv", "patient,diagnosis\nH002,COPD4"),
    "hf_lung": ("steth_20180814_1.wav", "steth_20180814_1_label.txt", "I 0.0 0.5"),
    "audacity": ("take.wav", "take.txt", "0\t1\twheeze"),
    "raven": ("take.wav", "take.Table.1.selections.txt", RAVEN),
    "sonic_visualiser": ("take.wav", "take.txt", "0.000000000\t1\t1.000000000\twheeze"),
    "textgrid": ("take.wav", "take.TextGrid", textgrid({"sound": [(0, 1, "wheeze")]})),
    "elan": ("take.wav", "take.eaf", eaf({"sound": [(0, 1, "wheeze")]})),
    "labelstudio": ("take.wav", "project.json", LABEL_STUDIO),
    "folders": ("wheeze/take.wav", "", ""),
    "theirs": ("their_take.wav", "index.tsv", "their_take.wav\twheeze"),
}
STRAYS = st.tuples(
    st.sampled_from(["", "deep/er/", "wheeze/"]),
    st.sampled_from(["odd", "Ödd one", "_3.4_x_p4", "2_4.5_1_p2_8", "227_1b1_Pl_sc_X", "H009_L1"]),
    st.sampled_from([".wav", ".M4A", ".flac", "", ".dat", ".txt", ".json", ".csv", ".zip"]),
).map("".join)


THEIRS = """
    import pandas as pd
    @reader
    def theirs(path):
        if (path / "index.tsv").is_file():
            table = pd.read_csv(path / "index.tsv", sep="\\t", header=None)
            return Dataset([Event(path / name, label) for name, label in table.to_numpy()])
"""


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    return load_in_process([plugin(tmp_path_factory.mktemp("plugin") / "theirs.py", THEIRS)])


def laid_out(folder, reader):
    sound, labels, content = LAYOUTS[reader]
    wav(folder / sound)
    if labels:
        write(folder / labels, content)
    write(folder / "README.txt", "About this data")
    return folder / sound


def test_every_reader_of_folders_has_a_layout_here(readers):
    assert set(LAYOUTS) == set(readers.plugins["reader"]) - {"manifest"}


@pytest.mark.parametrize("reader", LAYOUTS)
@settings(max_examples=15)
@given(strays=st.sets(STRAYS, max_size=5))
def test_every_file_is_used_or_listed(tmp_path_factory, readers, reader, strays):
    folder = tmp_path_factory.mktemp("data")
    sound = laid_out(folder, reader)
    assert not read_source(folder, readers).skipped
    for path in (folder / name for name in strays):
        write(path, "0.5 0.7 x")
        if path.suffix == ".zip":
            with zipfile.ZipFile(path, "w") as archive:
                archive.write(sound, "a.wav")
        elif path.suffix not in (".txt", ".json", ".csv"):
            shutil.copy(sound, path)
    try:
        data = read_source(folder, readers)
    except InputError:  # a stray made it look like another database, with nothing usable
        return
    told = " ".join(
        [*(f"{e.path}| {e.place}" for e in data.events), *(f"{s.place}|" for s in data.skipped)]
    )
    for path in (folder / name for name in strays):
        assert (
            f"{path}|" in told
            or f"{path}, line" in told
            or (path.suffix == ".txt" and any(e.path.stem == path.stem for e in data.events))
        )


@pytest.mark.slow
def test_unused_files_do_not_stop_a_run_unless_it_is_strict():
    names = [f"{n}.wav" for n in range(12)]
    for number, name in enumerate(names):
        wav(f"db/{name}", 0.1 * noise(1, number))
    write("db/index.tsv", "".join(f"{n}.wav\t{('normal', 'wheeze')[n % 2]}\n" for n in range(4)))
    options = {"plugins": plugin("theirs.py", THEIRS), "features": "rms", "repeats": 2}
    assert len(run_features("db", **options).tables["skipped"]) == 8
    with pytest.raises(InputError, match="not used by the reader 'theirs'"):
        run_features("db", strict=True, **options)


def test_a_manifest_may_name_only_some_files():
    wav("db/a.wav"), wav("db/b.wav")
    assert not harness.load(write("db/m.csv", "path,label\na.wav,x\n")).skipped


@pytest.mark.parametrize("kind", ["zip", "gztar", "tar"])
def test_an_archive_is_called_an_archive(kind):
    wav("db/a.wav")
    archive = shutil.make_archive("in/data", kind, "db")
    for name, error_kind in ((archive, "unsupported_format"), ("in", "no_events")):
        with refused(error_kind, match="an archive; unpack it"):
            harness.load(name)
    with refused("unsupported_format", match="an archive; unpack it"):
        harness.load(Path(archive).rename("data.csv"))


def test_recordings_are_listed_in_the_same_order_from_within_their_folder():
    names = ["a/b.wav", "a b/a.wav", "a.wav", "z.wav"]
    for name in reversed(names):
        wav(name)
    assert harness.audio_files(".") == list(map(Path, names))
    assert harness.audio_files(Path.cwd()) == [Path.cwd() / name for name in names]
