import compileall
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import harness
from harness.cli import execute
from harness.plugin.bundle import load_in_process
from support import ROOT, run_features, write_recordings, write_uncut

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
DATA = Path(os.environ["HARNESS_DATA"]).resolve() if os.environ.get("HARNESS_DATA") else None


def pytest_sessionstart():
    # The tests start hundreds of workers. Under PYTHONDONTWRITEBYTECODE, each would compile anew.
    for package in ("harness", "plugins"):
        compileall.compile_dir(ROOT / package, quiet=2)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Tests that empty the cache, and both of pytest's workers, share the compiled code.
        shared = tmp_path_factory.getbasetemp().parent / "harness-compiled"
        patch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(shared))
        patch.setenv("HARNESS_DATABASES", str(tmp_path_factory.mktemp("databases")))
        patch.setenv("HARNESS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def real():
    if DATA is None or not DATA.is_dir():
        pytest.skip("set HARNESS_DATA to the folder of real recordings")
    return DATA


@pytest.fixture(scope="session")
def registry():
    return load_in_process([])


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """The manifest of a small synthetic set. Tests must not change its folder."""
    return write_recordings(tmp_path_factory.mktemp("recordings"))


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """The folder of a short run on the demo. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo") / "run"
    features = (
        "tonality_index,ase_flux,mfcc_[1-3],rms,zero_crossing_rate,ridge_*,band_flux,kurtosis"
    )
    run_features(features=features, repeats=8, out=folder)
    return folder


@pytest.fixture(scope="session")
def uncut(tmp_path_factory):
    """The manifest of synthetic recordings with marked tones. Tests must not change its folder."""
    return write_uncut(tmp_path_factory.mktemp("uncut"))


@pytest.fixture(scope="session")
def detect_run(tmp_path_factory):
    """The folder of a short run on the demo of uncut audio. Tests must not change it."""
    folder = tmp_path_factory.mktemp("detect") / "run"
    harness.run(study="detect", repeats=3, out=folder)
    return folder


@pytest.fixture(scope="session")
def stream_export(detect_run):
    """The export of that run's largest selected model."""
    features = list(harness.open_results(detect_run).selected.values())[-1]["features"]
    harness.export(detect_run, features, detect_run.parent / "detector")
    return detect_run.parent / "detector"


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["harness", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            execute()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err)

    return call
