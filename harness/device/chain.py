"""The part of a program before its features: the preprocessing, and the windows of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.data.synthesis import reference_event
from harness.device.twins import RATE, Section, Twins
from harness.dsp.signal import Signal
from harness.extraction.compute import preprocess
from harness.extraction.windows import Framing
from harness.plugin.steps import Step
from harness.studies.model import Study
from harness.support.errors import InputError


@dataclass(frozen=True)
class Chain:
    """A study's steps, and its windows if it streams."""

    steps: Sequence[Step]
    framing: Framing | None = None

    @classmethod
    def of(cls, study: Study) -> "Chain":
        """That of a study."""
        streams = study.unit == "window"
        return cls(study.preprocess, Framing(study.window, study.hop) if streams else None)

    def windows(self) -> tuple[int, int]:
        """The samples of a window, and from one to the next."""
        assert self.framing
        hop = self.framing.hop * RATE
        if abs(hop - round(hop)) > 1e-6:
            raise InputError(f"In C, the hop must be whole samples at {RATE} Hz. Mend the study's.")
        return round(self.framing.window * RATE), round(hop)

    def top(self, twins: Twins) -> float:
        """The frequency above which the steps leave no sound."""
        return preprocess(Signal(reference_event(0.1), RATE), self.steps, twins.registry).top

    def twins(self, twins: Twins) -> list[tuple[Section, Step]]:
        """The twin of each step after the leading resampling, which is the recorder's job on a device."""
        steps = self.steps
        if not steps or (steps[0].name, steps[0].arguments.get("rate")) != ("resample", RATE):
            raise InputError(
                f"C twins work at {RATE} Hz. Use a study whose first step resamples to that."
            )
        found: list[tuple[Section, Step]] = []
        for step in steps[1:]:
            twin = twins.of(twins.registry.get("preprocessor", step.name))
            if twin is None or any(twin == other for other, _ in found):
                raise InputError(
                    f"The step '{step.name}' is used twice or has no {'integer ' * twins.fixed}C twin. "
                    "Drop it from the study."
                )
            if self.framing and twin.kind != "filter":
                raise InputError(
                    f"{twin.place}: a `step` takes a whole event. For a stream, make it a `filter`."
                )
            found.append((twin, step))
        return found
