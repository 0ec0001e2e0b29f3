"""However a command ends, it leaves no process, no temporary folder and no cleared audio."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from harness import Signal
from harness.extraction.sound_cache import SoundCache
from harness.parallel import sandbox
from harness.support import limits, store
from support import messages, plugin, run_features, write

# The regular expression never returns and holds the interpreter's lock, as a compiled loop does.
PROGRAM = """
    import re, signal, subprocess, sys
    from harness.parallel.sandbox import isolated
    from harness.support.cleanup import temporary_folder

    def stuck():
        if sys.platform != "win32":
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        open("started", "w").close()
        re.fullmatch("(a+)+", "a" * 99 + "b")

    if __name__ == "__main__":
        import program
        for name in {"SIGHUP", "SIGTERM"} & set(dir(signal)):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
        (temporary_folder("harness-demo-") / "a.wav").touch()
        isolated("run", program.stuck)
"""


def eventually(is_true, seconds=60):
    end = time.monotonic() + seconds
    while not is_true() and time.monotonic() < end:
        time.sleep(0.02)
    return is_true()


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    "name", [n for n in ("SIGTERM", "SIGHUP", "SIGKILL") if hasattr(signal, n)]
)
def test_a_stuck_worker_and_its_folder_go_with_the_command(name, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    command = psutil.Popen(
        [sys.executable, write("program.py", PROGRAM)], env=os.environ | {"TMPDIR": str(temporary)}
    )
    assert eventually(Path("started").exists)
    started = command.children(recursive=True)
    try:
        assert (len(started) >= 2, len(list(temporary.iterdir()))) == (True, 2)
        command.send_signal(getattr(signal, name))
        command.wait()
        assert eventually(lambda: not any(map(is_alive, started)))
        assert list(temporary.iterdir()) == []
    finally:
        for process in filter(is_alive, [command, *started]):
            process.kill()


def test_a_worker_is_outside_the_group_that_gets_ctrl_c(monkeypatch):
    options = []
    start = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: options.append(k) or start(*a, **k))
    try:
        worker = sandbox.isolated("group", os.getpid)
        if sys.platform == "win32":
            assert options[0]["creationflags"] & subprocess.CREATE_NEW_PROCESS_GROUP
        else:
            assert os.getpgid(worker) != os.getpgid(0)
        folder = sandbox._workers["group"][0].folder
    finally:
        sandbox.release("group")
    assert not folder.exists()


def test_clearing_the_cache_during_a_run_leaves_no_audio(empty_cache, cli):
    sounds, written, is_over = SoundCache("steps"), [], threading.Event()
    sounds.create()

    def keep_writing():
        while not is_over.is_set():
            sounds.write(str(len(written)), Signal(np.ones(80), 8000))
            store.Entry(store.part_folder("scores"), len(written)).write(b"x")
            written.append(None)

    run = threading.Thread(target=keep_writing)
    run.start()
    try:
        assert eventually(lambda: store.usage("sound")[0] > 200)
        assert cli("cache", "clear").status == 0
        count = len(written)
        assert eventually(lambda: len(written) > count + 20)
    finally:
        is_over.set()
        run.join()
    assert not store.part_folder("sound").exists()
    assert store.Entry(store.part_folder("scores"), 0).read() is None


def test_a_file_that_cannot_be_cleared_is_named_and_the_rest_goes(empty_cache, cli, monkeypatch):
    files = [write(store.part_folder(part) / "a" / part, "x") for part in ("sound", "values")]
    unlink = os.unlink

    def refusing(path, **options):
        if Path(path).name == "sound":
            raise PermissionError(13, "in use")
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", refusing)
    done = cli("cache", "clear")
    assert (done.status, str(files[0]) in done.err, files[1].exists()) == (1, True, False)


@pytest.mark.slow
def test_a_model_that_never_loads_is_named_meanwhile_and_waited_for_once(
    recordings, monkeypatch, caplog
):
    code = f"""
        import harness.support.limits
        harness.support.limits.LOADING_SECONDS = 1.5
        @feature(batch=4)
        def model(signals):
            with open({str(Path("calls").absolute())!r}, "a") as log:
                log.write("x")
            time.sleep(600)
    """
    monkeypatch.setattr(sandbox, "_QUIET_SECONDS", 0.3)
    monkeypatch.setattr(limits, "LOADING_SECONDS", limits.LOADING_SECONDS)  # the plugin changes it
    results = run_features(
        recordings, features="rms,model", plugins=plugin("m.py", code), repeats=1, max_size=1
    )
    assert "Still loading the feature model" in caplog.text
    assert "time limit for loading a model" in messages(results, "plugin")
    assert Path("calls").read_text() == "x"
