import os

from harness.parallel import sandbox
from support import write


def test_an_early_worker_is_waited_for_and_kept_between_runs(monkeypatch, tmp_path):
    write(
        "slow_start.py",
        "import time\nfrom harness.parallel.worker import watch\ndef go():\n    watch('no limit')\n    time.sleep(0.6)",
    )
    monkeypatch.syspath_prepend(tmp_path)
    sandbox.start_early("slow_start:go")
    early = sandbox._early[0].process.pid
    try:
        assert sandbox.isolated("first", os.getpid) == early
        sandbox.pause("first")
        assert sandbox.isolated("second", os.getpid) == early
    finally:
        sandbox.release("second")
