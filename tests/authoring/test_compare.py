import json

import pytest

from support import run_features, table


@pytest.mark.slow
def test_compare_tells_a_gain_from_a_copy(cli):
    data = table(1200).assign(copy=lambda t: t["x4"] ** 3)
    data["fresh"] = table(1200, seed=1)["x0"] + 2 * (data["label"] == "wheeze")
    data.to_csv("t.csv", index=False)
    fresh = json.loads(cli("compare", "fresh", "t.csv", "--repeats", "10", "--json").out)
    assert fresh["new"]["rank"] == 1
    assert 0 < fresh["versus"]["low"] < fresh["versus"]["gain"] < fresh["versus"]["high"]
    assert all(one["low"] > 0 for one in fresh["added"])
    copy = cli(
        "compare", "copy", "t.csv", "--features", "x*", "--repeats", "10", "--metric", "auc"
    ).out
    assert "duplicates, by rank correlation: x4 (+1.00)" in copy
    assert "adds nothing clear" in copy


@pytest.mark.slow
def test_kept_scores_are_those_of_a_run_and_follow_the_data(cli, empty_cache):
    def compared(data):
        data.to_csv("t.csv", index=False)
        out = cli("compare", "x3", "t.csv", "--repeats", "10", "--json")
        return json.loads(out.out), "Fitting" not in out.err and out.err.count(
            "Scoring features"
        ) == 2

    data = table(300)
    edited = data.assign(x3=table(300, seed=1)["x0"] + data["x4"])
    assert [compared(one)[1] for one in (data, edited, data.assign(x0=-data["x1"]))] == [
        True,
        False,
        True,
    ]
    facts, _ = compared(edited)
    expected = run_features("t.csv", repeats=10, max_size=1).features.set_index("feature")
    for row in (facts["new"], facts["best"]):
        for name in ("rank", "mcc", "auc_low", "q_value", "wins"):
            assert row[name] == pytest.approx(expected.loc[row["feature"], name])
