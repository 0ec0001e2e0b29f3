"""The methods paragraphs: exactly what a run did, from its record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from harness.report.blocks import steps_text
from harness.report.classes import has_many_classes
from harness.report.designs import design_of
from harness.report.further_methods import further_methods
from harness.report.tasks import task_of
from harness.results.model import ALL, RECOMMENDED, Results, model_metric
from harness.results.record import Provenance, RunRecord, SourceRecord
from harness.support.errors import counted, metric_title

_RATE_METRICS = {
    "balanced_accuracy": "the mean over the classes of the share that is named rightly",
    "icbhi_score": "the mean of sensitivity and specificity (Rocha et al. 2019)",
    "sprsound_score": (
        "the mean of the arithmetic and harmonic means of sensitivity and specificity (Zhang et al. 2022)"
    ),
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
    """A paragraph for each thing that the run did. templates/references.bib cites some of their phrases."""
    info, study = results.info, results.info["study"]
    yield _data(results)
    yield from task_of(info).methods(study)
    if info["settings"].get("background"):
        yield (
            "Backgrounds: recorded sounds were dulled by a second-order low-pass at 400 to 1,000 Hz, and "
            "mixed into copies of positive and negative recordings alike. A copy stayed with its patient, "
            "and a speaker on one side of each split. In fitting and choosing, the copies weighed "
            f"{study['background_weight']:g} times as much as the unmixed recordings."
        )
    yield _features(results)
    yield _splits(results)
    yield _singles(results)
    if info["fitted"]["2"]:
        yield _combinations(results)
    if has_many_classes(results):
        yield _growing(info)
    if "recommended" in info:
        yield _recommendation(results)
    if info["metric"] in _RATE_METRICS:
        yield _metric(info)
    if "classifiers" in info:
        yield _classifiers(results)
    yield from further_methods(results)
    versions = ", ".join(f"{name} {version}" for name, version in info["versions"].items())
    outside = [name.replace("\\", "/").rpartition("/")[2] for name in info["plugins"]]
    plugins = f" Outside plugins: {', '.join(outside)}." if outside else ""
    yield f"Software: {versions}.{plugins} Data hash: {info['data_hash'][:16]}."


def _data(results: Results) -> str:
    info = results.info
    sentences = [f"Data: {info['data']}.", data_sentence(info), info["credit"]]
    if info["synthetic"]:
        sentences.append("The data is synthetic.")
    if info["settings"]["match"]:
        sentences.append("Classes were matched in duration, in steps of 5%.")
    return " ".join(filter(None, sentences))


def _features(results: Results) -> str:
    info, study = results.info, results.info["study"]
    count = counted(len(results.features), "feature")
    if not info["functions"]:
        return f"Features: the values of {count} were read from the table."
    unit = "recording" if study["unit"] == "window" else study["unit"]
    steps = (
        f"preprocessed by {steps_text(study['preprocess'])}"
        if study["preprocess"]
        else "not preprocessed"
    )
    text = f"Features: channel {info['settings']['channel']} of each {unit} was {steps}, and gave {count}."
    functions = [info["functions"][name] for name in results.features["feature"]]
    if sources := _sources(info, "feature", functions):
        text += f" Their definitions follow {sources}."
    if info["timing"]:
        text += (
            f" Times are medians on a synthetic event of {info['timing']['event_seconds']} s, warm, on one "
            "thread, with the stages needed and without preprocessing."
        )
    if "device" in info:
        text += f" Costs on {info['device']['target']} were counted in an emulator."
    return text


def _sources(info: RunRecord, kind: str, names: Sequence[str]) -> str:
    """The `reference` of each of these plugins, with its one plugin or else their number."""
    references = info.get("references", {}).get(kind, {})
    by_reference = defaultdict(list)
    for name in filter(references.__contains__, names):
        by_reference[references[name]].append(name)
    return "; ".join(
        f"{reference} ({own[0] if len(set(own)) == 1 else counted(len(own), kind)})"
        for reference, own in by_reference.items()
    )


def _splits(results: Results) -> str:
    design = design_of(results.info)
    text = f"Validation: {design.splits()}"
    if not design.has_one_source:
        text += " In fitting, cut-offs and scores every source weighed the same."
    if design.trains_on_several_sources:
        text += (
            " A training side of several sources rated its best candidates with each source left out, by "
            "(mean + worst) / 2."
        )
    text += " Scaling, direction, cut-offs and choices were learnt on the training side alone."
    if len(results.tables["missing"]):
        text += " A missing value got the training side's median."
    return text


def _singles(results: Results) -> str:
    info = results.info
    features = results.features
    scope = design_of(info).auc_scope
    if len(info["classes"]) == 2:
        scores = (
            f"AUC is {scope}. F1 and the Matthews correlation coefficient (MCC) are test means, each at its "
            "own threshold: the median of the best thresholds with each of five patient folds of the "
            "training side left out. The effect size is the common-language one of the rank-sum test"
        )
    else:
        model = "answering with the nearest training median"
        if has_many_classes(results):
            model = "a multinomial regression on that feature"
        scores = (
            f"AUC is the mean over one class against the rest, each {scope}. Macro F1 and the Matthews "
            f"correlation coefficient (MCC) are test means of {model}. The effect size is eta squared of "
            "the Kruskal-Wallis test"
        )
    if results.values["recording"].notna().any():
        scores += f", on the first {task_of(info).row} of each class in each recording"
    tests = "q is Benjamini-Hochberg's, from that test's p."
    if "method" in info:
        tests = (
            "Its p-value has a variance that is robust to clustering by patient, and q is "
            "Benjamini-Hochberg's from that."
        )
    text = f"Single features: {scores}. {tests}"
    if features["auc_matched"].notna().any():
        text += " Matched AUC compares only events within steps of 5% in duration."
    if "cluster" in features and features["cluster"].duplicated().any():
        text += " Any two features of a cluster have a rank correlation of at least 0.9 in size."
    return text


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


def _recommendation(results: Results) -> str:
    info = results.info
    design = design_of(info)
    metric = metric_title(model_metric(info["metric"]))
    has_sizes = len(results.selected) > 1
    by = f" by {metric}" if len(info["classes"]) == 2 else ""
    text = (
        f"Recommendation: a training side took its best {'set of each size' if has_sizes else 'feature'}"
        f"{by}, of those that do not lean on a shortcut."
    )
    if "method" in info and info["fitted"]["2"]:
        text += (
            f" The {'pairs and triples' if info['fitted']['3'] else 'pairs'} that it fitted were the best "
            "of all by least squares, and the best of the size before with each other feature."
        )
    if has_sizes:
        folds = "five-fold cross-validation over its patients"
        if design.trains_on_several_sources:
            folds = "leaving out each of its sources in turn, or with only one, by " + folds
        text += f" It kept the smallest within one standard error of the best {metric}, by {folds}."
    text += f" What is named was chosen {design.chosen_on}."
    if design.trains_once:
        text += " The test side scored that choice."
    else:
        text += (
            " The scores are of each split's own choice on its test side (nested cross-validation)."
        )
    rates = ", or quasi-Poisson for rates" if info["study"]["unit"] == "window" else ""
    return (
        f"{text} The 95% intervals are Wilson's{rates}, with the variance of a jackknife over "
        f"{info['grouped_by']}s."
    )


def _classifiers(results: Results) -> str:
    info, study = results.info, results.info["study"]
    record = info["classifiers"]
    scored = results.classifiers.dropna(subset="mcc")
    if scored.empty:
        return "Classifiers: none could be scored."
    by_group = defaultdict(list)
    for features, rows in scored.groupby("features", sort=False):
        title = {ALL: "all features", RECOMMENDED: "the recommended features"}.get(
            features, features
        )
        by_group[", ".join(sorted(set(rows["classifier"])))].append(title)
    fitted = [f"On {', '.join(groups)}: {names}." for names, groups in by_group.items()]
    text = f"Classifiers, fitted with scikit-learn. {' '.join(fitted)} "
    if sources := _sources(info, "classifier", sorted(set(scored["classifier"]))):
        text += f"They follow {sources}. "
    if record.get("on_run_splits"):
        text += "They took the same splits, and their scores are means over them. "
    else:
        text += f"They were validated on {design_of(info).folds(info)}. "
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
    if "elimination" in results.tables:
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
    if record["candidates"] < 2:
        return text.strip()
    return (
        f"{text}To allow for the choice among classifiers, each split took the best on its training "
        "patients, and its test side scored that choice. One that leans on a shortcut took part "
        "only where the answer says so."
    )
