"""The Splits and Values of an earlier run, rebuilt from its folder."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from harness.data.tables.features import FeatureTable
from harness.device.chain import Chain
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import FeatureSet
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values
from harness.pipeline.read.backgrounds import MixedCopies
from harness.pipeline.read.cohort import Cohort, row_unit
from harness.pipeline.split import Splits, split
from harness.results.folder import INDEX, as_stored_run
from harness.results.model import StoredRun
from harness.studies.files import study_from_record
from harness.studies.model import Study
from harness.studies.options import RunOptions
from harness.support.arguments import Many
from harness.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class ReopenedRun:
    """A finished run of two classes, with its splits and values rebuilt."""

    results: StoredRun
    study: Study
    splits: Splits
    values: Values
    chain: Chain

    @property
    def recommended(self) -> FeatureSet:
        """The numbers of the recommended features; empty if there are none."""
        names = self.results.recommended["features"]
        return tuple(sorted(map(self.values.usable.index, names)))

    def feature_numbers(self, features: str | Many[str] | None) -> list[int]:
        """Return the numbers of one to three named features, or of the recommended ones for None."""
        if features is None and not (features := self.results.recommended["features"]):
            reason = self.results.recommended["reason"]
            raise InputError(
                f"{self.results.title} recommends nothing. {reason} Give --features.",
                kind="no_recommendation",
            )
        features, names = (
            features if isinstance(features, str) else "+".join(features),
            self.values.usable,
        )
        wanted = [name.strip().lower() for name in features.replace(",", "+").split("+")]
        for name in wanted:
            if name not in names:
                raise unknown_name("feature of this run:", name, names, "--features")
        if len(wanted) > 3 or len(set(wanted)) < len(wanted):
            raise InputError(
                f"--features is '{features}'. Give one to three different features, as A+B+C.",
                kind="argument",
            )
        return [names.index(name) for name in wanted]


def reopen_splits(results: StoredRun) -> Splits:
    """Rebuild the rows and splits of a stored run, with any number of classes."""
    info, frame = results.info, results.values
    study = study_from_record(info["study"], (results.folder or Path()) / INDEX)
    classes = {name: facts["labels"] for name, facts in info["classes"].items()}
    names = frame.columns[frame.columns.isin(results.features["feature"])]
    table = FeatureTable(frame.drop(columns=names), frame[names], name=info["data"])
    databases = {one["name"]: one["database"] for one in info["sources"]}
    cohort = Cohort(table, row_unit(study), classes, results.tables, databases=databases)
    options = RunOptions(seed=info["seed"], split_by=info["settings"]["split_by"])
    return split(cohort, RunContext(options, study), results.splitter)


def reopen(run: str | Path | StoredRun) -> ReopenedRun:
    """Open a run. Its plugins are not loaded: those come from the caller, never from a folder."""
    results = as_stored_run(run)
    info, tables = results.info, results.tables
    if len(info["classes"]) != 2:
        raise InputError(
            f"{results.title} has {len(info['classes'])} classes, and a detector tells two apart. Run "
            "again with --positive and --negative, for one sound against another or against the rest.",
            kind="needs_two_classes",
        )
    splits = reopen_splits(results)
    cohort = splits.cohort
    values = Values(
        cohort.table,
        {},
        info["functions"],
        info["timing"],
        info.get("device"),
        info["measure_length"],
        leaked=info["learnt_from_data"],
        mixed=MixedCopies(tables["copies"], tables["mixed"]) if "copies" in tables else None,
    )
    return ReopenedRun(results, cohort.unit.study, splits, values, cohort.unit.chain)


def stored_predictions(results: StoredRun, model: str) -> dict[int, Predictions]:
    """Return one model's stored predictions, by the index of the split."""
    table = results.predictions
    if table.empty:
        raise InputError(
            f"{results.title} has no stored predictions. Run it again.", kind="no_predictions"
        )
    if not (table["model"] == model).any():
        raise unknown_name("model", model, table["model"].unique(), results.title)
    classes = list(results.info["classes"])
    columns = {number: f"score_{name}" for number, name in enumerate(classes)}
    if len(classes) == 2:
        columns = {1: "score"}
    by_split = {}
    for number, own in table[table["model"] == model].groupby("split"):
        scores = {k: own[name].to_numpy() for k, name in columns.items() if own[name].notna().any()}
        predicted, predicted_f1 = (
            pd.Index(classes).get_indexer(own.get(name, own["predicted"]))
            for name in ("predicted_mcc", "predicted_f1")
        )
        rows = own["row"].to_numpy(np.int64)
        by_split[number - 1] = Predictions(rows, scores, predicted, predicted_f1)
    return by_split
