from harness.parallel.progress import Pace


def test_a_slow_start_neither_shows_nor_spoils_the_estimate():
    pace = Pace(101)
    shown = [pace.advance(1, 60 + 2 * part) for part in range(101)]
    assert shown[:8] == [""] * 8
    assert shown[8] == "about 184 s remaining"
    assert shown[-1] == ""
