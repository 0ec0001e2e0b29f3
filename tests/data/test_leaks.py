import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.data.tables.features import from_frame
from harness.data.tables.leaks import move_leaking_columns
from harness.support.errors import Notices
from support import messages, refused, run_features, table

ROWS = np.arange(120)
ILL = ROWS >= 60
IDS = np.random.default_rng(0).integers(10**7, 10**8, 20)


def frame(**columns):
    """Twenty patients in turn, of whom the last ten are ill."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "patient": [f"child {'abcdefghijklmnopqrst'[row // 6]}" for row in ROWS],
            "label": np.where(ILL, "wheeze", "normal"),
            "real": rng.standard_normal(120) + 2 * ILL,
            **columns,
        }
    )


def warning(data):
    found = move_leaking_columns(from_frame(data), notices := Notices())
    return found.leaks, " ".join(notice.message for notice in notices)


@pytest.mark.parametrize(
    ("column", "kind", "survives_shuffling"),
    [
        (ROWS + 1, "a row number", True),
        (np.sort(np.random.default_rng(0).permutation(400)[:120]), "a row number", True),
        (1_700_000_000 + ROWS**3, "a row number", False),
        (np.r_[ROWS[:60], ROWS[:60]], "a row number", False),
        (ROWS % 6, "a row number", False),
        (((ROWS - ROWS.mean()) / ROWS.std()).round(5), "a row number", False),
        (ROWS // 6 + 101, "a patient's number", True),
        (IDS[ROWS // 6], "a patient's number", True),
        (ROWS // 2, "a recording's number", True),
        (ILL * 1, "a copy of the label", True),
        (np.where(ILL, -0.25, 0.75), "a copy of the label", True),
        (np.where(ROWS % 7, ILL, np.nan), "a copy of the label", True),
    ],
)
def test_a_leak_is_known_by_its_values(column, kind, survives_shuffling):
    data = frame(v=column)
    for rows in (data, data.sample(frac=1, random_state=0))[: 1 + survives_shuffling]:
        leaks, message = warning(rows)
        assert (leaks, f"'v' ({kind})" in message) == (["v"], True)


def test_a_patients_number_with_one_row_each_or_without_their_ids():
    single = frame(v=IDS[ROWS // 6]).iloc[::6]
    assert warning(single.assign(patient=[f"P{number}" for number in IDS]))[0] == ["v"]
    nameless = frame(v=IDS[ROWS // 6]).drop(columns="patient")
    by_label = nameless.assign(label=ROWS % 2).sort_values("label", kind="stable")
    for rows in (nameless, nameless.sample(frac=1, random_state=0), by_label):
        assert warning(rows)[0] == ["v"]


@given(st.integers(0, 10**6), st.sampled_from([20, 40, 120]), st.booleans())
def test_counts_and_perfect_features_stay(seed, size, has_patients):
    rng = np.random.default_rng(seed)
    data = frame(
        crackles=rng.poisson(1 + 4 * ILL),
        crossings=rng.poisson(300 + 500 * ILL),
        peak_hertz=rng.integers(100, 4000, 120),
        wheezes=ILL * rng.integers(1, 9, 120),
        has_tone=(rng.random(120) < 0.3 + 0.4 * ILL) * 1,
        perfect=rng.random(120) + 5 * ILL,
        lung_function=rng.random(20)[ROWS // 6],
    ).iloc[:: 120 // size]
    if has_patients:
        assert (
            warning(data.sort_values("crackles"))
            == warning(data.sort_values("perfect"))
            == ([], "")
        )
    assert warning(data if has_patients else data.drop(columns="patient")) == ([], "")


def test_a_leak_is_a_shortcut_and_changes_no_score():
    plain = table(120, 3).sort_values("label")
    options = {"repeats": 2, "max_size": 1}
    leaky = plain.assign(X=range(120), y=(plain["label"] == "wheeze") * 1)
    clean, results = (run_features(data, **options) for data in (plain, leaky))
    pd.testing.assert_frame_equal(results.features, clean.features)
    assert results.info["recommended"] == clean.info["recommended"]
    assert results.tables["shortcuts"].set_index("shortcut")["auc"].to_dict() == {"X": 1, "y": 1}
    assert "'X' (a row number), 'y' (a copy of the label)" in messages(results, "leak")
    assert (messages(results, "shortcut"), messages(clean, "leak")) == ("", "")
    named = run_features(leaky, features="all,y", **options)
    assert named.features["feature"].tolist()[0] == "y"
    assert "since they were named: 'y'" in messages(named, "leak")


def test_a_test_sets_labels_have_no_say():
    data = from_frame(frame(v=np.where(ROWS % 2, ILL, ROWS % 3 == 0) * 1))
    assert move_leaking_columns(data, Notices()).leaks == []
    data.rows["side"] = np.where(ROWS % 2, "train", "test")
    assert move_leaking_columns(data, Notices()).leaks == ["v"]


def test_a_table_of_leaks_alone_is_refused():
    with refused("no_features"):
        warning(frame(v=ROWS).drop(columns="real"))
