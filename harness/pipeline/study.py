"""A study from start to end. Every study takes this path."""

from harness.data.values import FeatureTable, Source
from harness.parallel.sandbox import release
from harness.pipeline.audit import audit
from harness.pipeline.measure import Values, compute_values, measure, with_costs
from harness.pipeline.opening import Given
from harness.pipeline.plan import MAIN, Plan, chosen_features, make_plan
from harness.pipeline.read import Cohort, read, read_every_label
from harness.pipeline.record import provenance, references, relative_to, results
from harness.pipeline.rescore import subgroup_table
from harness.pipeline.score import Scores, score
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import Splits, split
from harness.pipeline.stress import stress
from harness.plugin.kit import worker_starting
from harness.results.model import Results
from harness.studies.model import Study
from harness.support.errors import Noted, Notice


def run_study(
    sources: list[Given], study: Study, settings: Settings, services: Services
) -> Results:
    """Each step gives a new value, with its warnings. Bad input ends before `measure`."""
    with worker_starting(services.kit, [one.source for one in sources]):
        cohort, on_input = read(sources, study, settings, services.pool)
        splits, on_splits = split(cohort, study, settings)
        plan, on_plan = make_plan(cohort, study, settings, services.registry)
    values, on_values = measure(cohort, plan, settings, services)
    values, on_costs = with_costs(values, values.defined, cohort, settings, services)
    if not plan.classifiers and not plan.conditions:
        release(services.kit.token)  # no plugin runs again, and the workers hold half of the memory
    scores, on_scores = score(splits, values, plan, study, settings, services)
    scores, on_stress = stress(cohort, splits, values, scores, plan, settings, services)
    notices = on_input + on_splits + on_plan + on_values + on_costs + on_scores + on_stress
    return conclude(sources, cohort, splits, values, scores, notices, study, settings, services)


def conclude(
    sources: list[Given],
    cohort: Cohort,
    splits: Splits,
    values: Values,
    scores: Scores,
    notices: list[Notice],
    study: Study,
    settings: Settings,
    services: Services,
) -> Results:
    """The steps after the scores. `notices` are the warnings of the steps before."""
    registry = services.registry
    shortcuts, on_trust = audit(cohort, splits, values, scores)
    origin = provenance(cohort, splits, values, study, settings, registry.outside)
    origin["references"] = references(values, scores, registry)
    notices = registry.problems + notices + on_trust
    has_model = "recommended" in scores.tables
    if settings.by and not has_model:
        notices.append(Notice("subgroups", "No scores for --by: no feature may be recommended."))
    folders = [
        *(one.folder for one in sources if one.folder),
        *(f.path.parent for f in services.kit.files),
    ]
    found = results(origin, cohort, values, scores, shortcuts, relative_to(folders, notices))
    if settings.by and has_model:
        found.tables["subgroups"] = subgroup_table(found, settings.by)
    return found


def extract_table(
    source: Source, study: Study, settings: Settings, services: Services
) -> Noted[FeatureTable]:
    """The steps up to the values, on the events of every label."""
    cohort, on_input = read_every_label(source, study, settings, services.pool)
    names, on_plan = chosen_features(cohort, study, services.registry)
    plan = Plan(names, {MAIN: study.preprocess})
    values, on_values = compute_values(cohort, plan, settings, services)
    return values.table, services.registry.problems + on_input + on_plan + on_values
