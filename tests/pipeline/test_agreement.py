"""One thing has one score, in every table and command."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search import screening
from harness.evaluation.search.best import Search
from harness.pipeline.stored.reopen import reopen
from support import messages, refused, run_features, table


def wheezes(data):
    return (data["label"] == "wheeze").to_numpy()


def with_disguise(data):
    """With short wheezes, and a feature that only measures that."""
    rng = np.random.default_rng(2)
    duration = np.exp(rng.normal(-0.8 * wheezes(data), 0.3))
    return data.assign(duration=duration, disguise=1 / duration + rng.normal(0, 0.05, len(data)))


def shown(entry):
    return entry.get("without_duration", entry)


@pytest.mark.parametrize("seed", range(4))
def test_the_names_the_table_the_reason_and_the_wins_come_from_one_selection(seed):
    results = run_features(with_disguise(table(300, 6, seed)))
    advice = results.recommended
    assert advice["features"] == shown(results.selected[str(advice["size"])])["features"]
    words, change, error = re.search(
        r"(more|fewer) features change the MCC by (\S+), with a standard error of (\d\.\d+)",
        advice["reason"],
    ).groups()
    assert float(change) <= float(error) if words == "more" else -float(change) >= float(error)

    wins = Counter(results.tables["choices"]["features"])
    assert wins.total() == 3 * results.info["splits"] == 30
    ranked = pd.concat(
        [results.features.rename(columns={"feature": "features"}), results.combinations]
    )
    assert ranked.query("wins > 0").set_index("features")["wins"].to_dict() == wins
    entries = advice, *results.selected.values(), *map(shown, results.selected.values())
    for entry in entries:
        assert entry["wins"] == wins["+".join(entry["features"])]
    for size, rows in results.tables["choices"].groupby("size"):
        assert shown(results.selected[str(size)])["mcc"] == pytest.approx(rows["mcc"].mean())


def test_rows_that_name_features_have_their_scores(demo_run):
    results = harness.open_results(demo_run)
    features = results.features.set_index("feature")
    for family in results.tables["families"].itertuples():
        own = features.loc[family.best_output, ["mcc", "f1", "auc_test"]].tolist()
        assert [family.best_mcc, family.best_f1, family.best_auc] == pytest.approx(own)
    pairs = results.tables["pairs"]
    scores = results.combinations.set_index("features")["mcc"]
    assert len(pairs) == math.comb(len(features), 2)
    assert pairs["score"].tolist() == pytest.approx(
        scores[pairs["feature_1"] + "+" + pairs["feature_2"]].tolist()
    )


def test_the_backgrounds_of_a_run_are_those_of_its_export(detect_run, stream_export):
    record = json.loads((stream_export / "detector.json").read_text())
    rows = harness.open_results(detect_run).tables["backgrounds"].set_index("features")
    (card,) = record["backgrounds"]
    row = rows.loc[card.pop("features")]
    assert {name: row[name] for name in card} == pytest.approx(card)


def test_compare_has_the_baselines_of_a_run(cli):
    data = with_disguise(table(600))
    data.assign(new=table(600, seed=1)["x0"]).to_csv("t.csv", index=False)
    facts = json.loads(cli("compare", "new", "t.csv", "--json").out)
    selected = run_features(data).selected
    assert "disguise" in selected["2"]["features"]
    for added, size in zip(facts["added"], "12", strict=True):
        best = selected[size]["without_duration"]
        assert (added["to"], added["baseline"]) == (
            "+".join(best["features"]),
            pytest.approx(best["mcc"]),
        )
    assert facts["versus"]["baseline"] == facts["added"][0]["baseline"]
    assert "disguise" not in str([facts["best"]["feature"], facts["leaders"]])


def test_the_pareto_front_has_one_kind_of_auc(recordings):
    """Over all events, noise has an AUC above 0.5; on the test sets it need not."""
    noise = harness.feature(name="noise", outputs=12)(lambda signal: signal.samples[100:112])
    results = run_features(recordings, features=[noise, "kurtosis"], metric="auc", max_size=2)
    singles = results.features.assign(auc=results.features["auc_test"])
    assert (singles["auc"] != results.features["auc"]).sum() > 6
    rows = pd.concat([singles, results.combinations]).sort_values(
        ["time_us", "auc"], ascending=[True, False]
    )
    is_record = rows["auc"] > rows["auc"].cummax().shift(fill_value=0)
    assert set(rows["auc"][rows["pareto"]]) == set(rows["auc"][is_record])


@pytest.mark.slow
@pytest.mark.parametrize("classes", [("normal", "wheeze"), ("a", "b", "c")])
@pytest.mark.filterwarnings("error")
def test_huge_and_tiny_values_score_as_ordinary_ones(classes):
    data = table(classes=classes)
    scaled = data.assign(x4=data["x4"] * 1e200, x3=data["x3"] * 1e-200)
    options = {
        "study": "severity",
        "classifiers": "logistic_regression,decision_tree",
        "repeats": 4,
    }
    plain, found = run_features(data, **options), run_features(scaled, **options, out="run")
    assert found.recommended["features"] == plain.recommended["features"]
    assert found.recommended["mcc"] == pytest.approx(plain.recommended["mcc"])
    assert plain.recommended["mcc"] > 0.15
    for name, column in (("features", "mcc"), ("classifiers", "mcc"), ("manova", "p_value")):
        assert found.tables[name][column].tolist() == pytest.approx(
            plain.tables[name][column].tolist()
        )
    ratios = found.tables["summary"]["sd"] / plain.tables["summary"]["sd"]
    assert np.log10(ratios).round(6).unique().tolist() == [0, -200, 200]


def test_a_feature_cannot_take_the_name_of_a_column_of_the_run(recordings):
    source = harness.feature(name="source")(lambda signal: signal.samples.std())
    assert run_features(recordings, features=[source], out="run").recommended["features"] == [
        "source"
    ]
    with refused("name_taken"):
        run_features(recordings, test=harness.load(recordings), features=[source], out="run")
    tables = [table(seed=seed).rename(columns={"x1": "source"}) for seed in range(2)]
    with refused("name_taken"):
        run_features(tables)


@pytest.mark.parametrize("skew", [0, 1])
def test_a_feature_that_is_missing_in_one_class_is_a_shortcut(skew):
    data, rng = table(400), np.random.default_rng(3)
    pitch = np.exp(rng.standard_normal(400)) if skew else rng.standard_normal(400)
    data["pitch"] = np.where(wheezes(data) | (rng.random(400) < 0.1), pitch, np.nan)
    results = run_features(data, out="run")
    assert results.features.set_index("feature")["leans_on_missingness"].idxmax() == "pitch"
    share_known = data.groupby("label")["pitch"].apply(lambda values: values.notna().mean())
    shortcut = results.tables["shortcuts"].set_index("shortcut").loc["missing pitch"]
    assert shortcut["auc"] == pytest.approx(0.5 + np.ptp(share_known) / 2)
    assert "pitch" in messages(results, "missingness")
    assert "x4" in results.recommended["features"]
    assert "pitch" not in str([results.recommended, results.selected])
    assert re.search(r"pitch .*missingness", Path("run/report.md").read_text())


def test_a_good_feature_with_gaps_stays_recommended():
    data, rng = table(400), np.random.default_rng(3)
    data["x0"] += 4 * wheezes(data)
    at_random = data.assign(x0=data["x0"].mask(rng.random(400) < 0.1))
    in_one_class = data.assign(x0=data["x0"].mask(wheezes(data) & (rng.random(400) < 0.3)))
    for gappy, warned in ((at_random, False), (in_one_class, True)):
        results = run_features(gappy, max_size=1)
        assert results.recommended["features"] == ["x0"]
        assert bool(messages(results, "missingness")) == warned


def test_ten_splits_test_each_patient_five_times():
    run_features(table(), max_size=1, out="run")
    splits = reopen(Path("run")).splits.problem.splits
    assert set(np.bincount(np.concatenate([split.test for split in splits]))) == {5}


@pytest.fixture
def work(monkeypatch):
    """Counts the searches, and the sets that the kernels fit."""
    counts = Counter()

    def count(owner, name, size):
        method = getattr(owner, name)

        def counting(self, *arguments):
            counts[name] += size(arguments[0])
            return method(self, *arguments)

        monkeypatch.setattr(owner, name, counting)

    for name in ("likelihoods", "screen", "fit", "fit_sets"):
        count(Batch, name, len)
    count(Search, "run", lambda _: 1)
    return counts


def test_a_run_fits_every_set_once_and_searches_66_times(work, monkeypatch):
    monkeypatch.setattr(screening, "_LIKELIEST", 2000)
    run_features(table(240, 40), jobs=1)
    n_pairs, n_triples = math.comb(40, 2), math.comb(40, 3)
    # A few more are timed, to estimate how long the search will take.
    assert 0 <= work["likelihoods"] - n_pairs - n_triples <= 201
    # All patients and each of ten training sets, and five folds within each of those.
    assert work["run"] == 11 * 6
    in_searches = 11 * 2 * (1000 + 10 * 40) + 55 * 2 * (100 + 40)
    assert work["screen"] <= 2 * (n_pairs + 2000) + in_searches
    assert work["fit"] <= 10 * (n_pairs + 1200) + 2000
    assert work["fit_sets"] <= 10 * 20 * 3 + 1


def test_fewer_splits_never_fit_more(work, monkeypatch):
    monkeypatch.setattr(screening, "_KEPT", 10)
    monkeypatch.setattr(screening, "_ALL_PAIRS_WORK", 2.5 * math.comb(20, 2) * 240)
    totals = []
    for repeats in range(1, 6):
        work.clear()
        run_features(table(240, 20), repeats=repeats, max_size=2, jobs=1)
        totals.append([work[name] for name in ("likelihoods", "screen", "fit")])
    assert (np.diff(totals, axis=0) >= 0).all()
