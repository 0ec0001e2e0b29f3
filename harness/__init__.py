"""Benchmark features of lung sounds on patients never seen.

The names below and those of ``harness.dsp`` are public. Every submodule else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from harness.authoring.api import compare
    from harness.authoring.diff import diff
    from harness.data.listing import audio_files
    from harness.data.model import Dataset, Event, Skip
    from harness.data.tables import read_table
    from harness.data.text import read_text
    from harness.detector.calibrate import calibrate
    from harness.detector.choose import select
    from harness.detector.detect import detect
    from harness.detector.errors import errors
    from harness.detector.export import export
    from harness.detector.model import Detector, load_detector
    from harness.dsp.signal import Signal, stage
    from harness.dsp.stream import track
    from harness.extraction.transformer import FeatureExtractor
    from harness.pipeline.api import load, run
    from harness.pipeline.fetch import fetch
    from harness.plugin.decorators import classifier, feature, preprocessor, reader
    from harness.plugin.hooks import hookimpl
    from harness.results.folder import open_results
    from harness.results.model import Results
    from harness.support.errors import InputError, Undefined

__all__ = [
    "Dataset",
    "Detector",
    "Event",
    "FeatureExtractor",
    "InputError",
    "Results",
    "Signal",
    "Skip",
    "Undefined",
    "audio_files",
    "calibrate",
    "classifier",
    "compare",
    "detect",
    "diff",
    "errors",
    "export",
    "feature",
    "fetch",
    "hookimpl",
    "load",
    "load_detector",
    "open_results",
    "preprocessor",
    "read_table",
    "read_text",
    "reader",
    "run",
    "select",
    "stage",
    "track",
]

# Imported on first use, so that `harness --help` loads no numerical library.
_HOMES = {
    "authoring.api": ("compare",),
    "authoring.diff": ("diff",),
    "detector.choose": ("select",),
    "data.listing": ("audio_files",),
    "data.model": ("Dataset", "Event", "Skip"),
    "data.tables": ("read_table",),
    "data.text": ("read_text",),
    "dsp.signal": ("Signal", "stage"),
    "dsp.stream": ("track",),
    "detector.calibrate": ("calibrate",),
    "detector.detect": ("detect",),
    "detector.errors": ("errors",),
    "detector.export": ("export",),
    "support.errors": ("InputError", "Undefined"),
    "plugin.decorators": ("classifier", "feature", "preprocessor", "reader"),
    "plugin.hooks": ("hookimpl",),
    "results.folder": ("open_results",),
    "results.model": ("Results",),
    "pipeline.fetch": ("fetch",),
    "pipeline.api": ("load", "run"),
    "detector.model": ("Detector", "load_detector"),
    "extraction.transformer": ("FeatureExtractor",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"harness.{module}"), name)
    raise AttributeError(f"module 'harness' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
