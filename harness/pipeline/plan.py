"""Planning what a study computes and fits, before the long steps, so that bad input is refused early."""

import contextlib
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from harness.device.chain import Chain
from harness.device.twins import Twins
from harness.extraction.timing import BASELINE
from harness.pipeline.context import RunContext
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.read.subgroups import find_subgroups
from harness.pipeline.stress_conditions import stress_conditions
from harness.plugin.registry import OUTSIDE, Registry
from harness.plugin.steps import Step
from harness.studies.model import Elimination, Validation
from harness.studies.overrides import RequestedFeatures
from harness.support import limits
from harness.support.arguments import parse_names
from harness.support.errors import InputError, listed

# The name of the study's own preprocessing, beside its variants.
MAIN = "study"
# Unless a study names its classifiers, these are scored on all features.
USUAL_CLASSIFIERS = ("logistic_regression", "gradient_boosting", OUTSIDE)


@dataclass(frozen=True)
class Plan:
    """What a run computes and fits, with the study's patterns resolved to names.

    `chains` has the study's preprocessing and any variants. `extra_features` are computed but not
    ranked. All `classifiers` are scored on the recommended features, and the `requested_classifiers`
    also on each of the `groups`. `conditions` has the preprocessing for each condition of `--stress`.
    The last four fields are those of the study.
    """

    features: list[str]
    chains: dict[str, tuple[Step, ...]]
    max_size: int = 1
    extra_features: Sequence[str] = ()
    groups: dict[str, list[str]] = field(default_factory=dict)
    classifiers: Sequence[str] = ()
    requested_classifiers: Sequence[str] = ()
    conditions: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    statistics: Sequence[str] = ()
    subsets: Sequence[Sequence[str]] = ()
    elimination: Elimination | None = None
    validation: Validation = field(default_factory=lambda: Validation(scheme="splits"))

    def restrict_groups(self, features: Collection[str]) -> "Plan":
        """Keep only these features in the groups, and drop groups that become empty."""
        groups = {}
        for title, names in self.groups.items():
            if members := [name for name in names if name in features]:
                groups[title] = members
        return replace(self, groups=groups)


def plan_features(cohort: Cohort, context: RunContext) -> Plan:
    """Plan only the features. A table that lacks the study's is used whole, unless some were requested."""
    study, table = context.study, cohort.table
    try:
        names = context.registry.select("feature", study.features, cohort.ready_features)
    except InputError:
        if cohort.is_audio or isinstance(study.features, RequestedFeatures):
            raise
        names = list(table.values)
        context.warnings.add(
            "input", f"{table.name} lacks the study's features; its own are scored."
        )
    check_names(names, cohort)
    return Plan(names, {MAIN: study.preprocess}, study.largest_set(len(cohort.classes)))


def plan_run(cohort: Cohort, context: RunContext) -> Plan:
    """Plan a whole run, and refuse what could not be done."""
    study, options, registry = context.study, context.options, context.registry
    plan = plan_features(cohort, context)
    if len(embedded_outputs(plan.features, registry)) == len(plan.features):
        if not cohort.is_audio:
            raise InputError(
                f"{cohort.table.name} has only an embedding. Add a feature to rank beside it.",
                kind="no_features",
            )
        plan = replace(plan, features=[*plan.features, BASELINE])
        message = f"An embedding enters no ranking, so {BASELINE} stands beside it."
        context.warnings.add("input", message)
    check_search_size(plan, cohort, registry)
    cohort.unit.check_steps(registry)
    find_subgroups(cohort.table.rows, parse_names(options.by) or ())
    if options.target:
        check_measurable(cohort.is_audio, cohort.unit.chain, Twins(registry))
    classifiers, requested = _classifiers(cohort, context)
    registry.select("classifier", study.elimination.classifiers if study.elimination else ())
    if options.stress and (not cohort.is_audio or len(cohort.classes) != 2):
        raise InputError(
            "--stress needs audio, not ready values, and two sides (--positive and --negative).",
            kind="conflicting_options",
        )
    needs_groups = classifiers or study.statistics
    return replace(
        plan,
        chains=plan.chains | (study.variants if classifiers else {}),
        groups=_groups(plan.features, context, registered=cohort.is_audio) if needs_groups else {},
        classifiers=classifiers,
        requested_classifiers=requested,
        conditions=stress_conditions(context) if options.stress else {},
        statistics=study.statistics,
        subsets=study.subsets,
        elimination=study.elimination,
        validation=study.validation,
    )


def _classifiers(cohort: Cohort, context: RunContext) -> tuple[list[str], list[str]]:
    """Return the classifiers to score, and those of them that count as requested."""
    given = context.study.classifiers
    if given is None and cohort.unit.scores_classifiers:
        return default_classifiers(context.registry)
    patterns = [] if given == ("none",) else list(given or ())
    if context.options.protocol and not patterns:  # the papers' protocol needs one
        patterns = ["logistic_regression"]
    named = context.registry.select("classifier", patterns)
    return named, named


def default_classifiers(registry: Registry) -> tuple[list[str], list[str]]:
    """Return every classifier, and those that count as requested if a study names none."""
    return registry.select("classifier", ["all"]), registry.select("classifier", USUAL_CLASSIFIERS)


def check_names(features: Sequence[str], cohort: Cohort) -> None:
    """Refuse a feature that has the name of a column of the rows, since both go into one table."""
    for name in features:
        if name in cohort.table.rows and name != "clip":
            raise InputError(
                f"{cohort.table.name}: the feature '{name}' has the name of the column that holds each "
                f"event's {name}. Rename the feature, or leave it out with --features.",
                kind="name_taken",
            )


def embedded_outputs(names: Sequence[str], registry: Registry) -> frozenset[str]:
    """Return the names that are outputs of an embedding."""
    known = registry.columns()
    return frozenset(name for name in names if name in known and known[name].embedding)


def leaked_features(
    names: Sequence[str], databases: Mapping[str, str], context: RunContext
) -> list[str]:
    """Return the features that were trained on a source of the run, and warn of each."""

    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    known = context.registry.columns()
    leaked = []
    for name in filter(known.__contains__, names):
        learnt = list(map(plain, known[name].learnt_from))
        if seen := [
            source
            for source, database in databases.items()
            if any(
                one in plain(source)
                or (database and (one in plain(database) or plain(database) in one))
                for one in learnt
            )
        ]:
            leaked.append(name)
            context.warnings.add(
                "learnt_from_data",
                f"The feature '{known[name].base_name}' learnt from {listed(seen)}, so its scores there are "
                "too high, and it is never recommended. Score it on another database.",
            )
    return leaked


def check_measurable(from_audio: bool, chain: Chain, twins: Twins) -> None:
    """Refuse to measure device costs for a table of values, or for steps that have no C twin."""
    if not from_audio:
        raise InputError(
            "A table of ready values has no code to run on a device. Run on the audio.",
            kind="needs_audio",
        )
    chain.twins(twins)


def check_search_size(plan: Plan, cohort: Cohort, registry: Registry) -> None:
    """Refuse more pairs or triples than can be fitted."""
    if len(cohort.classes) > 2:
        return
    features = len(plan.features) - len(embedded_outputs(plan.features, registry))
    counts = {size: math.comb(features, size) for size in range(2, plan.max_size + 1)}
    # Pairs are fitted on every split and held in memory, so they have a lower limit.
    for size, limit in ((2, limits.PAIRS), (3, limits.TRIPLES)):
        if counts.get(size, 0) > limit:
            raise InputError(
                f"{features:,} features make {counts[size]:,} combinations of {size}, over the limit "
                f"of {limit:,}. Pick fewer with --features, or use --max-size {size - 1}.",
                kind="over_limit",
            )


def _groups(available: list[str], context: RunContext, *, registered: bool) -> dict[str, list[str]]:
    """Resolve each group's features among the `available` ones. If any is in none, add a group
    `all`.

    With `registered`, a name that no plugin has is an error.
    """
    groups: dict[str, list[str]] = {}
    registry = context.registry
    for title, patterns in context.study.groups.items():
        members: list[str] = []
        for pattern in patterns:
            if pattern in groups:
                members += groups[pattern]
            elif registered:
                members += registry.select("feature", [pattern])
            else:
                with contextlib.suppress(InputError):
                    members += registry.select("feature", [pattern], available)
        groups[title] = list(dict.fromkeys(members))
    kept = {
        title: [name for name in members if name in available] for title, members in groups.items()
    }
    if cut := [title for title in groups if kept[title] != groups[title] or not kept[title]]:
        message = f"Groups that lack some or all of their features in this run: {listed(cut)}."
        context.warnings.add("groups", message)
    kept = {title: members for title, members in kept.items() if members}
    if not {name for members in kept.values() for name in members} >= set(available):
        kept["all"] = available
    return kept
