"""What differs on Windows and macOS. Elsewhere, these tests imitate the difference."""

import contextlib
import ntpath
import os
import subprocess
import sys
import tomllib
from pathlib import Path, PureWindowsPath

import pytest
from packaging.requirements import Requirement

import harness
from harness.cli.process import expand_paths
from harness.data.audio.survey import common_folder
from harness.device import toolchain
from harness.support.errors import as_on_disk
from harness.support.files import write_files
from harness.support.output import Output, finish_pending
from support import (
    NO_CLASSIFIERS,
    ROOT,
    plugin,
    refused,
    run_features,
    table,
    wav,
    whistling,
    write,
)

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@contextlib.contextmanager
def open_in_excel(path):
    """On Windows, no file that is open can be renamed, replaced or removed."""
    replace = os.replace

    def refusing(source, target):
        if Path(target) == path:
            raise PermissionError(13, "in use", str(target))
        replace(source, target)

    with path.open(), pytest.MonkeyPatch.context() as patch:
        if sys.platform != "win32":
            patch.setattr(os, "replace", refusing)
        yield


def test_a_file_that_was_opened_meanwhile_keeps_the_old_results_whole_and_the_new_ones():
    def publish(text):
        index = '{"format": 1, "files": ["a.csv", "b.csv", "c.csv"]}'
        with Output(Path("run"), "run.json").writing() as scratch:
            write_files(scratch, {"run.json": index, **{f"{name}.csv": text for name in "abc"}})

    def contents():
        return {Path(f"run/{name}.csv").read_text() for name in "abc"}

    publish("old")
    with (
        open_in_excel(Path("run/b.csv")),
        refused("file_in_use", match=r"b\.csv.*Excel.*are kept"),
    ):
        publish("new")
    assert contents() == {"old"}
    finish_pending(Path("run"), "run.json")
    assert (contents(), len(list(Path("run").iterdir()))) == ({"new"}, 5)


def test_a_result_that_is_open_is_refused_before_the_work(cli):
    run_features(table(40, 1), repeats=1, out="run")
    with open_in_excel(Path("run/features.csv")):
        done = cli("run", *NO_CLASSIFIERS, "absent.csv", "--out", "run")
    assert (done.status, "features.csv cannot be replaced" in done.err) == (2, True)


def test_wildcards_stand_for_files_but_never_in_names_of_features():
    write("mfcc_notes.txt", ""), write("b.wav", ""), write("a.wav", ""), write("take[1].wav", "")
    names = ["--features", "mfcc_*", "--set=mfcc_*", "--classifiers", "*"]
    assert expand_paths([*names, "?.wav", "take[1].wav", "~"]) == [
        *names,
        *("a.wav", "b.wav", "take[1].wav", str(Path.home())),
    ]


@on_windows
def test_the_command_gets_a_pattern_of_features_as_typed(cli):
    write("mfcc_notes.txt", "")
    assert "mfcc_13" in cli("list", "features", "--set", "mfcc_*", "--json").out


# It has a console of its own, in which every process gets the Ctrl-C.
PRESSING = """
    import ctypes, os, signal, subprocess, sys, time
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    signal.signal(signal.SIGINT, lambda *_: None)
    with open("errors", "w") as errors:
        command = subprocess.Popen(sys.argv[1:], stdin=subprocess.PIPE, stdout=errors, stderr=errors)
    while command.poll() is None and not os.path.exists("started"):
        time.sleep(0.1)
    os.kill(0, signal.CTRL_C_EVENT)
    try:
        sys.exit(command.wait(30))
    finally:
        command.kill()
"""


@on_windows
def test_ctrl_c_in_a_console_ends_a_run_whose_feature_hangs(recordings, tmp_path):
    plugin("a.py", "@feature\ndef stuck(signal):\n    open('started', 'w'); time.sleep(600)")
    (temporary := tmp_path / "temporary").mkdir()
    run = ["run", recordings, "--plugin", "a.py", "--features", "stuck", "--time-limit", "600"]
    done = subprocess.run(
        [sys.executable, write("press.py", PRESSING), sys.executable, "-m", "harness", *run],
        creationflags=subprocess.CREATE_NEW_CONSOLE,
        env=os.environ | {"TMPDIR": str(temporary)},
        capture_output=True,
    )
    assert (done.returncode, done.stderr, list(temporary.iterdir())) == (130, b"", [])
    assert "Traceback" not in Path("errors").read_text()


def test_two_drives_have_no_common_folder(monkeypatch):
    monkeypatch.setattr(os.path, "commonpath", ntpath.commonpath)
    paths = [PureWindowsPath(text) for text in (r"C:\db\x\a.wav", r"C:\db\b.wav", r"D:\db\a.wav")]
    assert (common_folder(paths[:2]), common_folder(paths)) == (r"C:\db", "")


@on_windows
def test_recordings_on_two_drives_serve_run_errors_and_detect(tmp_path):
    if not (other := os.environ.get("HARNESS_OTHER_DRIVE")):
        pytest.skip("set HARNESS_OTHER_DRIVE to a folder on another drive")
    homes = tmp_path / "xdata", Path(other, "xdata")
    sounds = [
        wav(homes[number % 2] / f"{number // 2}.wav", whistling(4, [(1, 2)], number))
        for number in range(6)
    ]
    rows = (f"{s},{n},wheeze,1,2\n{s},{n},normal,2,3\n" for n, s in enumerate(sounds))
    manifest = write("m.csv", "path,patient,label,start,end\n" + "".join(rows))
    results = run_features(harness.load(manifest), features="rms", repeats=1, out="run")
    assert results.values["recording"].nunique() == 6
    assert harness.errors("run").is_file()
    harness.detect(ROOT / "reports/detector", sounds, out="found")
    assert len(list(Path("found/labels").rglob("*.txt"))) == 6


def test_a_folder_called_xdata_is_no_escaped_byte(monkeypatch):
    assert as_on_disk(r"D:\xdata") == r"D:\xdata"
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_on_disk(r"ward\xfer") == r"ward\xfer"


def test_a_fault_of_the_machine_has_its_path_as_typed(cli, monkeypatch):
    def denied():
        raise PermissionError(13, "Access is denied", r"D:\xdata")

    monkeypatch.setattr("harness.support.store.clear", denied)
    assert r"Error: D:\xdata: Access is denied." in cli("cache", "clear").err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_a_cc_that_compiles_nothing_is_no_compiler(demo_run, monkeypatch, tmp_path):
    stub = write("bin/cc", "#!/bin/sh\necho 'xcode-select: note: No developer tools' >&2\nexit 1\n")
    stub.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    assert "ziglang" in toolchain.host_compiler()
    monkeypatch.setattr(toolchain, "has_device_extra", lambda: False)
    harness.export(demo_run, "rms", "detector")
    assert Path("detector/detector.c").is_file()


@pytest.mark.parametrize(
    ("system", "machine", "is_held"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("win32", "AMD64", False)],
)
def test_intel_macs_get_a_numba_that_has_a_wheel(system, machine, is_held):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [need for need in map(Requirement, project["dependencies"]) if need.name == "numba"]
    place = {"sys_platform": system, "platform_machine": machine}
    needs = [need for need in needs if not need.marker or need.marker.evaluate(place)]
    assert all("0.62.1" in need.specifier for need in needs)
    assert any("0.63.0" not in need.specifier for need in needs) == is_held
