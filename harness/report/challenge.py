"""What a report says of a challenge."""

from collections.abc import Iterator
from dataclasses import replace

from harness.report.blocks import Section, Text, cell, grid
from harness.results.model import Results
from harness.support.arrays import Frame
from harness.support.errors import metric_title


def _is_official(results: Results) -> bool:
    return all(warning["kind"] != "unofficial_split" for warning in results.warnings)


def challenge_sentence(results: Results) -> str:
    """Our highest entry that was chosen in training, against the best published and duration alone."""
    if "challenge" not in results.tables:
        return ""
    table = results.tables["challenge"]
    name = results.info["study"]["challenge"]["name"]
    if not _is_official(results):
        return f"This is not the official split of {name}, so its published scores do not compare."
    rows = {row["entry"]: row for row in table.to_dict("records")}
    if not (ours := rows.get("best classifier") or rows.get("recommended")):
        return ""
    others = []
    if len(published := table[table["kind"] == "published"]):
        others.append(f"the highest published score is {published['score'].max():.3f}")
    if "duration" in rows:
        others.append(f"duration alone gets {rows['duration']['score']:.3f}")
    text = f"In {name}, our {ours['entry'].replace('recommended', 'recommendation')} scores {ours['score']:.3f}"
    if ours["new_patients"] != ours["score"] and ours["new_patients"] >= 0:
        text += f", and {ours['new_patients']:.3f} on the new patients alone"
    return "; ".join([text, *others]) + "."


def _with_intervals(table: Frame, name: str) -> list[str]:
    """With the three digits in which such scores are published."""
    rows = table[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
    return [
        cell(value) + (f" ({low:.2f} to {high:.2f})" if high - low > 0.01 else "")
        for value, low, high in rows
    ]


def challenge_sections(results: Results, brief: bool) -> Iterator[Section]:
    """The table of entries, if the study has a challenge."""
    if "challenge" not in results.tables:
        return
    table = results.tables["challenge"]
    challenge = results.info["study"]["challenge"]
    blocks = []
    if not _is_official(results):
        text = "NOT THE OFFICIAL SPLIT: our scores here do not compare with the published ones."
        blocks.append(Text(text, loud=True))
    text = (
        f"By the {metric_title(challenge['metric'])}. Specificity is the share of normal events called "
        "normal, and sensitivity that of adventitious ones given their own class. Our entries were chosen "
        "and tuned on the training side."
    )
    scores = ["score"]
    if (table["new_patients"].notna() & (table["new_patients"] != table["score"])).any():
        scores.append("new_patients")
        text += (
            " Some tested patients were also trained on. The score pools them with the new patients, as "
            "the challenge does; only that of the new patients stands for use."
        )
    rates = ["sensitivity", "specificity"]
    details = [] if brief else ["leans_on_duration", "us_per_second", "source"]
    shown = table.assign(**{name: _with_intervals(table, name) for name in scores})
    wide = grid(shown, ["entry", "kind", *rates, *scores, *details])
    entries = replace(wide, narrower=grid(table, ["entry", "kind", *scores]))
    yield Section("Beside the published entries", [*blocks, Text(text), entries])
