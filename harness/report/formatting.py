"""Formatting numbers, intervals and tables as text."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import pandas as pd

from harness.metrics import RANKING_METRICS, metric_title
from harness.plugin.steps import Step
from harness.report.document import Grid
from harness.support.errors import without_folders

SIZES = {1: "Single", 2: "Pair", 3: "Triple"}
_WHOLE_RANGES = ((0, 1), (-1, 1), (-2, 2), (0, None), (0, math.inf))
# A column's header and number format.
COLUMNS = {
    **{one.name: (one.title[0].upper() + one.title[1:], ".3f") for one in RANKING_METRICS.values()},
    "rank": ("#", "d"),
    "auc_low": ("AUC low", ".3f"),
    "auc_high": ("AUC high", ".3f"),
    "auc_test": ("AUC on test sets", ".3f"),
    "auc_matched": ("AUC matched", ".3f"),
    "mcc_worst": ("Worst MCC", ".3f"),
    "auc_worst": ("Worst AUC", ".3f"),
    "train_auc": ("Training AUC", ".3f"),
    "train_mcc": ("Training MCC", ".3f"),
    "mcc_before_reset": ("MCC before reset", ".3f"),
    "mcc_reset": ("MCC after reset", ".3f"),
    "event_sensitivity": ("Sounds found", ".0%"),
    "event_f1": ("Event F1", ".3f"),
    "recording_auc": ("Recording AUC", ".3f"),
    "false_alarms_per_hour": ("False alarms an hour", ",.1f"),
    "normal_recordings_flagged": ("Normal recordings flagged", ".0%"),
    "alarm_share": ("Time in alarm", ".1%"),
    "voice_share": ("Under voices", ".0%"),
    "usable_share": ("Usable", ".0%"),
    "usable_seconds": ("Usable s", ",.0f"),
    "f1_sd": ("F1 SD", ".3f"),
    "mcc_sd": ("MCC SD", ".3f"),
    "effect_size": ("Effect", ".3f"),
    "p_value": ("p", ".1e"),
    "p_patients": ("p by patient", ".1e"),
    "q_value": ("q", ".1e"),
    "time_us": ("Time \N{MICRO SIGN}s", ",.0f"),
    "time_vs_rms": ("\N{MULTIPLICATION SIGN} RMS", ",.1f"),
    "mips": ("MIPS", ",.2f"),
    "mhz": ("MHz, estimated", ",.2f"),
    "estimated_mw": ("Estimated mW", ",.3f"),
    "estimated_days": ("Estimated battery days", ",.1f"),
    "threshold": ("Threshold", "z.2f"),
    "worst_hop_instructions": ("Instructions in the worst hop", ",.0f"),
    "latency_seconds": ("Latency s", ".2f"),
    "ram_bytes": ("RAM B", ",.0f"),
    "flash_bytes": ("Flash B", ",.0f"),
    "leans_on_duration": ("Leans on", ""),
    "patient_balanced_accuracy": ("Balanced, vote per patient", ".3f"),
    "paper_balanced_accuracy": ("LEAKY paper protocol: balanced", ".3f"),
    "paper_accuracy": ("LEAKY: accuracy", ".3f"),
    "new_patients": ("New patients", ".3f"),
    "us_per_second": ("\N{MICRO SIGN}s for a second of audio", ",.0f"),
    "wilks_lambda": ("Wilks' lambda", ".3f"),
    "f": ("F", ".2f"),
    "df1": ("df1", ".0f"),
    "df2": ("df2", ".0f"),
    "n": ("n", "d"),
    "prevalence": ("Prevalence", ".1%"),
    "positives": ("Positives", "d"),
    "ppv": ("PPV", ".3f"),
    "fnr": ("FNR", ".3f"),
    "fdr": ("FDR", ".3f"),
    "fit_ms": ("Fit ms", ",.1f"),
    "predict_us": ("Time \N{MICRO SIGN}s", ",.1f"),
}


def cell(value: Any, form: str = ".3f") -> str:
    """Format a value for a table. An unknown number becomes a dash."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        return format(value, ".0f" if form == "d" else form)
    return f"{value:,}" if isinstance(value, int) else str(value)


def grid(
    table: pd.DataFrame, columns: Sequence[str], titles: Mapping[str, str] | None = None
) -> Grid:
    """Format those `columns` of a DataFrame that exist and are not empty."""
    if "leans_on_duration" in table:
        shortcuts = table.reindex(columns=["leans_on_duration", "leans_on_missingness"]).eq(True)
        words = [
            ", ".join(compress(("duration", "missingness"), row)) for row in shortcuts.to_numpy()
        ]
        table = table.assign(leans_on_duration=words).drop(
            columns="leans_on_missingness", errors="ignore"
        )
    if "learnt_from_data" in table:
        table = table.assign(
            learnt_from_data=table["learnt_from_data"].map({True: "LEAKED"}).fillna("")
        )
    if "reason" in table:  # why a plugin failed, with the path of its file
        table = table.assign(reason=table["reason"].map(without_folders, na_action="ignore"))
    shown = [c for c in columns if c in table and (table[c].notna() & table[c].ne("")).any()]
    styles = [COLUMNS.get(name, (name.replace("_", " ").capitalize(), ".3f")) for name in shown]
    cells = [
        [cell(v, form) for v in table[name].tolist()]
        for name, (_, form) in zip(shown, styles, strict=True)
    ]
    return Grid(
        [(titles or {}).get(name, title) for name, (title, _) in zip(shown, styles, strict=True)],
        list(zip(*cells, strict=True)),
        [table[name].dtype.kind in "fiu" for name in shown],
    )


def a_metric(metric: str) -> str:
    """Return a metric's title with its indefinite article, as in "an MCC"."""
    title = metric_title(metric)
    is_spelt_out = not title[1:2].islower()
    return (
        f"{'an' if title[0] in ('AEFHILMNORSX' if is_spelt_out else 'aeiouAEIOU') else 'a'} {title}"
    )


def metric_header(metric: str) -> str:
    """Return a score's title for a column header or an axis."""
    return COLUMNS[metric][0]


def _figures(scores: Mapping[str, Any], name: str) -> list[str]:
    """Format a score and the ends of its interval, with the digits that the interval supports."""
    value, low, high = (scores.get(name + end) for end in ("", "_low", "_high"))
    if low is None or math.isnan(low):
        return [cell(value, COLUMNS[name][1] if name in COLUMNS else ".2f")]
    if high is None or math.isinf(high):
        return [cell(value, ",.0f"), "0", "any"]
    if COLUMNS.get(name, ("", ""))[1].endswith("%"):
        form = ".0%" if high - low > 0.05 else ".1%"
    else:
        is_rate = name.startswith("false_alarms")
        form = (
            f",.{0 if high - low > 2 else 1}f" if is_rate else f".{2 if high - low > 0.02 else 3}f"
        )
    # A verdict hangs on the sign of a gain's ends, so that stays even if the rest rounds to zero.
    sign = "+" if name == "gain" else "z"
    return [format(one, sign + form) for one in (value, low, high)]


def with_interval(scores: Mapping[str, Any], name: str) -> str:
    """Format a score with its interval in brackets, for a table."""
    value, *ends = _figures(scores, name)
    return f"{value} ({ends[0]} to {ends[1]})" if ends else value


def with_interval_in_words(scores: Mapping[str, Any], name: str) -> str:
    """Format a score with its interval for a sentence, or say that it has none."""
    value, *ends = _figures(scores, name)
    if ends and (scores[f"{name}_low"], scores[f"{name}_high"]) in _WHOLE_RANGES:
        return f"{value} (too few patients for an interval)"
    return f"{value} (95% interval {ends[0]} to {ends[1]})" if ends else value


def with_intervals(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> pd.DataFrame:
    """Return the rows as a DataFrame, with the scores `names` formatted with their intervals."""
    return pd.DataFrame(
        {**row, **{name: with_interval(row, name) for name in names if name in row}} for row in rows
    )


def steps_text(steps: list[dict[str, Any]]) -> str:
    """Describe preprocessing steps, given as they are stored in a study's record."""
    return ", ".join(without_folders(str(Step.from_record(step))) for step in steps) or "none"
