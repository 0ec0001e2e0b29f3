"""The methods paragraphs: exactly what a run did, from its record."""

from collections.abc import Iterator

from harness.report.blocks import steps_text
from harness.report.classes import has_many_classes
from harness.report.designs import design_of
from harness.report.tasks import task_of
from harness.results.model import Results, model_metric
from harness.results.record import Provenance, RunRecord, SourceRecord
from harness.support.errors import counted, metric_title

_RATE_METRICS = {
    "balanced_accuracy": "the mean over the classes of the share that is named rightly",
    "icbhi_score": "the mean of sensitivity and specificity",
    "sprsound_score": "the mean of the arithmetic and harmonic means of sensitivity and specificity",
}


def _counts(part: Provenance | SourceRecord, unit: str, row: str) -> str:
    each = [
        f"{name} ({counted(c['events'], row)}, {counted(c['patients'], unit)})"
        for name, c in part["classes"].items()
    ]
    classes = f"{each[1]} as positive against {each[0]}" if len(each) == 2 else ", ".join(each)
    return f"{counted(part['events'], row)} of {counted(part['patients'], unit)}: {classes}."


def data_sentence(info: Provenance) -> str:
    """The events, patients and classes of each source and side, and what was left out."""
    unit, sources = info["grouped_by"], info.get("sources", [])
    row = task_of(info).row
    roles = {"train": "Training on ", "test": "Testing on ", "": ""}
    each = [
        f"{roles[one['side']]}{one['name']}: {_counts(one, unit, row)}"
        for one in sorted(sources, key=lambda one: one["side"] == "test")
    ]
    left = ", ".join(f"{label} {count:,}" for label, count in info["left_out"].items())
    return (
        (" ".join(each) if len(each) > 1 else _counts(info, unit, row))
        + (f" Left out: {left}." if left else "")
        + (f" Skipped as unusable: {info['skipped']:,}." if info["skipped"] else "")
    )


def methods(results: Results) -> Iterator[str]:
    """The data and splits, single features, combinations, and the software."""
    info, study = results.info, results.info["study"]
    source = (
        f"Channel {info['settings']['channel']} of each {study['unit']} was preprocessed by "
        f"{steps_text(study['preprocess'])}, and {len(results.features)} features were computed."
        if info["functions"]
        else f"The values of {len(results.features)} features were read from the table."
    )
    splits = design_of(info).splits()
    if not design_of(info).has_one_source:
        splits += (
            " In fitting, cut-offs and scores every source weighs the same. A training side of several "
            "sources rated its finalists with each of them left out, by (mean + worst) / 2."
        )
    matched = (
        "Classes were matched in duration, in steps of 5%. " if info["settings"]["match"] else ""
    )
    yield (
        f"Data: {info['data']}. {data_sentence(info)} {matched}{source} {splits} Imputation by the "
        "median, scaling, direction, cut-offs and choices were learnt on the training side alone."
    )
    yield from task_of(info).methods(study)
    if info["settings"].get("background"):
        yield (
            "Backgrounds: recorded sounds were dulled by a second-order low-pass at 400 to 1,000 Hz, and "
            "mixed into copies of positive and negative recordings alike. A copy stayed with its patient, "
            "and a speaker on one side of each split. In fitting and choosing, the copies weighed "
            f"{study['background_weight']:g} times as much as the unmixed recordings."
        )
    yield _singles(results)
    if info["fitted"]["2"]:
        yield _combinations(results)
    if has_many_classes(results):
        yield _growing(info)
    if "recommended" in info:
        yield _recommendation(info)
    if info["metric"] in _RATE_METRICS:
        yield _metric(info)
    if "classifiers" in info:
        yield _classifiers(info)
    versions = ", ".join(f"{name} {version}" for name, version in info["versions"].items())
    outside = [name.replace("\\", "/").rpartition("/")[2] for name in info["plugins"]]
    yield (
        f"Software: {versions}. Outside plugins: {', '.join(outside) or 'none'}. "
        f"Data hash: {info['data_hash'][:16]}. {info['credit']}"
    ).strip()


def _singles(results: Results) -> str:
    info = results.info
    scope = design_of(info).auc_scope
    if len(info["classes"]) == 2:
        scores = (
            f"AUC is {scope}. F1 and MCC are test means, each at its own threshold: the median of the "
            "best thresholds with each of five patient folds of the training side left out. The effect "
            "size is the common-language one of the rank-sum test"
        )
    else:
        model = "answering with the nearest training median"
        if has_many_classes(results):
            model = "a multinomial regression on that feature"
        scores = (
            f"AUC is the mean over one class against the rest, each {scope}. Macro F1 and MCC are test "
            f"means of {model}. The effect size is eta squared of the Kruskal-Wallis test"
        )
    tests = "q is Benjamini-Hochberg's, from that test's p."
    if "method" in info:
        tests = (
            "p_patients is from the same ranks, with a variance that is robust to clustering by "
            "patient, and q is Benjamini-Hochberg's from that."
        )
    timing = info["timing"] and (
        f" Times are medians on a synthetic event of {info['timing']['event_seconds']} s, warm, on one "
        "thread, with the stages needed and without preprocessing; a shared stage counts once."
    )
    return (
        f"Single features: {scores}, on the first event of each class in each recording. {tests} "
        f"Matched AUC compares only events within steps of 5% in duration.{timing or ''}"
    )


def _combinations(results: Results) -> str:
    info = results.info
    metric = metric_title(model_metric(info["metric"]))
    kept = results.combinations["size"].value_counts()
    screening = f"were fitted, and screened by a binned {metric}"
    if "method" in info:
        screening = (
            "were fitted on one training side, and those of the highest likelihood, overall and at "
            f"each cost, were screened by a binned {'AUC' if info['metric'] in _RATE_METRICS else metric}"
        )
    text = (
        "Combinations: logistic regression (C = 1) on standardised values, with the cut-off tuned as "
        "for one feature. "
    )
    for size, noun in ((2, "pairs"), (3, "triples")):
        fitted = info["fitted"][str(size)]
        if fitted and kept[size] == fitted:
            text += f"All {fitted:,} {noun} were fitted and scored exactly on every split. "
        elif fitted:
            text += (
                f"All {fitted:,} {noun} {screening}; {kept[size]:,}, the best and those near a Pareto "
                "front, were scored exactly on every split. "
            )
    return (
        f"{text}Forward selection fitted the few features with the highest score statistic at "
        f"each step, and kept the best by {metric}."
    )


def _growing(info: RunRecord) -> str:
    served = "mcc" if model_metric(info["metric"]) == "auc" else info["metric"]
    return (
        "Forward selection: multinomial logistic regression (C = 1) on standardised values. At each step, "
        "the features with the highest score statistic were fitted, and the best fit that does not "
        "lean on duration stayed. An event got the class of the highest log-probability plus offset. The "
        f"offsets were tuned for the {metric_title(served)} on the training side."
    )


def _metric(info: RunRecord) -> str:
    text = f"Metric: the {metric_title(info['metric'])} is {_RATE_METRICS[info['metric']]}."
    if info["metric"] != "balanced_accuracy":
        text += (
            " Specificity is the share of normal events called normal, and sensitivity that of the others "
            "given their own class; any of poor quality count in neither."
        )
    return f"{text} MCC is of the answers that were tuned for it."


def _recommendation(info: RunRecord) -> str:
    metric = metric_title(model_metric(info["metric"]))
    by = f" by {metric}" if len(info["classes"]) == 2 else ""
    search = ""
    if "method" in info and info["fitted"]["2"]:
        search = (
            " The pairs and triples that it fitted were the best of all by least squares, and the "
            "best of the size before with each other feature."
        )
    return (
        f"Recommendation: a training side took its best set of each size{by}, of those that "
        f"do not lean on a shortcut.{search} It kept the smallest within one standard error of the "
        f"best {metric}, by five-fold cross-validation over its patients, or over its sources. The features "
        f"named are those chosen {design_of(info).chosen_on}. The scores are those of each split's "
        "own choice on its test side (nested cross-validation). Intervals are Wilson's, or "
        "quasi-Poisson for rates, with the variance of a jackknife over patients."
    )


def _classifiers(info: RunRecord) -> str:
    study = info["study"]
    record = info["classifiers"]
    if record.get("on_run_splits"):
        text = "Classifiers took the same splits, and their scores are means over them. "
    else:
        text = f"Classifiers were validated on {design_of(info).folds(info)}. "
        text += "AUC is a mean over folds, and the other scores pool their answers. "
    if "on_run_splits" in record and len(info["classes"]) == 2:
        text += (
            "A classifier's one threshold was tuned as for a feature, on the scores that each half of "
            "the training patients got from a fit on the other half. "
        )
    elif record.get("on_run_splits"):
        text += (
            "A classifier's offsets for the classes were tuned on the scores that each half of the training "
            "patients got from a fit on the other half. "
        )
    if study["validation"]["oversample"] == "adasyn":
        text += "ADASYN ran inside each training fold. "
    if "elimination" in study:
        text += "Backward elimination, by Wilks' lambda, ran inside each training fold. "
    for name, steps in study["variants"].items() if info["functions"] else ():
        text += f"The variant '{name}' is {steps_text(steps)}. "
    if info["settings"]["protocol"]:
        text += "The paper's protocol does any oversampling first, then splits rows, not patients. "
    if "on_run_splits" not in record:
        return (
            f"{text}The corrected score picks the best row on resampled patients and scores it on the "
            "others, 300 times."
        )
    return (
        f"{text}To allow for the choice among classifiers, each split took the best on its training "
        "patients, and its test side scored that choice. One that leans on a shortcut took part "
        "only where the answer says so."
    )
