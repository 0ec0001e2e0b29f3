"""Device costs within a run."""

from collections.abc import Sequence
from typing import Any

from harness.device.cost import device_costs, device_record
from harness.device.program import step_twins
from harness.device.twins import Twins
from harness.errors import InputError
from harness.evaluation.costs import Cost
from harness.running.settings import Context


def check_measurable(from_audio: bool, context: Context) -> None:
    """Refuse features that no plugin computed, and steps that cannot run on a device."""
    if not from_audio:
        raise InputError(
            "A table of ready values has no code to run on a device. Run on the audio."
        )
    step_twins(Twins(context.registry), context.study.preprocess)


def measure_on_target(
    functions: Sequence[str], context: Context
) -> tuple[dict[str, Any], dict[str, Cost]]:
    """The record of the context's target, and the costs of features with these `functions`."""
    record, failures = device_record(
        Twins(context.registry),
        list(dict.fromkeys(functions)),
        context.study.preprocess,
        str(context.settings.target),
        context.pool,
    )
    for name, reason in failures.items():
        context.warn("plugin", f"The C twin of '{name}' failed, so its cost is unknown: {reason}")
    return record, device_costs(record, functions)
