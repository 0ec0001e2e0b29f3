import os
import subprocess
import sys

from support import write

PROGRAM = """
    from harness.dsp import compiled
    @compiled
    def twice(x):
        return 2 * x
    print(twice(21))
"""


def run(**environment):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
    command = [sys.executable, "program.py"]
    return subprocess.check_output(command, env=kept | environment, text=True).strip()


def test_no_cache_is_a_condition_for_running(tmp_path):
    write("program.py", PROGRAM)
    closed = str(write("__pycache__", "a file, so that not even root can write below").absolute())
    assert run(HOME=closed, HARNESS_CACHE=closed) == "42"
    assert run(NUMBA_CACHE_DIR=str(tmp_path / "numba")) == "42"
    damaged = [file.write_bytes(b"damaged") for file in tmp_path.rglob("*.nb[ic]")]
    assert damaged
    assert run(NUMBA_CACHE_DIR=str(tmp_path / "numba")) == "42"
