"""The classifiers' outcomes as tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from harness.evaluation.choice.costs import Cost
from harness.evaluation.classifiers import scores
from harness.evaluation.classifiers.entry import Entry, Tried
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import known_mean
from harness.evaluation.metrics.metric import ACCURACY, AUC, BALANCED_ACCURACY, F1, MCC
from harness.pipeline.classifiers.entries import Key
from harness.results.model import RECOMMENDED, Tables, model_metric
from harness.support.arrays import Array

Row = dict[str, Any]
_PAPER_METRICS = ACCURACY, BALANCED_ACCURACY, MCC, F1, AUC
# The columns that every run has, even if no classifier has a score.
_ALWAYS = (
    *(name + end for name in ("auc", "f1", "mcc", "gain") for end in ("", "_low", "_high")),
    *("effect_size", "auc_matched", "time_us", "predict_us", "accuracy", "balanced_accuracy"),
)


@dataclass(frozen=True)
class RowMaker:
    """Makes the rows of `classifiers.csv`.

    `first` marks the rows of the rank tests. `recommended` has the features that the answer names, and
    `baseline` the counts of choosing them. `cost` is of the grounds' features, if they were timed.
    `barred` has, for each flag, the features that pass it on to a row.
    """

    first: Array
    recommended: list[str]
    baseline: Mapping[int, Counts]
    cost: Cost | None
    barred: Mapping[str, Collection[str]]

    def unscored(self, key: Key, entry: Entry, status: str, reason: str) -> Row:
        """The row of an entry without its scores."""
        names = self._features(entry)
        row: Row = {"rank": 0, "classifier": key.classifier, "features": key.features}
        row |= dict.fromkeys([*_ALWAYS, model_metric(entry.metric)], np.nan)
        row["leans_on_duration"] = False
        for flag, features in self.barred.items():
            row[flag] = any(name in features for name in names)
        n_features = min(len(names), entry.training.keep or len(names))
        return (
            row
            | key._asdict()
            | {
                "model": key.model,
                "n_features": n_features,
                "status": status,
                "reason": reason,
            }
        )

    def scored(self, key: Key, tried: Tried) -> Row:
        """The row of an entry that has an outcome on every split, with enough to rank it."""
        row = self.unscored(key, tried.entry, "ok", "; ".join(_remarks(tried)))
        row |= scores.ranked_scores(tried, self.first)
        row["leans_on_duration"] = tried.leans_on_duration
        return row

    def details(self, key: Key, tried: Tried) -> Row:
        """The rest of that row, which takes longer: its intervals, gain, other scores and times."""
        entry = tried.entry
        row: Row = scores.detailed_scores(tried) | self.times(tried)
        row["auc_matched"] = float(known_mean([one.auc_matched for one in tried.outcomes.values()]))
        if tried.is_recommendation:
            row |= {"gain": 0.0, "gain_low": 0.0, "gain_high": 0.0}
        elif key.is_main:
            gain = scores.gain(entry.ground, entry.metric, tried.split_counts, self.baseline)
            row |= {"gain": gain.value, "gain_low": gain.low, "gain_high": gain.high}
        return row

    def _features(self, entry: Entry) -> list[str]:
        if entry.features == RECOMMENDED and self.recommended:
            return self.recommended
        return next(iter(entry.choices.values()))

    def times(self, tried: Tried) -> Row:
        """What an entry takes to fit, and for one event."""
        outcomes = tried.outcomes.values()
        entry = tried.entry
        seconds = np.array([outcome.predict_seconds for outcome in outcomes])
        n_rows = [len(entry.ground.problem.splits[place].test) for place in tried.outcomes]
        predict_us = 1e6 * np.median(seconds / n_rows)
        features_us = 0.0
        if self.cost:
            numbers = np.array([entry.ground.names.index(name) for name in self._features(entry)])
            kept = [outcome.kept for outcome in outcomes] if entry.training.keep else [...]
            features_us = np.mean([self.cost.of_set(numbers[places].tolist()) for places in kept])
        return {
            "time_us": features_us + predict_us,
            "predict_us": predict_us,
            "fit_ms": 1e3 * np.mean([outcome.fit_seconds for outcome in outcomes]),
            "predict_ms": 1e3 * seconds.mean(),
        }


def _remarks(tried: Tried) -> Iterator[str]:
    if tried.entry.sample:
        yield f"trained on a sample of {tried.entry.sample:,} rows"
    remarks = [outcome.remark for outcome in tried.outcomes.values() if outcome.remark]
    if remarks and tried.entry.ground.problem.is_binary:
        yield f"its own threshold on {len(remarks)} of {len(tried.outcomes)} splits: {remarks[0]}"


def paper_columns(leaky: Tried | str) -> Row:
    """What a row gains from the papers' protocol."""
    if isinstance(leaky, str):
        return {"reason": f"under the paper's protocol: {leaky}"}
    return {f"paper_{metric.name}": metric.mean(leaky.counts) for metric in _PAPER_METRICS}


def detail_tables(by_key: Mapping[Key, Tried], classes: list[str]) -> Tables:
    """Each class's rates, the confusion matrices, and what elimination kept."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for key, tried in by_key.items():
        keys = key._asdict()
        counts = scores.confusion(tried.counts)
        rates = scores.class_rates(counts)
        for number, name in enumerate(classes):
            own = {rate: values[number] for rate, values in rates.items()}
            rows["classes"].append(keys | {"class": name} | own)
        for (truth, answer), events in np.ndenumerate(counts):
            cell = {"truth": classes[truth], "answer": classes[answer], "events": events}
            rows["confusion"].append(keys | cell)
        if tried.entry.training.keep:
            rows["elimination"] += [keys | row for row in _kept_shares(tried)]
    return cast(Tables, {name: pd.DataFrame(table) for name, table in rows.items()})


def _kept_shares(tried: Tried) -> Iterator[Row]:
    names = tried.entry.choices[0]
    kept = np.concatenate([outcome.kept for outcome in tried.outcomes.values()])
    shares = np.bincount(kept, minlength=len(names)) / len(tried.outcomes)
    for place in np.argsort(-shares, kind="stable"):
        yield {"feature": names[place], "share_of_folds": shares[place]}
