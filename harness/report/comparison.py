"""A comparison in plain words."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import Document, Section, Text, metric_title
from harness.report.run import lead, warnings_section
from harness.results.model import model_metric
from harness.support.errors import listed


def _interval(gain: dict[str, Any]) -> str:
    return f"{gain['gain']:+.3f} (95% interval {gain['low']:+.3f} to {gain['high']:+.3f})"


def _verdict(facts: dict[str, Any]) -> str:
    versus, best = facts["versus"], facts["best"]["feature"]
    if versus["low"] > 0:
        alone = f"is better than the best known feature, {best}"
    elif versus["high"] < 0:
        alone = f"is worse than the best known feature, {best}"
    else:
        alone = f"cannot be told from the best known feature, {best}, on these patients"
    helped = [
        name
        for name, one in zip(("single", "pair"), facts["added"], strict=False)
        if one["low"] > 0
    ]
    adds = (
        f"It adds to the best {' and the best '.join(helped)}."
        if helped
        else "It adds nothing clear to the best ones."
    )
    leans = (
        " It owes part of its score to event duration." if facts["new"]["leans_on_duration"] else ""
    )
    return f"{facts['new']['feature']} {alone}. {adds}{leans}"


def _details(facts: dict[str, Any]) -> Iterator[str]:
    new, best, versus, metric = facts["new"], facts["best"], facts["versus"], facts["run"]["metric"]
    score = model_metric(metric).upper()
    several = (
        f" It is the best of {facts['outputs']} outputs, which flatters it."
        if facts["outputs"] > 1
        else ""
    )
    yield (
        f"Rank: {new['rank']} of {facts['features']} by {metric_title(metric)}. MCC {new['mcc']:.3f}, F1 "
        f"{new['f1']:.3f}, AUC {new['auc']:.3f} ({new['auc_low']:.3f} to {new['auc_high']:.3f}).{several}"
    )
    if new["auc_matched"] is not None:
        yield f"Among events of like duration: AUC {new['auc_matched']:.3f}."
    leans = ", which leans on duration" if best["leans_on_duration"] else ""
    yield (
        f"Against {best['feature']}{leans}: test {score} {versus['score']:.3f} against "
        f"{versus['baseline']:.3f}, a difference of {_interval(versus)}."
    )
    twins = [one for one in facts["nearest"] if one["duplicate"]]
    shown = listed(f"{one['feature']} ({one['rho']:+.2f})" for one in twins or facts["nearest"][:1])
    yield (
        f"It mostly duplicates, by rank correlation: {shown}."
        if twins
        else f"It duplicates no known feature. The nearest by rank correlation: {shown}."
    )
    for size, one in zip(("single", "pair"), facts["added"], strict=False):
        cost = (
            "" if one["extra_us"] is None else f", for {one['extra_us']:,.0f} \N{MICRO SIGN}s more"
        )
        yield (
            f"Added to the best {size}, {one['to']}: {score} goes from {one['baseline']:.3f} to "
            f"{one['score']:.3f}, {_interval(one)}{cost}."
        )
    for size, one in zip(("pair", "triple"), facts["leaders"], strict=False):
        yield f"Its best {size}: {one['features']}, {score} {one['score']:.3f} (optimistic: the best of many)."
    if new["time_us"] is None:
        yield "Cost: not timed."
    else:
        yield (
            f"Cost: {new['time_us']:,.0f} \N{MICRO SIGN}s per event of {facts['event_seconds']} s with its "
            f"stages, {new['time_us'] / facts['rms_us']:,.1f} times RMS."
        )
    yield "Differences have paired intervals, from a jackknife over patients."


def comparison(facts: dict[str, Any]) -> Document:
    """The facts that `harness compare` found, with the verdict last."""
    run = facts["run"]
    sections = [
        *([warnings_section(facts["warnings"])] if facts["warnings"] else []),
        Section("Findings", [Text(line) for line in _details(facts)]),
        Section("Verdict", [Text(_verdict(facts), loud=True)]),
    ]
    return Document(
        f"{facts['new']['feature']} on {run['data']}", lead(run, run["metric"]), sections
    )
