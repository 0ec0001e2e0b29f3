import os

from harness.parallel import sandbox
from support import write

SLOW = """
import time
from harness.parallel.worker import watch

def go():
    watch("no limit")
    time.sleep(0.6)
"""


def test_an_early_worker_is_waited_for_and_kept_between_runs(monkeypatch, tmp_path):
    write("slow_start.py", SLOW)
    monkeypatch.syspath_prepend(tmp_path)
    sandbox.start_early("slow_start:go")
    early = sandbox._early[0].process.pid
    try:
        assert sandbox.isolated("first", os.getpid) == early
        sandbox.pause("first")
        assert sandbox.isolated("second", os.getpid) == early
    finally:
        sandbox.release("second")
