"""A comparison in plain words."""

from collections.abc import Iterator, Sequence
from typing import Any

from harness.report.backgrounds import background_sections
from harness.report.blocks import (
    Block,
    Document,
    Grid,
    Picture,
    Section,
    Text,
    a_metric,
    bounded,
    cell,
    metric_header,
)
from harness.report.cautions import lead, warnings_section
from harness.report.classifier_comparison import classifier_sections
from harness.report.designs import design_of
from harness.report.gains import against, baselines, difference, gain_grid, more_patients
from harness.results.model import Results, model_metric
from harness.support.errors import counted, listed, metric_title

_SIZES = "single", "pair", "triple"


def _finally(choice: str) -> str:
    """The final choice, to stand beside the score of choosing on each training side."""
    return f"(on all training patients, {choice})"


def _verdict(facts: dict[str, Any]) -> Iterator[str]:
    new = facts["new"]
    best = f"the best known feature, {facts['best']['feature']}"
    tuned = facts.get("tuned", {})
    if together := facts.get("together"):
        yield against(f"As a whole, {together['choice']}", together["versus"], best)
        if "added" in together:
            amount = "adds" if together["added"]["low"] > 0 else "adds nothing clear"
            yield f"It {amount} to the recommended features."
    it = "It"
    if "settings" in tuned:
        it = "Tuned, it"
        yield against(f"Tuned, {new['feature']}", tuned["versus"], best)
    elif new["rank"]:
        subject = f"Its best output, {new['feature']}," if tuned else new["feature"]
        yield against(subject, facts["versus"], best)
    additions = zip(baselines(facts), facts["added"], strict=False)
    if helped := [size for size, added in additions if added["low"] > 0]:
        yield f"{it} adds to the {' and the '.join(helped)}."
    elif facts["added"]:
        yield f"{it} adds nothing clear to the best ones."
    if tuned.get("leans_on_duration", new["leans_on_duration"]):
        yield f"{it} leans on event duration, and so would not be recommended."
    if new.get("leans_on_missingness"):
        yield "Its being missing tells more than its values, so it would not be recommended."
    if facts["learnt_from_data"]:
        yield "But it learnt from these data, so none of this is evidence. Compare it on another database."


def _addition(title: str, added: dict[str, Any], score: str) -> str:
    cost = (
        "" if added["extra_us"] is None else f", for {added['extra_us']:,.0f} \N{MICRO SIGN}s more"
    )
    return (
        f"Added to {title} {_finally(added['to'])}: {score} goes from {added['baseline']:.3f} to "
        f"{added['score']:.3f}, {difference(added)}{cost}.{more_patients(added)}"
    )


def _findings(facts: dict[str, Any], score: str) -> Iterator[str]:
    """With a grid or a vector, each line starts with what it is for."""
    written = chosen = ""
    if "settings" in facts.get("tuned", ()):
        written = "Default settings. "
        chosen = "Tuned settings. "
    elif "tuned" in facts:
        written = chosen = "Best output. "
    yield from (written + line for line in _as_written(facts, score))
    yield from (chosen + line for line in _as_chosen(facts, score))


def _as_written(facts: dict[str, Any], score: str) -> Iterator[str]:
    new = facts["new"]
    versus = facts["versus"]
    if new["rank"]:
        yield (
            f"Rank of {new['feature']}: {new['rank']} of {facts['features']} by "
            f"{metric_title(facts['run']['metric'])}. MCC {new['mcc']:.3f}, F1 {new['f1']:.3f}, AUC "
            f"{bounded(new, 'auc')}."
        )
        if new["auc_matched"] is not None:
            yield f"Among events of like duration: AUC {new['auc_matched']:.3f}."
    leans = ", which leans on duration" if facts["best"]["leans_on_duration"] else ""
    yield (
        f"Against each training side's best known feature {_finally(facts['best']['feature'] + leans)}: "
        f"test {score} {versus['score']:.3f} against {versus['baseline']:.3f}, a difference of "
        f"{difference(versus)}.{more_patients(versus)}"
    )
    if new["time_us"] is None:
        yield "Cost: not timed."
    else:
        yield (
            f"Cost: {new['time_us']:,.0f} \N{MICRO SIGN}s per event of {facts['event_seconds']} s with its "
            f"stages, {new['time_us'] / facts['rms_us']:,.1f} times RMS."
        )


def _as_chosen(facts: dict[str, Any], score: str) -> Iterator[str]:
    if duplicates := [other for other in facts["nearest"] if other["duplicate"]]:
        yield f"It mostly duplicates, by rank correlation: {_correlations(duplicates)}."
    elif facts["nearest"]:
        nearest = _correlations(facts["nearest"][:1])
        yield f"It duplicates no known feature. The nearest by rank correlation: {nearest}."
    if facts.get("predicted", {}).get("r2") is not None:
        predicted = facts["predicted"]
        yield (
            f"A linear regression on all {counted(predicted['features'], 'known feature')} predicts it with "
            f"an R squared of {bounded(predicted, 'r2')} on held-out {facts['run']['grouped_by']}s."
        )
    for baseline, added in zip(baselines(facts), facts["added"], strict=False):
        yield _addition(f"each training side's {baseline}", added, score)
    for size, leader in zip(_SIZES[1:], facts["leaders"], strict=False):
        yield (
            f"Its best {size}: {leader['features']}, {score} {leader['score']:.3f} (optimistic: the best "
            "of many)."
        )


def _correlations(others: list[dict[str, Any]]) -> str:
    return listed(f"{other['feature']} ({other['rho']:+.2f})" for other in others)


def _settings(tuned: dict[str, Any], metric: str) -> Iterator[Block]:
    yield Text(
        f"Of {tuned['points']:,} points, the best on all training patients is {tuned['choice']}. "
        f"Each training side chose for itself, {tuned['wins']} of {tuned['splits']} the same. "
        f"Settings chosen this way have {a_metric(metric)} of "
        f"{bounded(tuned, metric)}; against the best known feature, {difference(tuned['versus'])}."
        + more_patients(tuned["versus"])
    )
    yield Text("Each setting, with the others as chosen. Trust a plateau, not a spike:")
    rows = [
        (
            one["setting"],
            str(one["value"]),
            cell(one["score"]),
            "chosen" if one["value"] == tuned["settings"][one["setting"]] else "",
        )
        for one in tuned["by_setting"]
    ]
    yield Grid(["Setting", "Value", metric_header(metric), ""], rows, [False, True, True, False])


def _vector(facts: dict[str, Any], metric: str) -> Iterator[str]:
    together, tuned, score = facts["together"], facts.get("tuned"), metric_title(metric)
    yield (
        f"All {facts['outputs']} outputs together: {score} {bounded(together, metric)}; against the best "
        f"known feature, {difference(together['versus'])}.{more_patients(together['versus'])}"
    )
    if "added" in together:
        yield _addition("each training side's recommended features", together["added"], score)
    if tuned and "settings" not in tuned:
        yield (
            f"Each training side's best output {_finally(tuned['choice'])}: "
            f"{score} {bounded(tuned, metric)}."
        )


def _feature_sections(facts: dict[str, Any]) -> list[Section]:
    run, metric = facts["run"], model_metric(facts["run"]["metric"])
    sections = [Section("Findings", list(map(Text, _findings(facts, metric_title(metric)))))]
    if "settings" in facts.get("tuned", ()):
        sections.append(Section("Settings", list(_settings(facts["tuned"], metric))))
    if "together" in facts:
        sections.append(Section("The vector", list(map(Text, _vector(facts, metric)))))
    for section in background_sections(facts.get("backgrounds", ()), run):
        if "settings" in facts.get("tuned", ()):
            section = Section(f"{section.title}, at the default settings", section.blocks)
        sections.append(section)
    return [*sections, Section("Verdict", [Text(" ".join(_verdict(facts)), loud=True)])]


def _sections(facts: dict[str, Any]) -> list[Section]:
    """The verdict is the last."""
    return classifier_sections(facts) if "classifier" in facts else _feature_sections(facts)


def comparison_title(facts: dict[str, Any]) -> str:
    """What was compared, and on which data."""
    subject = facts.get("classifier") or facts.get("together", {}).get("choice")
    return f"{subject or facts['new']['feature']} on {facts['run']['data']}"


def comparison(facts: dict[str, Any]) -> Document:
    """The facts that `harness compare` found, with the verdict last."""
    run = facts["run"]
    sections = [warnings_section(facts["warnings"], with_names=True)] if facts["warnings"] else []
    return Document(comparison_title(facts), lead(run, run["metric"]), sections + _sections(facts))


def stored_facts(results: Results) -> dict[str, Any]:
    """Those of the comparison that wrote a run; empty for any other run."""
    facts = results.info.get("comparison")
    return facts | {"run": results.info} if facts else {}


def new_feature(results: Results) -> str:
    """The name in the ranking of the feature that a run was written for, if there is one."""
    new = stored_facts(results).get("new")
    return str(new["feature"]) if new and new["rank"] else ""


def comparison_sections(results: Results, pictures: Sequence[Picture]) -> list[Section]:
    """What opens the report of a run that `compare` wrote: the verdict, and then the findings."""
    if not (facts := stored_facts(results)):
        return []
    *findings, verdict = _sections(facts)
    note = Text(
        f"Scores {design_of(results.info).tested_on()}, with 95% intervals. Each training side chose its "
        "own known rival. A gain is paired, on the same test sides."
    )
    return [Section(verdict.title, [*verdict.blocks, *pictures, note, gain_grid(facts)]), *findings]
