"""What a report says of each design. `design_of` is the one place that asks which a run had."""

from dataclasses import dataclass

from harness.results.record import Provenance, RunRecord
from harness.support.errors import counted, listed


@dataclass(frozen=True)
class DesignReport:
    """Each source left out in turn."""

    info: Provenance
    auc_scope = "on the test side, in the training direction"
    trains_once = False

    @property
    def tested(self) -> list[str]:
        """The names of the tested sources."""
        names = [one["name"] for one in self.info.get("sources", ()) if one["side"] != "train"]
        return self.info.get("tested", names)

    @property
    def has_one_source(self) -> bool:
        """Whether all rows are from one source."""
        return len({one["name"] for one in self.info.get("sources", ())}) <= 1

    @property
    def trains_on_several_sources(self) -> bool:
        """Whether any training side has rows of more than one."""
        return sum(one["side"] != "test" for one in self.info.get("sources", ())) > 1

    @property
    def chosen_on(self) -> str:
        """Where the features that an answer names come from."""
        if "method" not in self.info:
            return "most often"
        return f"on all training {self.info['grouped_by']}s"

    def splits(self) -> str:
        """A sentence on how the splits were made."""
        return "each source was left out in turn."

    def folds(self, info: RunRecord) -> str:
        """What classifiers were validated on."""
        return "each source left out in turn"

    def tested_on(self) -> str:
        """What a score is a score on."""
        if self.info["splits"] == 1:
            return f"on {listed(self.tested) or 'the test set'}, which was not trained on"
        return f"as a mean over {len(self.tested)} unseen sources"


class _Given(DesignReport):
    trains_once = True

    def splits(self) -> str:
        return "the training and test sides were given, not drawn."

    def folds(self, info: RunRecord) -> str:
        return "the given split"


class _ByColumn(DesignReport):
    """Each value of a metadata column is a source."""

    @property
    def column(self) -> str:
        return str(self.info["settings"]["split_by"])

    @property
    def has_one_source(self) -> bool:
        return False

    @property
    def trains_on_several_sources(self) -> bool:
        return True

    def splits(self) -> str:
        return (
            f"each value of '{self.column}' was taken as a source, and left out in turn. Its patients "
            "were taken off the training side."
        )

    def tested_on(self) -> str:
        if self.info["splits"] == 1:
            return f"on one unseen value of '{self.column}'"
        return f"as a mean over {self.info['splits']} unseen values of '{self.column}'"


class _Drawn(DesignReport):
    auc_scope = "over all events, folded to at least 0.5"

    def splits(self) -> str:
        info = self.info
        if splitter := info["settings"].get("cv"):
            return (
                f"{counted(info['splits'], 'split')} came from {splitter}, with the {info['grouped_by']}s "
                "as groups. Any on both sides were taken off the training side."
            )
        together = ", with identical audio kept together" if info["functions"] else ""
        text = (
            f"{counted(info['splits'], 'split')} (seed {info['seed']}) put half of the "
            f"{info['grouped_by']}s on each side, stratified by class{together}."
        )
        if "method" in info and info["splits"] > 1:
            last = ", but for the last" if info["splits"] % 2 else ""
            name = " (5x2 cross-validation)" if info["splits"] == 10 else ""
            text += f" Each halving was used both ways{last}{name}."
        return text

    def folds(self, info: RunRecord) -> str:
        plan = info["study"]["validation"]
        if plan["scheme"] == "holdout":
            return f"one hold-out of {plan['test_share']:.0%} of the patients"
        return f"{info['classifiers']['folds']} stratified folds of patients"

    def tested_on(self) -> str:
        return f"on unseen {self.info['grouped_by']}s"


def design_of(info: Provenance) -> DesignReport:
    """That of a run. The first format had no `sources`, and no fixed split but a given one."""
    if not info["fixed_split"]:
        return _Drawn(info)
    if info["settings"].get("split_by"):
        return _ByColumn(info)
    is_given = "sources" not in info or any(one["side"] for one in info["sources"])
    return _Given(info) if is_given else DesignReport(info)
