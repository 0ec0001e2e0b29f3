"""The Splits and Values of an earlier run, rebuilt from its folder."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.data.values import FeatureTable
from harness.device.chain import Chain
from harness.evaluation.design.splits import Split, patient_halvings, patient_holdouts
from harness.evaluation.problem import FeatureSet
from harness.pipeline.backgrounds import Mixed
from harness.pipeline.measure import Values
from harness.pipeline.predictions import stored_splits
from harness.pipeline.read import Cohort, unit_of
from harness.pipeline.settings import Settings
from harness.pipeline.split import Splits, split
from harness.results.folder import INDEX, open_results
from harness.results.model import Results
from harness.studies.files import study_from_record
from harness.studies.model import Study
from harness.support.arrays import Array
from harness.support.errors import InputError, unknown


@dataclass(frozen=True)
class Run:
    """A finished run of two classes."""

    results: Results
    study: Study
    splits: Splits
    values: Values
    chain: Chain

    @property
    def recommended(self) -> FeatureSet:
        """The set that it recommends, which is empty if there is none."""
        names = self.results.recommended.get("features", ())
        return tuple(sorted(map(self.values.usable.index, names)))

    def feature_numbers(self, features: str | Sequence[str] | None) -> list[int]:
        """The places of one to three features among the usable ones. None stands for the recommended."""
        if features is None and not (features := self.results.recommended.get("features")):
            reason = self.results.recommended.get("reason", "It is from before version 0.3.")
            raise InputError(f"{self.results.title} recommends nothing. {reason} Give --features.")
        features, names = (
            features if isinstance(features, str) else "+".join(features),
            self.values.usable,
        )
        wanted = [name.strip().lower() for name in features.replace(",", "+").split("+")]
        for name in wanted:
            if name not in names:
                raise unknown("feature of this run:", name, names, "--features")
        if len(wanted) > 3 or len(set(wanted)) < len(wanted):
            raise InputError(
                f"--features is '{features}'. Give one to three different features, as A+B+C."
            )
        return [names.index(name) for name in wanted]


def opened(run: str | Path | Results) -> Results:
    """The results themselves, or those in a run folder."""
    return run if isinstance(run, Results) else open_results(run)


def reopen_splits(results: Results) -> tuple[Study, Cohort, Splits]:
    """The rows and the splits of a run of any classes."""
    info, frame = results.info, results.values
    study = study_from_record(info["study"], (results.folder or Path()) / INDEX)
    classes = {name: facts["labels"] for name, facts in info["classes"].items()}
    names = frame.columns[frame.columns.isin(results.features["feature"])]
    table = FeatureTable(frame.drop(columns=names), frame[names], name=info["data"])
    databases = {one["name"]: one["database"] for one in info.get("sources", ())}
    cohort = Cohort(table, unit_of(study), classes, results.tables, databases=databases)
    settings = Settings(info["seed"], split_by=info["settings"].get("split_by"))
    splits, _ = split(cohort, study, settings, functools.partial(_drawn_splits, results, study))
    return study, cohort, splits


def reopen(run: str | Path | Results) -> Run:
    """Open a run. Its plugins are not loaded: those come from the caller, never from a folder."""
    results = opened(run)
    info, tables = results.info, results.tables
    if len(info["classes"]) != 2:
        raise InputError(
            f"{results.title} has {len(info['classes'])} classes, and a detector tells two apart. Run "
            "again with --positive and --negative, for one sound against another or against the rest."
        )
    study, cohort, splits = reopen_splits(results)
    values = Values(
        cohort.table,
        {},
        info["functions"],
        info["timing"],
        info.get("device"),
        info.get("measure_length", ()),
        leaked=info.get("learnt_from_data", ()),
        mixed=Mixed(tables["copies"], tables["mixed"]) if "copies" in tables else None,
    )
    return Run(results, study, splits, values, cohort.unit.chain)


def _drawn_splits(results: Results, study: Study, labels: Array, groups: Array) -> list[Split]:
    """A run that stored none drew them from its seed; before version 0.4, each split anew."""
    if "splits" in results.tables:
        return stored_splits(results.tables["splits"])
    draw = patient_halvings if "method" in results.info else patient_holdouts
    return draw(labels, groups, study.repeats, results.info["seed"])
