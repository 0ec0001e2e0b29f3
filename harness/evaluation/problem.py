"""The input of the evaluation: feature values, labels, patients and splits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harness.evaluation.designs import Design, DrawnSplits, SourcesLeftOut
from harness.evaluation.splits import Split, patient_folds, sources_left_out
from harness.metrics import AGAINST_NORMAL, AUC, MCC, RANKING_METRICS, Metric, against_normal
from harness.support.arrays import Array, Floats

# Some features, as ascending row numbers of a problem's `columns`. Many sets of one size are the
# rows of an array, and are called candidates.
FeatureSet = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """Feature values with their class `labels`, patient `groups` and validation `design`.

    `columns` has a row for each feature, with NaN for missing values, and `names` has their names.
    With two classes, 1 is the positive one. A row with the label -1 is in no split. `durations` has
    each event's length in seconds, or NaN.

    Adjacent rows with the same non-negative number in `bags` are a bag, as in multiple-instance
    learning: they share one weak label, and are scored once, by their highest score. `backgrounds`
    numbers the kind of sound that was mixed into each row, with -1 for none.

    `measures_length` marks the features that are known to do so, and `leaked` those that were
    trained on these data. `metric` is the run's `--metric`. The challenges' scores need a `normal`
    class, and ignore a class of `poor_quality`.
    """

    columns: Floats
    labels: Array
    groups: Array
    design: Design
    seed: int = 0
    durations: Floats = field(default_factory=lambda: np.empty(0))
    sources: Array | None = None
    bags: Array | None = None
    measures_length: Array | None = None
    leaked: Array | None = None
    backgrounds: Array | None = None
    metric: str = "mcc"
    normal: int | None = None
    poor_quality: int | None = None
    names: Sequence[str] = ()

    @property
    def splits(self) -> list[Split]:
        """The splits of the design."""
        return self.design.splits

    @cached_property
    def n_classes(self) -> int:
        """The number of classes."""
        return int(self.labels.max() + 1)

    @property
    def is_binary(self) -> bool:
        """Whether there are two classes."""
        return self.n_classes == 2

    @property
    def ranking_metric(self) -> Metric:
        """The metric by which fitted models are ranked."""
        return RANKING_METRICS[self.metric]

    @property
    def decision_metric(self) -> Metric:
        """The metric for which decision rules are tuned. AUC needs none, so MCC stands in for it."""
        return MCC if self.ranking_metric is AUC else self.ranking_metric

    def score_confusions(self, confusions: Floats) -> Floats:
        """Compute the decision metric of confusion matrices."""
        metric = self.decision_metric
        if metric.key == AGAINST_NORMAL and self.normal is not None:
            confusions = against_normal(confusions, self.normal, self.poor_quality)
        return metric.formula(confusions)

    def title(self, features: Sequence[int]) -> str:
        """Join the names of some features with +."""
        return "+".join(self.names[feature] for feature in features)

    def feature_numbers(self, names: Iterable[str]) -> FeatureSet:
        """Return the numbers of the named features, in the given order."""
        return tuple(self._numbers[name] for name in names)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def one_vs_rest(self) -> list["Problem"]:
        """Return a two-class problem for each class against the rest, or only itself if it has two."""
        if self.is_binary:
            return [self]
        plain = replace(self, metric="mcc", normal=None, poor_quality=None)
        classes = range(self.n_classes)
        return [replace(plain, labels=(self.labels == one).astype(np.int64)) for one in classes]

    def with_columns(self, columns: Floats) -> "Problem":
        """Return the problem with other feature values for the same rows and splits."""
        return replace(self, columns=np.require(columns, np.float64, ["C", "W"]))

    def select_features(self, features: Sequence[int] | Array) -> "Problem":
        """Return the problem with only these features, which are numbered from 0 again."""
        numbers = np.asarray(features, dtype=np.int64)
        return replace(
            self,
            columns=self.columns[numbers],
            measures_length=None if self.measures_length is None else self.measures_length[numbers],
            leaked=None if self.leaked is None else self.leaked[numbers],
            names=[self.names[number] for number in numbers] if self.names else (),
        )

    def rows_with_background(self, background: int, rows: Array) -> Array:
        """Return those of the `rows` that have this kind of background."""
        return rows if self.backgrounds is None else rows[self.backgrounds[rows] == background]

    def without_background(self, rows: Array | None = None) -> Array:
        """Return the rows that have no background, among `rows` or among all."""
        return self.rows_with_background(-1, np.arange(len(self.labels)) if rows is None else rows)

    def labelled_rows(self, rows: Array) -> Array:
        """Return those of the `rows` that have a class."""
        return np.asarray(rows[self.labels[rows] >= 0])

    def source_folds(self, split: Split) -> list[Split]:
        """Split a training set by leaving out each of its sources in turn, as far as possible."""
        rows = self.labelled_rows(split.full.train)
        folds = sources_left_out(self.labels, self.groups, self.source_numbers, rows)
        return [self._restrict_fold(split, fold) for fold in folds]

    def patient_folds(self, split: Split, count: int = 5) -> list[Split]:
        """Split a training set into up to `count` folds of patients.

        Only folds with at least two classes in both of their sets are returned.
        """
        rows = self.labelled_rows(split.full.train)
        labels = self.labels[rows]
        groups = self.groups[rows]
        folds = []
        for fold in patient_folds(labels, groups, count, self.seed + split.number, n_needed=2):
            both_sets = rows[fold.train], rows[fold.test]
            if all(
                np.count_nonzero(np.bincount(self.labels[rows_of_set])) >= 2
                for rows_of_set in both_sets
            ):
                folds.append(Split(*both_sets))
        return [self._restrict_fold(split, fold) for fold in folds]

    def _restrict_fold(self, split: Split, fold: Split) -> Split:
        """Restrict a fold to the rows that `split` trains on, but test it on whole bags.

        Unlabelled rows follow their patient.
        """
        rows = split.full.train
        train = rows[np.isin(self.groups[rows], self.groups[fold.train], kind="table")]
        test = rows[np.isin(self.groups[rows], self.groups[fold.test], kind="table")]
        test = test[
            np.isin(self.source_numbers[test], self.source_numbers[fold.test], kind="table")
        ]
        learnt_from = fold.train[np.isin(fold.train, split.train, kind="table")]
        return Split(train, test).restrict(learnt_from, fold.test)

    def inner_design(self, split: Split) -> Design:
        """Return the cross-validation within a training set: over its sources if possible, else its
        patients.
        """
        if folds := self.source_folds(split):
            return SourcesLeftOut(folds, split)
        return DrawnSplits(self.patient_folds(split), split)

    @cached_property
    def incomplete_features(self) -> Array:
        """The numbers of the features that have a missing value."""
        return np.flatnonzero(np.isnan(self.columns).any(axis=1))

    @cached_property
    def source_numbers(self) -> Array:
        """The number of each row's source."""
        return np.zeros(len(self.labels), np.int64) if self.sources is None else self.sources

    @property
    def is_small(self) -> bool:
        """Whether fitting a few models is quicker than handing them to threads."""
        return len(self.labels) < 2000

    def weights(self, rows: Array) -> Floats:
        """Return sample weights with a mean of 1, by which every source among `rows` weighs the same."""
        sources = self.source_numbers[rows]
        sizes = np.bincount(sources)
        return np.asarray(len(rows) / np.count_nonzero(sizes) / sizes[sources])

    def rows_by_source(self, rows: Array) -> list[Array]:
        """Divide `rows` among the sources that have two classes. If none has, keep them together."""
        sources = self.source_numbers[rows]
        parts = [rows[sources == one] for one in np.flatnonzero(np.bincount(sources))]
        return [part for part in parts if np.ptp(self.labels[part])] or [rows]

    def unit_starts(self, rows: Array) -> Array | None:
        """Return the positions in `rows` at which a bag or a single row starts, or None without bags."""
        if self.bags is None or (bags := self.bags[rows]).max(initial=-1) < 0:
            return None
        return np.flatnonzero((bags < 0) | (np.diff(bags, prepend=-1) != 0))

    def pool_bags(self, scores: Floats, rows: Array) -> tuple[Floats, Array]:
        """Reduce each bag's scores to their maximum. Return them, and the first row of each bag."""
        starts = self.unit_starts(rows)
        if starts is None:
            return scores, rows
        return np.maximum.reduceat(scores, starts, axis=-1), rows[starts]

    def imputed(self, train: Array) -> Floats:
        """Return the columns with each missing value replaced by the median of the `train` rows."""
        columns = self.columns.copy() if len(self.incomplete_features) else self.columns
        for row in self.incomplete_features:
            absent = np.isnan(columns[row])
            known = train[~absent[train]]
            columns[row, absent] = self.median(columns[row], known) if len(known) else 0.0
        return columns

    def median(self, values: Floats, rows: Array) -> Floats:
        """Return the median over `rows` along the last axis, with every source weighing the same."""
        if self.sources is None or not np.ptp(self.sources[rows]):
            return np.asarray(np.median(values[..., rows], axis=-1))
        return np.asarray(
            np.quantile(
                values[..., rows], 0.5, -1, method="inverted_cdf", weights=self.weights(rows)
            )
        )
