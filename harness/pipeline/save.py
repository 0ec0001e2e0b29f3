"""Writing a run folder, with its reports and all that is needed to repeat it but the data."""

import dataclasses
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness.pipeline.context import RunContext
from harness.pipeline.read.classes import sides_in_use
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.read.inputs import InputSource
from harness.pipeline.results import Results
from harness.plugin.copies import plugin_copies
from harness.results.folder import INDEX, to_json, write_results
from harness.results.record import RepeatRecord
from harness.studies.files import study_text
from harness.studies.model import Study
from harness.studies.options import RunOptions
from harness.support.output import Output


def save(results: Results, command: Sequence[str], cohort: Cohort, context: RunContext) -> Results:
    """Write the run folder, and return the results with it. `command` is what follows `harness`."""
    from harness.report.files import render  # it loads matplotlib, which takes a second

    options = context.options
    assert options.out is not None
    out = Path(options.out)
    copies = plugin_copies(context.registry, context.bundle)
    files = {f"plugins/{name}": content for name, content in copies.files.items()}
    files["study.toml"] = study_text(_as_it_ran(context.study, results)).encode()
    # The user's own files of these names stay as they are.
    home = "as_run/" if any(map(Output(out, INDEX).is_protected, files)) else ""
    inputs = _inputs(cohort.inputs, options)
    words = ["harness", *command]
    for placeholder in inputs:
        kind = placeholder.partition("_")[0]
        words += [placeholder] if kind == "DATA" else [f"--{kind.lower()}", placeholder]
    words += ["--study", f"{home}study.toml"]
    for name in copies.to_load:
        words += ["--plugin", f"{home}plugins/{name}"]
    words += [*options.repeat_flags(), "--out", "repeated"]
    caveats = [*_caveats(results, cohort.inputs), *copies.caveats]
    repeat = RepeatRecord(command=shlex.join(words), inputs=inputs, caveats=caveats)
    saved = Results({**results.info, "repeat": to_json(repeat)}, results.tables, out)
    files = {home + name: content for name, content in files.items()}
    write_results(saved, out, {**render(saved, context.study.metric), **files})
    return saved


def _as_it_ran(study: Study, results: Results) -> Study:
    """Return the study with the positive and negative labels that were actually used."""
    if study.unit == "window":
        return study
    rows = results.values
    labels = rows["label"][rows["side"] == "train"] if "side" in rows else rows["label"]
    negative, positive = sides_in_use(study, Counter(labels)).values()
    return dataclasses.replace(study, negative=negative, positive=positive)


def _inputs(sources: Sequence[InputSource], options: RunOptions) -> dict[str, str]:
    """Describe each input under a placeholder for its path, since a report names none of its
    author's folders.
    """
    inputs = {}
    for kind, is_tested in (("DATA", False), ("TEST", True)):
        side = [given for given in sources if given.tested == is_tested and not given.is_demo]
        for number, given in enumerate(side, 1):
            name = given.source.name
            inputs[f"{kind}_{number}" if len(side) > 1 else kind] = (
                f"the {name}, saved as Parquet" if name.startswith("DataFrame") else name
            )
    for kind, folder in (("NOISE", options.noise), ("BACKGROUND", options.background)):
        if folder:
            inputs[kind] = f"the folder {Path(folder).name}"
    return inputs


def _caveats(results: Results, sources: Sequence[InputSource]) -> Iterator[str]:
    if splitter := results.info["settings"]["cv"]:
        yield (
            f"The splits came from {splitter}, which no flag takes, so this command draws others. For "
            "the same scores, give its arguments to harness.run in Python, with that splitter as cv."
        )
    if len(sources) > 1:
        yield "Keep the sources' own file and folder names, which set the order of the patients."
