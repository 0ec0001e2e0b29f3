"""A preprocessor with its arguments, as a study names it."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from harness.plugin.registry import Registry
from harness.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class Step:
    """A preprocessor by name, with its keyword arguments."""

    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Step":
        """Build a step from a study file's entry, which has its name under `step` beside its arguments."""
        return cls(record["step"], {key: value for key, value in record.items() if key != "step"})

    def __str__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self.arguments.items())
        return f"{self.name}({arguments})"


def check_steps(steps: Sequence[Step], registry: Registry, where: str) -> None:
    """Refuse an unknown preprocessor, and unknown or absent arguments."""
    for step in steps:
        signature = inspect.signature(registry.get("preprocessor", step.name, where).function)
        valid = [name for name in list(signature.parameters)[1:] if name != "memory"]
        try:
            signature.bind(None, **step.arguments)
        except TypeError as error:
            for key in step.arguments:
                if key not in valid:
                    raise unknown_name(f"key of step '{step.name}':", key, valid, where) from None
            raise InputError(
                f"{where}: step '{step.name}' is {error}. Add it.", kind="bad_study"
            ) from None
