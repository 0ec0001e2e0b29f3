"""The methods paragraphs of a run. Their text is in templates/prose/methods.jinja."""

from collections import defaultdict
from collections.abc import Sequence

from harness.report.prose import paragraphs
from harness.results.model import ALL, RECOMMENDED, StoredRun
from harness.results.record import RunRecord
from harness.support.errors import counted

_GROUP_TITLES = {ALL: "all features", RECOMMENDED: "the recommended features"}


def methods(run: StoredRun) -> list[str]:
    """Return a paragraph for each thing that the run did."""
    info, features = run.info, run.features
    functions = [info["functions"].get(name, "") for name in features["feature"]]
    facts = {
        "feature_references": _references(info, "feature", functions),
        "has_recordings": run.values["recording"].notna().any(),
        "has_matched_auc": features["auc_matched"].notna().any(),
        "has_clusters": features["cluster"].duplicated().any(),
        "kept": run.combinations["size"].value_counts().to_dict(),
        "plugin_files": [name.replace("\\", "/").rpartition("/")[2] for name in info["plugins"]],
    }
    if "classifiers" in info:
        scored = run.classifiers.dropna(subset="mcc")
        groups = defaultdict(list)
        for group, rows in scored.groupby("features", sort=False):
            groups[", ".join(sorted(set(rows["classifier"])))].append(
                _GROUP_TITLES.get(group, group)
            )
        facts["groups_by_classifiers"] = groups
        facts["classifier_references"] = _references(
            info, "classifier", sorted(set(scored["classifier"]))
        )
    return paragraphs("methods.methods", info, run.tables, facts)


def _references(info: RunRecord, kind: str, names: Sequence[str]) -> str:
    """List the references of some plugins, each with its plugin or with their number."""
    references = info["references"].get(kind, {})
    by_reference = defaultdict(list)
    for name in filter(references.__contains__, names):
        by_reference[references[name]].append(name)
    return "; ".join(
        f"{reference} ({own[0] if len(set(own)) == 1 else counted(len(own), kind)})"
        for reference, own in by_reference.items()
    )
