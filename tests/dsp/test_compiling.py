import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import write

PROGRAM = """
    import knobs
    from harness.dsp import compiled
    from knobs import OFFSET, halved
    @compiled
    def changed(x):
        return halved(knobs.GAIN * x) + OFFSET
    print(changed(21), sum(changed.stats.cache_hits.values()))
"""
KNOBS = """
    from harness.dsp import compiled
    GAIN, OFFSET, PARTS = 4, 0, 2
    @compiled
    def halved(x):
        return x // PARTS
"""


@pytest.fixture(autouse=True)
def _program(empty_cache):
    write("program.py", PROGRAM)
    write("knobs.py", KNOBS)


def run(**environment):
    """The value, and whether its code came from the cache."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
    command = [sys.executable, "-B", "program.py"]
    return subprocess.check_output(command, env=kept | environment, text=True).strip()


def test_compiled_code_is_kept_in_the_cache_folder_alone(empty_cache, cli):
    assert [run(), run()] == ["42 0", "42 1"]
    assert sorted(path.name for path in Path().iterdir()) == ["cache", "knobs.py", "program.py"]
    assert "compiled code: 2 files" in cli("cache").out
    for file in (one for one in empty_cache.rglob("*") if one.is_file()):
        file.write_bytes(file.read_bytes()[:-9])
    assert run() == "42 0"


def test_no_cache_is_a_condition_for_running():
    closed = str(write("closed", "a file, so that not even root can write below").absolute())
    assert run(HOME=closed, HARNESS_CACHE=closed) == "42 0"


@pytest.mark.slow
def test_an_edit_of_a_constant_or_helper_in_another_file_takes_effect():
    assert run() == "42 0"
    edits = {"8, 0, 2": "84 0", "4, 1, 2": "43 0", "4, 0, 4": "21 0"}
    for numbers, expected in edits.items():
        write("knobs.py", KNOBS.replace("4, 0, 2", numbers))
        assert run() == expected


# Python runs this at the start of the command and of each worker.
LISTENER = """
    from numba.core import event

    class Noting(event.Listener):
        def on_start(self, happening):
            with open("compiled.log", "a") as log:
                print(happening.data["qualname"], file=log)

        def on_end(self, happening):
            pass

    event.register("numba:run_pass", Noting())
"""


@pytest.mark.slow
def test_a_second_process_compiles_nothing(recordings, tmp_path):
    """The cache rests on numba's private interface, and its errors only make it compile again."""
    write("hook/sitecustomize.py", LISTENER)

    def compiled_by(*command):
        log = write("compiled.log", "")
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "hook")}
        subprocess.run([sys.executable, *command], env=environment, check=True)
        return set(log.read_text().split())

    features = (
        "tone_strength,wheeze_odds,crackle_density,ridge_strength,tonality_index,mfcc_1,lpc_1"
    )
    options = "--features", features, "--repeats", "2", "--classifiers", "none", "--no-cache"
    run = "-m", "harness", "run", recordings, *options
    compiled_by(*run)
    assert compiled_by(*run) == set()
    assert compiled_by("-c", "import numba; numba.njit(lambda x: x)(1)") == {"<lambda>"}
