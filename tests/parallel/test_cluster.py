import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest

from harness.authoring.conformance import check_plugin
from harness.parallel.sandbox import release
from harness.plugin.bundle import load_plugins
from support import plugin, run_features, write, write_recordings, write_uncut

distributed = pytest.importorskip("distributed")
# It marks which Dask worker runs it: the parent of the process that it is in.
SLOW = """
    from helper import FACTOR
    @feature
    def slow(signal):
        if "MARKS" in os.environ:
            open(os.path.join(os.environ["MARKS"], str(os.getppid())), "w").close()
            time.sleep(0.2)
        return FACTOR * np.abs(signal.samples).mean()
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A scheduler and two workers on loopback, in a folder without the plugins."""
    home, processes = tmp_path / "elsewhere", []
    (home / "marks").mkdir(parents=True)

    def start(program, *arguments):
        flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{program}",
            *flags,
            "--scheduler-file",
            "s.json",
        ]
        processes.append(
            subprocess.Popen([*command, *arguments], cwd=home, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0")
        with monkeypatch.context() as patch:
            patch.setenv("MARKS", str(home / "marks"))
            for _ in range(2):
                start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(
            scheduler_file=str(home / "s.json"), set_as_default=False, timeout=60
        ) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads((home / "s.json").read_text())["address"], processes[1:], home / "marks"
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_scores_equal_the_local_runs_though_a_worker_is_killed(cluster, recordings):
    address, (victim, survivor), marks = cluster
    source = plugin("slow.py", SLOW)
    write("helper.py", "FACTOR = 3")
    options = {
        "features": "slow,lpc",
        "plugins": source,
        "classifiers": "lda,bagged_trees",
        "repeats": 4,
        "cache": False,
    }
    local = run_features(recordings, **options)

    def kill_midway():
        deadline = time.monotonic() + 120
        while not (marks / str(victim.pid)).exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        victim.kill()

    threading.Thread(target=kill_midway, daemon=True).start()
    remote = run_features(recordings, scheduler=address, **options)
    assert victim.poll() is not None
    assert {str(worker.pid) for worker in (victim, survivor)} <= {
        mark.name for mark in marks.iterdir()
    }
    assert remote.selected == local.selected
    for name in ("values", "features", "combinations", "classifiers", "forward"):
        untimed = (
            r.tables[name].filter(regex="^(?!time|pareto|.*_[mu]s$)") for r in (remote, local)
        )
        pd.testing.assert_frame_equal(*untimed, check_exact=True)


@pytest.mark.slow
def test_plugins_reach_a_worker_that_lacks_their_files():
    source = plugin("local/slow.py", SLOW)
    write("local/helper.py", "FACTOR = 3")
    registry, bundle = load_plugins([source], 30)
    source.unlink(), Path("local/helper.py").unlink()
    try:
        findings = check_plugin(registry.get("feature", "slow"), bundle)
    finally:
        release(bundle.token)
    assert [(f.level, f.message[:15]) for f in findings[:-1]] == [("note", "depends on gain")]


@pytest.mark.slow
def test_several_sources_and_windows_score_as_they_do_locally(cluster, recordings, uncut):
    other = write_uncut(Path("other"), seed=100)
    for data, options in (
        ([recordings, write_recordings(Path("second"), seed=50)], {"features": "lpc"}),
        ([uncut, other], {"study": "detect"}),
    ):
        local, remote = (
            run_features(data, scheduler=address, cache=False, **options)
            for address in (None, cluster[0])
        )
        assert remote.selected == local.selected
        for name in ("values", "features", "combinations", "sources"):
            untimed = (r.tables[name].filter(regex="^(?!time|pareto)") for r in (remote, local))
            pd.testing.assert_frame_equal(*untimed, check_exact=True)
