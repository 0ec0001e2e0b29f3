import json

from support import table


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
