"""A comparison in plain words."""

from collections.abc import Iterator
from typing import Any

from harness.report.backgrounds import background_sections
from harness.report.blocks import (
    Block,
    Document,
    Grid,
    Section,
    Text,
    a_metric,
    bounded,
    cell,
    metric_header,
)
from harness.report.run import lead, warnings_section
from harness.results.model import model_metric
from harness.support.errors import listed, metric_title

_SIZES = "single", "pair", "triple"


def _baselines(facts: dict[str, Any]) -> tuple[str, str]:
    """What the feature was added to."""
    return "best single", "best pair" if len(facts["run"]["classes"]) == 2 else "recommended set"


def difference(gain: dict[str, Any]) -> str:
    """A gain with its interval."""
    return f"{gain['gain']:+z.3f} (95% interval {gain['low']:+z.3f} to {gain['high']:+z.3f})"


def _finally(choice: str) -> str:
    """The final choice, to stand beside the score of choosing on each training side."""
    return f"(on all training patients, {choice})"


def against(subject: str, versus: dict[str, Any], rival: str) -> str:
    """A sentence on what the interval of a gain says."""
    if versus["low"] > 0:
        return f"{subject} is better than {rival}."
    if versus["high"] < 0:
        return f"{subject} is worse than {rival}."
    return f"{subject} cannot be told from {rival}, on these patients."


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
    additions = zip(_baselines(facts), facts["added"], strict=False)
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
        f"{added['score']:.3f}, {difference(added)}{cost}."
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
        f"{difference(versus)}."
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
    for baseline, added in zip(_baselines(facts), facts["added"], strict=False):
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
        f"known feature, {difference(together['versus'])}."
    )
    if "added" in together:
        yield _addition("each training side's recommended features", together["added"], score)
    if tuned and "settings" not in tuned:
        yield (
            f"Each training side's best output {_finally(tuned['choice'])}: "
            f"{score} {bounded(tuned, metric)}."
        )


def comparison(facts: dict[str, Any]) -> Document:
    """The facts that `harness compare` found, with the verdict last."""
    run, metric = facts["run"], model_metric(facts["run"]["metric"])
    sections = [warnings_section(facts["warnings"])] if facts["warnings"] else []
    sections.append(Section("Findings", list(map(Text, _findings(facts, metric_title(metric))))))
    if "settings" in facts.get("tuned", ()):
        sections.append(Section("Settings", list(_settings(facts["tuned"], metric))))
    if "together" in facts:
        sections.append(Section("The vector", list(map(Text, _vector(facts, metric)))))
    for section in background_sections(facts.get("backgrounds", ()), run):
        if "settings" in facts.get("tuned", ()):
            section = Section(f"{section.title}, at the default settings", section.blocks)
        sections.append(section)
    sections.append(Section("Verdict", [Text(" ".join(_verdict(facts)), loud=True)]))
    title = facts["together"]["choice"] if "together" in facts else facts["new"]["feature"]
    return Document(f"{title} on {run['data']}", lead(run, run["metric"]), sections)
