"""Every classifier of a plan, scored and ranked, and the best of them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.nested import Chosen
from harness.evaluation.classifiers.best import Best, best_of
from harness.evaluation.classifiers.entry import Entry, Tried
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.classifiers.scores import gain
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import (
    ACCURACY,
    AUC,
    F1,
    MCC,
    further_metrics,
    record,
)
from harness.evaluation.tasks.events import EVENTS
from harness.pipeline.benchmark import with_embeddings
from harness.pipeline.classifiers import entries
from harness.pipeline.classifiers.entries import Key
from harness.pipeline.classifiers.tables import Row, RowMaker, detail_tables, paper_columns
from harness.pipeline.classifiers.trials import try_entries
from harness.pipeline.measure import Values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import Splits
from harness.results.model import ALL, FLAGS, RECOMMENDED, Tables, model_name
from harness.results.record import BestClassifier, ClassifierRecord
from harness.studies.model import Study
from harness.support import limits
from harness.support.arrays import Array, Frame
from harness.support.errors import Noted, Notice, listed

# On the recommended features, this classifier is the recommendation itself.
REGRESSION = Key("logistic_regression", RECOMMENDED)


@dataclass(frozen=True)
class Classifiers:
    """Every row of the table, and the outcomes of those that have scores.

    The `rows` lack their details, which `maker` gives. `ground` is that of the main rows.
    """

    rows: dict[Key, Row]
    tried: dict[Key, Tried]
    ground: Ground
    maker: RowMaker

    @property
    def candidates(self) -> dict[Key, Tried]:
        """Those that may be called the best. Like features, none that has a flag may."""
        return {
            key: tried
            for key, tried in self.tried.items()
            if key.is_main and not any(self.rows[key].get(flag) for flag in FLAGS)
        }

    @cached_property
    def best(self) -> Best | None:
        """The best of the candidates."""
        return _best_besides_recommendation(self.candidates.values())

    @cached_property
    def passed_over(self) -> Best | None:
        """The best of all, if it has a flag."""
        main = [tried for key, tried in self.tried.items() if key.is_main]
        if len(main) == len(self.candidates):
            return None
        best = _best_besides_recommendation(main)
        return best if best and best.named not in self.candidates.values() else None

    @property
    def leaders(self) -> list[Tried]:
        """Those two, as far as there are any."""
        return [best.named for best in (self.best, self.passed_over) if best]

    def table(self, detailed: Iterable[Key]) -> Frame:
        """Their table, in no order yet. Only the `detailed` rows have more than their rank needs."""
        details = {key: self.maker.details(key, self.tried[key]) for key in detailed}
        return pd.DataFrame(row | details.get(key, {}) for key, row in self.rows.items())

    def tables(self, classes: list[str]) -> Tables:
        """The whole table, and those that go with it."""
        return Tables(classifiers=self.table(self.tried)) | detail_tables(self.tried, classes)

    def record(self, groups: dict[str, list[str]]) -> ClassifierRecord:
        """As run.json has them."""
        summary = ClassifierRecord(
            folds=len(self.ground.problem.splits),
            on_run_splits=not self.ground.are_folds,
            groups=groups,
            candidates=self.best.n_candidates if self.best else 0,
            selected={},
        )
        if self.best:
            metrics = [AUC, F1, MCC, ACCURACY, *further_metrics(self.best.counts)]
            summary["selected"] = record(metrics, self.best.counts)
            summary["best"] = self._best_record(self.best)
        if self.passed_over:
            summary["passed_over"] = self._best_record(self.passed_over)
        return summary

    def _best_record(self, best: Best) -> BestClassifier:
        entry = best.named.entry
        value, low, high = gain(self.ground, entry.metric, best.split_counts, self.maker.baseline)
        return BestClassifier(
            classifier=entry.classifier,
            features=entry.features,
            candidates=best.n_candidates,
            choices={
                str(place + 1): model_name(chosen.entry.classifier, chosen.entry.features)
                for place, chosen in best.choices.items()
            },
            gain=value,
            gain_low=low,
            gain_high=high,
            beats_chance=_beats_chance(best.counts),
        )


def _beats_chance(counts: Counts) -> bool:
    """Its scores must, and its answers too, since the answer quotes those."""
    return not EVENTS.objection(counts) and MCC.of(counts).low > 0


def _best_besides_recommendation(rows: Iterable[Tried]) -> Best | None:
    others = [tried for tried in rows if not tried.is_recommendation]
    return best_of(others) if others else None


def score_classifiers(
    benchmark: Benchmark,
    recommended: Chosen | None,
    splits: Splits,
    subsets: Mapping[str, Array],
    values: Values,
    plan: Plan,
    study: Study,
    settings: Settings,
    services: Services,
) -> Noted[Classifiers]:
    """`recommended` is the recommendation among the features of `benchmark`."""
    whole = with_embeddings(benchmark, values)
    grounds, notices = entries.grounds(whole, splits, values, subsets, study.validation)
    ground = grounds[ALL, MAIN]
    nested = recommended.nested if recommended and not ground.are_folds else None
    wanted = entries.entries(grounds, nested, splits.classes, plan, study, services.registry)
    skipped = [
        key
        for key, entry in wanted.items()
        if key.classifier not in plan.asked_classifiers
        and entries.is_large(ground)
        and not services.registry.get("classifier", key.classifier).linear_time
    ]
    to_try = {key: entry for key, entry in wanted.items() if key not in skipped}
    outcomes = _tried(to_try, services, settings)
    baseline = nested.predictions if nested else {}
    regression = outcomes.get(REGRESSION)
    if isinstance(regression, Tried) and baseline and not regression.entry.training.oversamples:
        outcomes[REGRESSION] = regression.as_recommendation(baseline)

    maker = RowMaker(
        splits.first,
        [benchmark.names[k] for k in recommended.features] if recommended and nested else [],
        ground.split_counts(baseline),
        whole.costs["time_us"] if values.timing else None,
        _barred(ground, values),
    )
    rows = {}
    for key, entry in wanted.items():
        outcome = outcomes.get(key)
        if isinstance(outcome, Tried):
            rows[key] = maker.scored(key, outcome)
        elif outcome is None:
            reason = f"its time may grow with the square of the {ground.n_rows:,} rows"
            rows[key] = maker.unscored(key, entry, "skipped", reason)
        else:
            rows[key] = maker.unscored(key, entry, "failed", outcome)
    tried = {key: outcome for key, outcome in outcomes.items() if isinstance(outcome, Tried)}
    if settings.protocol:
        leaky = {
            key: entries.as_published(wanted[key], subsets[key.subset], study.validation)
            for key in tried
            if key.features in entries.feature_groups(plan, study)
        }
        for key, outcome in _tried(leaky, services, settings).items():
            rows[key] |= paper_columns(outcome)
    notices += _failures(outcomes, plan.asked_classifiers)
    notices += _shortened(tried, skipped, ground)
    return Classifiers(rows, tried, ground, maker), notices


def _tried(
    by_key: Mapping[Key, Entry], services: Services, settings: Settings
) -> dict[Key, Tried | str]:
    outcomes = try_entries(list(by_key.values()), services, settings.cache)
    return dict(zip(by_key, outcomes, strict=True))


def _barred(ground: Ground, values: Values) -> dict[str, set[str]]:
    """For each flag that this run may have, the features that have it."""
    problem = ground.problem
    barred = {}
    if len(problem.gaps):
        leans = leaning_on_missingness(problem, problem.design.final.train)
        barred["leans_on_missingness"] = {ground.names[k] for k in leans.nonzero()[0]}
    if values.leaked:
        barred["learnt_from_data"] = set(values.leaked)
    return barred


def _failures(outcomes: Mapping[Key, Tried | str], asked: list[str]) -> Iterator[Notice]:
    """A preset that nobody asked for may not suit the data. Its row says so, and that is enough."""
    failures: dict[str, list[str]] = {}
    for key, outcome in outcomes.items():
        if isinstance(outcome, str):
            failures.setdefault(key.classifier, []).append(outcome)
        elif any(one.is_declined for one in outcome.outcomes.values()):
            yield Notice(
                "oversampling",
                "In some folds ADASYN declined a class with one row, or no neighbour of another class.",
            )
    for name, reasons in failures.items():
        if name in asked:
            message = f"'{name}' failed on {len(reasons)} of its groups: {reasons[0]}"
            yield Notice("classifier_failed", message)


def _shortened(tried: Mapping[Key, Tried], skipped: list[Key], ground: Ground) -> Iterator[Notice]:
    sentences = []
    if skipped:
        names = listed(key.classifier for key in skipped)
        sentences.append(f"Left out, unless you name them with --classifiers: {names}.")
    if samples := {
        key.classifier: one.entry.sample for key, one in tried.items() if one.entry.sample
    }:
        sentences.append(
            f"Trained on a sample of {min(samples.values()):,} rows: {listed(samples)}. Mark a "
            "classifier with linear_time=True to train it on all."
        )
    if sentences:
        yield Notice(
            "many_rows",
            f"{ground.n_rows:,} rows are over the {limits.CLASSIFIER_ROWS:,} that suit a classifier whose "
            f"time grows with their square. {' '.join(sentences)}",
        )
