"""The cache of what each training set selects."""

import pandas as pd
import pytest

from harness.pipeline.score import benchmark as selections
from support import run_features, table

QUICK = {"repeats": 2, "max_size": 2}


@pytest.fixture
def searches(monkeypatch, empty_cache):
    """It gains an item with each search."""
    found = []
    real = selections.select_on_every_split

    def counted(*arguments):
        found.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(selections, "select_on_every_split", counted)
    return found


def test_a_later_run_selects_nothing_and_answers_the_same(searches):
    first, later = (run_features(table(), **QUICK) for _ in range(2))
    assert len(searches) == 1
    assert (later.selected, later.recommended) == (first.selected, first.recommended)
    pd.testing.assert_frame_equal(later.predictions, first.predictions, check_exact=True)


@pytest.mark.slow
def test_any_other_input_selects_anew(searches):
    data = table()
    others = [
        (data, {}),
        (data.assign(x0=data["x0"] + (data.index == 7)), {}),
        (data.assign(patient=data["patient"].shift(fill_value="new")), {}),
        (data.assign(duration=1.0 + data.index), {}),
        *((data, option) for option in ({"seed": 1}, {"metric": "auc"}, {"max_size": 1})),
        (data, {"cache": False}),
    ]
    for count, (rows, options) in enumerate(others, 1):
        run_features(rows, **QUICK | options)
        assert len(searches) == count


@pytest.mark.slow
def test_a_later_run_on_windows_answers_the_same(searches, uncut):
    options = {"study": "detect", "features": "tone_strength,kurtosis", "repeats": 2}
    first, later = (run_features(uncut, **options) for _ in range(2))
    assert len(searches) == 1
    assert later.recommended == first.recommended
