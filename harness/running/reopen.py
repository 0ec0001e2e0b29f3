"""The events, splits and costs of an earlier run, rebuilt from its folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.errors import InputError
from harness.results.folder import INDEX, open_results
from harness.results.model import Results
from harness.running.layout import lay_out
from harness.running.measure import time_cost
from harness.running.ranking import Ranking
from harness.running.settings import Context, Plugins, Settings, open_context, plugin_list
from harness.studies.files import study_from_record


@contextmanager
def reopened(
    folder: Path, target: str | None, plugins: Plugins, progress: bool
) -> Iterator[tuple[Results, Ranking, Context]]:
    """A two-class run with its own splits. Plugins come from the caller, never from the folder."""
    results = open_results(folder)
    info, rows = results.info, results.values
    if len(info["classes"]) != 2:
        raise InputError(
            f"{folder} has more than two classes. Run again with --positive and --negative."
        )
    study = study_from_record(info["study"], folder / INDEX)
    classes = {name: facts["labels"] for name, facts in info["classes"].items()}
    scored = set(results.features.dropna(subset="auc")["feature"])
    names = [name for name in rows if name in scored]
    layout = lay_out(rows, classes, study, info["seed"], info["data"])
    costs = {"time_us": time_cost(info["timing"], info["functions"], names)}
    settings = Settings(info["seed"], target=target)
    with open_context(study, settings, plugin_list(plugins), progress) as context:
        yield (
            results,
            Ranking(layout.problem(rows[names]), names, layout, costs, study.metric, context.pool),
            context,
        )
