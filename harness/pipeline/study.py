"""A study from start to end. Every study takes this path."""

from itertools import chain

from harness.data.values import FeatureTable, Source
from harness.parallel.sandbox import release
from harness.pipeline.audit import audit
from harness.pipeline.measure import compute_values, measure, with_costs
from harness.pipeline.opening import Given
from harness.pipeline.plan import MAIN, Plan, chosen_features, make_plan
from harness.pipeline.read import read, read_every_label
from harness.pipeline.record import provenance, relative_to, results
from harness.pipeline.score import score
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import split
from harness.pipeline.stress import stress
from harness.plugin.kit import worker_starting
from harness.results.model import Results
from harness.studies.model import Study
from harness.support.errors import Noted


def run_study(
    sources: list[Given], study: Study, settings: Settings, services: Services
) -> Results:
    """Each step gives a new value, with its warnings. Bad input ends before `measure`."""
    registry = services.registry
    with worker_starting(services.kit, [one.source for one in sources]):
        cohort, on_input = read(sources, study, settings, services.pool)
        splits, on_splits = split(cohort, study, settings)
        plan, on_plan = make_plan(cohort, study, settings, registry)
    values, on_values = measure(cohort, plan, settings, services)
    values, on_costs = with_costs(values, values.defined, cohort, settings, services)
    if not plan.classifiers and not plan.conditions:
        release(services.kit.token)  # no plugin runs again, and the workers hold half of the memory
    scores, on_scores = score(splits, values, plan, study, settings, services)
    scores, on_stress = stress(cohort, splits, values, scores, plan, settings, services)
    shortcuts, on_trust = audit(cohort, splits, values, scores)
    origin = provenance(cohort, splits, values, study, settings, registry.outside)
    notices = [on_input, on_splits, on_plan, on_values, on_costs, on_scores, on_stress, on_trust]
    folders = [
        *(one.folder for one in sources if one.folder),
        *(f.path.parent for f in services.kit.files),
    ]
    warnings = relative_to(folders, chain(registry.problems, *notices))
    return results(origin, cohort, values, scores, shortcuts, warnings)


def extract_table(
    source: Source, study: Study, settings: Settings, services: Services
) -> Noted[FeatureTable]:
    """The steps up to the values, on the events of every label."""
    cohort, on_input = read_every_label(source, study, settings, services.pool)
    names, on_plan = chosen_features(cohort, study, services.registry)
    plan = Plan(names, {MAIN: study.preprocess})
    values, on_values = compute_values(cohort, plan, settings, services)
    return values.table, services.registry.problems + on_input + on_plan + on_values
