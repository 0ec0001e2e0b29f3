import runpy

import pytest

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


THINNING = """
    @feature{}
    def thin(signal):
        "{}"
        kept = signal.samples[:: int(signal.rate // 4000)]
        hertz = np.fft.rfftfreq(len(kept), 1 / 4000)
        return np.abs(np.fft.rfft(kept))[(hertz > 200) & (hertz < 1000)].max() / len(kept)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "docstring", "level"),
    [
        ("(band=(200, 1000))", "", "error"),
        ("", "Peak of 200-1000 Hz.", "error"),
        ("", "", "warning"),
    ],
)
def test_check_finds_aliasing(cli, options, docstring, level):
    body = THINNING.format(options, docstring).replace(".max()", ".sum()")
    done = cli("check", plugin("a.py", body))
    assert f"{level}: responds to sound far outside" in done.out
    assert done.status == 2 * (level == "error")


@pytest.mark.slow
def test_a_new_feature_with_a_twin_passes_in_both_arithmetics_without_a_warning(cli):
    assert "glow.c" in cli("new", "feature", "glow", "--twin").out
    done = cli("check", "plugins/features/glow.py")
    assert (done.status, done.out.count("twin agrees"), "warning" in done.out) == (0, 2, False)
    own_tests = runpy.run_path("tests/test_glow.py")
    own_tests["test_a_tone_has_the_known_brightness"]()
    own_tests["test_gain_does_not_matter"]()
    assert "Drop --twin" in cli("new", "classifier", "mine", "--twin").err
