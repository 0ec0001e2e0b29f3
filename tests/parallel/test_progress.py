import time

from harness.parallel.progress import Progress


def test_a_log_gets_the_time_remaining_every_ten_seconds(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr("rich.console.monotonic", time.monotonic)
    with Progress(shown=True).step("Fitting", 10) as advance:
        for _ in range(10):
            clock[0] += 4
            advance()
    first, *_, last = lines = capsys.readouterr().err.splitlines()
    assert (first, last) == ("Fitting: 30%, about 28 s remaining", "Fitting: done in 40.0 s")
    assert len(lines) == 4
