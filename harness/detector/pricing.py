"""The cost of a set of features: estimated as the sum of its parts, or measured on its export."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness.detector.export import fitted_record
from harness.detector.firmware import detector_program, measure_cost
from harness.device.builds import integer_twins
from harness.device.chain import Chain
from harness.device.toolchain import has_device_extra
from harness.device.twins import Twins
from harness.evaluation.problem import FeatureSet
from harness.evaluation.selection.benchmark import Benchmark
from harness.pipeline.stored.reopen import ReopenedRun
from harness.support.arrays import Array, Floats, Row

# How far over a build's cost the sum of its parts may lie, as a factor.
_DOUBT = {"mips": 1.15, "mhz": 1.15, "ram_bytes": 1.15, "flash_bytes": 1.3}


def budget_used(costs: Mapping[str, Any], budget: Mapping[str, float]) -> Floats:
    """Return the largest share of its bound that any cost takes, or NaN if a cost is unknown."""
    shares = [costs[name] / bound for name, bound in budget.items()]
    return np.asarray(np.max([np.zeros_like(costs["time_us"]), *shares], axis=0))


@dataclass(frozen=True)
class Pricing:
    """The costs of a run's features under a `budget`, on the chip `target` if there is one.

    `built` has the costs of the sets that have been built so far.
    """

    run: ReopenedRun
    benchmark: Benchmark
    budget: dict[str, float]
    twins: Twins
    chain: Chain
    target: str | None
    built: dict[FeatureSet, Row] = field(default_factory=dict, init=False)

    def estimated_use(self, candidates: Array, *, at_best: bool = False) -> Floats:
        """Estimate each candidate's share of the budget from its parts, or the least it could be if
        `at_best`.
        """
        costs = {}
        for name in {"time_us", *self.budget}:
            costs[name] = self.benchmark.costs[name].of(candidates)
            if at_best:
                costs[name] = costs[name] / _DOUBT.get(name, 1)
        return budget_used(costs, self.budget)

    def current_costs(self, features: FeatureSet) -> Row:
        """Return a set's costs and whether it `fits`. They are an `estimate` unless it has been built."""
        costs = {name: cost.of_set(features) for name, cost in self.benchmark.costs.items()}
        costs |= self.built.get(features, {})
        used = float(budget_used(costs, self.budget))
        is_estimate = self.target is not None and features not in self.built
        return costs | {"budget_used": used, "fits": used <= 1, "estimate": is_estimate}

    def exact(self, features: FeatureSet) -> Row:
        """Build the program that `export` would write, if possible, and return the set's costs."""
        if features not in self.built and self.target and self._can_build(features):
            record = fitted_record(self.run, self.benchmark, features, self.chain)
            program = detector_program(self._twins_of(features), record["features"], self.chain)
            self.built[features] = measure_cost(program, record, self.target)
        return self.current_costs(features)

    def fits(self, features: FeatureSet) -> bool:
        """Return whether the set is within the budget once it is built."""
        return not self.budget or bool(self.exact(features)["fits"])

    def export_flags(self, features: FeatureSet) -> str:
        """Return the flags with which `harness export` writes the program whose cost was measured."""
        flags = ["--features", self.benchmark.problem.title(features)]
        if self.target:
            flags += ["--target", self.target]
        if self.target and self._can_build(features) and self._twins_of(features).fixed:
            flags.append("--fixed-point")
        if rate := getattr(self.chain, "microphone_rate", None):
            flags += ["--input-rate", str(rate)]
        return shlex.join(flags)

    def _names(self, features: FeatureSet) -> list[str]:
        return [self.benchmark.names[feature] for feature in features]

    def _can_build(self, features: FeatureSet) -> bool:
        """Return whether the set can be built here, which needs the compiler and any outside plugins."""
        loaded = self.twins.registry.features
        functions = self.run.values.functions(self._names(features))
        is_costed = not np.isnan(self.benchmark.costs["mips"].of_set(features))
        return is_costed and has_device_extra() and all(name in loaded for name in functions)

    def _twins_of(self, features: FeatureSet) -> Twins:
        assert self.target
        return (
            integer_twins(self.twins, self._names(features), self.chain, self.target) or self.twins
        )
