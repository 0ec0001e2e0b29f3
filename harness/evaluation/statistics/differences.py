"""Tests of whether classes differ, in each feature and in a group of features together."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy

from harness.evaluation.problem import Problem
from harness.evaluation.statistics.descriptive import standard_deviation
from harness.evaluation.statistics.rank_tests import class_summary, kruskal, q_values, rank_sum
from harness.support.arrays import Array, Floats


def per_patient(values: pd.DataFrame, labels: Array, groups: Array) -> tuple[pd.DataFrame, Array]:
    """Return each patient's mean values in each class, and the class of each mean."""
    means = values.groupby([labels, groups]).mean()
    return means.reset_index(drop=True), means.index.get_level_values(0).to_numpy()


def _comparisons(labels: Array, classes: list[str]) -> Iterator[tuple[str, list[int]]]:
    present = np.unique(labels).tolist()
    yield "all", present
    for first, second in itertools.combinations(present, 2):
        yield f"{classes[first]} vs {classes[second]}", [first, second]


def rank_tests(values: pd.DataFrame, labels: Array, classes: list[str]) -> pd.DataFrame:
    """Run Kruskal-Wallis over all classes and Mann-Whitney for each two, on every feature.

    The effect sizes are eta squared, and the share of pairs in which the first class is higher. The
    q-values correct over the rows of each test.
    """
    rows = []
    for name in values:
        column = values[name].to_numpy()
        for title, members in _comparisons(labels, classes):
            samples = [column[(labels == one) & ~np.isnan(column)] for one in members]
            if title == "all":
                test, (statistic, p, effect) = "kruskal_wallis", kruskal(samples)
            else:
                test, (_, p, effect) = "mann_whitney", rank_sum(samples[::-1])
                statistic = effect * len(samples[0]) * len(samples[1])
            rows.append((name, test, title, sum(map(len, samples)), statistic, p, effect))
    table = pd.DataFrame(
        rows, columns=["feature", "test", "classes", "n", "statistic", "p_value", "effect_size"]
    )
    return table.assign(q_value=table.groupby("test")["p_value"].transform(q_values))


def wilks_f(wilks: float, rows: int, variables: int, classes: int) -> tuple[float, float, float]:
    """Return Rao's F for Wilks' lambda, and its two degrees of freedom."""
    between = classes - 1
    sum_of_squares = variables**2 + between**2 - 5
    power = (
        np.sqrt(((variables * between) ** 2 - 4) / sum_of_squares) if sum_of_squares > 0 else 1.0
    )
    df1 = variables * between
    df2 = (rows - 1 - (variables + classes) / 2) * power - df1 / 2 + 1
    root = wilks ** (1 / power)
    return (1 - root) / root * df2 / df1, df1, df2


def manova(values: Floats, labels: Array) -> dict[str, Any]:
    """Run a one-way MANOVA in the space that the values span, which may have fewer dimensions."""
    complete = ~np.isnan(values).any(axis=1)
    values, labels = values[complete], labels[complete]
    present = np.unique(labels)
    found: dict[str, Any] = {"n": len(values)}
    if len(present) < 2:
        return found | {"note": "fewer than two classes"}
    spread = standard_deviation(values.T)
    basis, sizes, _ = np.linalg.svd(
        (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1), full_matrices=False
    )
    basis = basis[:, sizes > 1e-7 * sizes.max()]
    variables = basis.shape[1]
    if not 0 < variables <= len(values) - len(present):
        return found | {"note": "too few rows for this many variables"}
    # The total scatter of an orthonormal basis is the identity.
    for one in present:
        basis[labels == one] -= basis[labels == one].mean(axis=0)
    wilks = max(float(np.linalg.det(basis.T @ basis)), 1e-300)
    f, df1, df2 = wilks_f(wilks, len(values), variables, len(present))
    p = scipy.stats.f.sf(f, df1, df2)
    scores = {"wilks_lambda": wilks, "f": f, "df1": df1, "df2": df2, "p_value": p}
    return found | {"variables": variables, **scores, "effect_size": 1 - wilks, "note": ""}


def manovas(values: pd.DataFrame, labels: Array, classes: list[str]) -> pd.DataFrame:
    """Run a MANOVA over all classes, and one for each two."""
    rows = [
        {"classes": title}
        | manova(values.to_numpy()[np.isin(labels, members)], labels[np.isin(labels, members)])
        for title, members in _comparisons(labels, classes)
    ]
    scores = ["wilks_lambda", "f", "df1", "df2", "p_value", "effect_size"]
    return pd.DataFrame(rows, columns=["classes", "n", "variables", *scores, "note"])


def differences(
    values: pd.DataFrame,
    problem: Problem,
    classes: list[str],
    groups: dict[str, list[str]],
    subsets: dict[str, Array],
) -> list[pd.DataFrame]:
    """Return the tables of rank tests, MANOVAs and means, for each subset, group and unit of analysis."""
    found = []
    for (subset, rows), (group, names) in itertools.product(subsets.items(), groups.items()):
        events = values.iloc[rows][names], problem.labels[rows]
        units = {"event": events, "patient": per_patient(*events, problem.groups[rows])}
        for unit, (part, labels) in units.items():
            summary = class_summary(part.to_numpy().T, labels, names, classes)
            means = summary.rename(columns={"events": "n"})[["feature", "class", "n", "mean", "sd"]]
            keys = {"subset": subset, "group": group, "unit": unit}
            tables = rank_tests(part, labels, classes), manovas(part, labels, classes), means
            found.append([table.assign(**keys)[[*keys, *table]] for table in tables])
    return [pd.concat(parts, ignore_index=True) for parts in zip(*found, strict=True)]
