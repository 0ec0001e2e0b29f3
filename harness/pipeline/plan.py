"""What a study will compute and fit, settled before the long steps so that bad input ends early."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from harness.device.chain import Chain
from harness.device.twins import Twins
from harness.extraction.timing import BASELINE
from harness.pipeline.conditions import conditions
from harness.pipeline.read import Cohort
from harness.pipeline.settings import Settings
from harness.pipeline.subgroups import subgroups
from harness.plugin.registry import OUTSIDE, Registry
from harness.plugin.steps import Step
from harness.studies.model import Study
from harness.studies.options import Asked
from harness.support import limits
from harness.support.errors import InputError, Noted, Notice, listed

# The name of the study's own preprocessing, beside its variants.
MAIN = "study"
# Unless a study names its classifiers, these are scored on all features.
USUAL_CLASSIFIERS = ("logistic_regression", "gradient_boosting", OUTSIDE)


@dataclass(frozen=True)
class Plan:
    """The study's patterns as names. `chains` has its preprocessing, then any variants to compute.

    All `classifiers` are scored on the recommended features, and the `asked_classifiers` on each group.
    """

    features: list[str]
    chains: dict[str, tuple[Step, ...]]
    max_size: int = 1
    groups: dict[str, list[str]] = field(default_factory=dict)
    classifiers: list[str] = field(default_factory=list)
    conditions: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    is_spoiled: bool = False
    asked_classifiers: list[str] = field(default_factory=list)

    def among(self, defined: Sequence[str]) -> "Plan":
        """The same with only the `defined` features in its groups, and no empty group."""
        groups = {}
        for title, names in self.groups.items():
            if members := [name for name in names if name in defined]:
                groups[title] = members
        return replace(self, groups=groups)


def make_plan(cohort: Cohort, study: Study, settings: Settings, registry: Registry) -> Noted[Plan]:
    """Resolve the study's names, and refuse what could not be done."""
    features, notices = chosen_features(cohort, study, registry)
    max_size = study.largest_set(len(cohort.classes))
    ranked = len(features) - len(embedded_outputs(features, registry))
    if not ranked:
        if not cohort.is_audio:
            raise InputError(
                f"{cohort.table.name} has only an embedding. Add a feature to rank beside it."
            )
        features.append(BASELINE)
        notices.append(
            Notice("input", f"An embedding enters no ranking, so {BASELINE} stands beside it.")
        )
    if len(cohort.classes) == 2:
        check_search_size(ranked, max_size)
    cohort.unit.check_steps(registry)
    subgroups(cohort.table.rows, settings.by)
    if settings.target:
        check_measurable(cohort.is_audio, cohort.unit.chain, Twins(registry))
    classifiers, asked = _classifiers(cohort, study, settings, registry)
    registry.select("classifier", study.elimination.classifiers if study.elimination else ())
    groups: dict[str, list[str]] = {}
    if classifiers or study.statistics:
        groups, cut = _groups(features, study, registry, registered=cohort.is_audio)
        notices += cut
    chains = {MAIN: study.preprocess, **(study.variants if classifiers else {})}
    if settings.stress and (not cohort.is_audio or len(cohort.classes) != 2):
        raise InputError(
            "--stress needs audio, not ready values, and two sides (--positive and --negative)."
        )
    spoiled = conditions(study, settings.seed, settings.noise, registry) if settings.stress else {}
    return Plan(
        features, chains, max_size, groups, classifiers, spoiled, asked_classifiers=asked
    ), notices


def _classifiers(
    cohort: Cohort, study: Study, settings: Settings, registry: Registry
) -> tuple[list[str], list[str]]:
    """Those to score, and those of them that were asked for."""
    if study.classifiers is None and cohort.unit.scores_classifiers:
        return usual_classifiers(registry)
    patterns = [] if study.classifiers == ("none",) else list(study.classifiers or ())
    if settings.protocol and not patterns:  # the papers' protocol needs one
        patterns = ["logistic_regression"]
    named = registry.select("classifier", patterns)
    return named, named


def usual_classifiers(registry: Registry) -> tuple[list[str], list[str]]:
    """Every classifier, and those that count as asked for."""
    return registry.select("classifier", ["all"]), registry.select("classifier", USUAL_CLASSIFIERS)


def chosen_features(cohort: Cohort, study: Study, registry: Registry) -> Noted[list[str]]:
    """The study's features. A table of other features is used whole, unless some were asked for."""
    table = cohort.table
    notices = []
    try:
        names = registry.select("feature", study.features, cohort.ready_features)
    except InputError:
        if cohort.is_audio or isinstance(study.features, Asked):
            raise
        message = f"{table.name} lacks the study's features; its own are scored."
        names = list(table.values)
        notices.append(Notice("input", message))
    check_names(names, cohort)
    return names, notices


def check_names(features: Sequence[str], cohort: Cohort) -> None:
    """Refuse a feature that is called as a column of the rows is, since both go into one table."""
    for name in features:
        if name in cohort.table.rows and name != "clip":
            raise InputError(
                f"{cohort.table.name}: the feature '{name}' has the name of the column that holds each "
                f"event's {name}. Rename the feature, or leave it out with --features."
            )


def embedded_outputs(names: Sequence[str], registry: Registry) -> frozenset[str]:
    """Those of `names` that are outputs of an embedding."""
    known = registry.columns()
    return frozenset(name for name in names if name in known and known[name].embedding)


def leaked_features(
    names: Sequence[str], databases: Mapping[str, str], registry: Registry
) -> Noted[list[str]]:
    """Those of `names` that learnt from a source, by its own name or its database's."""

    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    known, leaked, notices = registry.columns(), [], {}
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
            notices[known[name].base_name] = Notice(
                "learnt_from_data",
                f"The feature '{known[name].base_name}' learnt from {listed(seen)}, so its scores there are "
                "too high, and it is never recommended. Score it on another database.",
            )
    return leaked, list(notices.values())


def check_measurable(from_audio: bool, chain: Chain, twins: Twins) -> None:
    """Refuse features that no plugin computed, and steps that cannot run on a device."""
    if not from_audio:
        raise InputError(
            "A table of ready values has no code to run on a device. Run on the audio."
        )
    chain.twins(twins)


def check_search_size(features: int, max_size: int) -> None:
    """Refuse more pairs or triples than can be fitted."""
    counts = {size: math.comb(features, size) for size in range(2, max_size + 1)}
    # Pairs are fitted on every split and held in memory, so they have a lower limit.
    for size, limit in ((2, limits.PAIRS), (3, limits.TRIPLES)):
        if counts.get(size, 0) > limit:
            raise InputError(
                f"{features:,} features make {counts[size]:,} combinations of {size}, over the limit "
                f"of {limit:,}. Pick fewer with --features, or use --max-size {size - 1}."
            )


def _groups(
    available: list[str], study: Study, registry: Registry, *, registered: bool
) -> Noted[dict[str, list[str]]]:
    """Each group's features among the `available` ones. Those in no group join a group `all`.

    With `registered`, a name that no plugin has is an error.
    """
    groups: dict[str, list[str]] = {}
    for title, patterns in study.groups.items():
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
    cut = [title for title in groups if kept[title] != groups[title] or not kept[title]]
    message = f"Groups that lack some or all of their features in this run: {listed(cut)}."
    kept = {title: members for title, members in kept.items() if members}
    if not {name for members in kept.values() for name in members} >= set(available):
        kept["all"] = available
    return kept, [Notice("groups", message)] if cut else []
