from support import plugin


def test_check_reports_what_is_wrong(cli):
    body = """
        @feature
        def fickle(signal):
            return np.random.rand()
        @feature(outputs=3)
        def short(signal):
            return [1, 2]
        @feature
        def total(signal):
            return np.log(np.abs(signal.samples).sum())
    """
    done = cli("check", plugin("a.py", body))
    assert done.status == 2
    for text in (
        "not deterministic",
        "shape (2,)",
        "not finite on silence",
        "on gain",
        "on length",
        "times RMS",
        "total: passed",
    ):
        assert text in done.out
