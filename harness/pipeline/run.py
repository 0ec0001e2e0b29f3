"""`harness.run`: the steps of a study, in order. Each returns a new value.

Bad input is refused before `measure`, which is the first long step.
"""

from pathlib import Path
from typing import Any

from harness.data.tables.features import FeatureTable
from harness.parallel.sandbox import release
from harness.pipeline.audit import audit
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values, compute_values, measure, with_costs
from harness.pipeline.plan import plan_features, plan_run
from harness.pipeline.read.cohort import read, read_every_label
from harness.pipeline.read.inputs import InputSource, open_source, open_sources
from harness.pipeline.results import Results
from harness.pipeline.save import save
from harness.pipeline.score.features import RunScores, score
from harness.pipeline.score.stress import stress_table
from harness.pipeline.split import Splits, split
from harness.pipeline.stored.record import assemble
from harness.pipeline.stored.rescore import subgroup_table
from harness.plugin.bundle import worker_starting
from harness.results.folder import check_run_folder
from harness.studies.options import RunOptions, option_parameters, takes_options
from harness.support.arguments import checked, parse_names


@checked
@takes_options(option_parameters())
def run(data: Any = None, *, options: RunOptions) -> Results:
    """Score every feature, pair, triple and classifier of a study, and recommend features.

    The keywords are the options of `harness run`, and None keeps the study's own value. `data` and
    `test` are paths, DataFrames of feature values, what `load` returned, or lists of these. `study`
    may be a dict with the keys of a study file. `plugins` and `features` may hold decorated
    functions, and `classifiers` also scikit-learn estimators. `cv` is a scikit-learn splitter, which
    gets the patients as groups. Files are written only if `out` is given. Bad input raises InputError.
    """
    return run_study(data, options)


def run_study(data: Any, options: RunOptions) -> Results:
    """Run every step."""
    with start_run(options) as context:
        splits = read_and_split(open_sources(data, context), context)
        plan = plan_run(splits.cohort, context)
        values = measure(splits.cohort, plan, context)
        values = with_costs(values, values.defined, splits.cohort, context)
        if not plan.classifiers and not plan.conditions:
            release(context.bundle.token)  # the idle workers would hold half of the memory
        scores = score(splits, values, plan, context)
        if plan.conditions:
            scores.tables["stress"] = stress_table(splits, values, scores, plan, context)
        results = conclude(splits, values, scores, context)
    return save(results, ["run"], splits.cohort, context) if options.out is not None else results


def start_run(options: RunOptions) -> RunContext:
    """Load the study, and check that the run folder can be written."""
    context = RunContext(options)
    if options.out is not None:
        check_run_folder(Path(options.out))
    return context


def read_and_split(inputs: list[InputSource], context: RunContext, subject: str = "") -> Splits:
    """Read and split the data while a worker loads the plugins. `subject` is passed to `read`."""
    with worker_starting(context.bundle, [one.source for one in inputs]):
        return split(read(inputs, context, subject), context)


def conclude(splits: Splits, values: Values, scores: RunScores, context: RunContext) -> Results:
    """Audit the scores, and collect everything that the run has found."""
    shortcuts = audit(splits, values, scores, context.warnings)
    by = parse_names(context.options.by)
    has_model = "recommended" in scores.tables
    if by and not has_model:
        context.warnings.add("subgroups", "No scores for --by: no feature may be recommended.")
    results = Results(*assemble(splits, values, scores, shortcuts, context))
    if by and has_model:
        results.tables["subgroups"] = subgroup_table(results, by)
    return results


def extract_table(data: Any, context: RunContext) -> FeatureTable:
    """Run the steps up to the feature values, on the events of every label."""
    cohort = read_every_label(open_source(data, context), context)
    return compute_values(cohort, plan_features(cohort, context), context).table
