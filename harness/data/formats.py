"""File formats that no reader supports, so that an error can name the format and the fix."""

from pathlib import Path

_AS_MANIFEST = "export the labels as a table with path, label, start and end"
_AS_CSV = "save it as CSV, xlsx or Parquet"
_AS_REGIONS = "export the layer of regions as text, beside its recording"

# By suffix: the format's name, and the fix.
LABEL_FORMATS = {
    ".svl": ("a Sonic Visualiser layer file", _AS_REGIONS),
    ".sv": ("a Sonic Visualiser session", _AS_REGIONS),
    ".aup": ("an Audacity project", "export its audio and its labels"),
    ".aup3": ("an Audacity project", "export its audio and its labels"),
    ".collection": ("a Praat collection", "save each TextGrid as a text file"),
    ".lab": ("an HTK or WaveSurfer label file", _AS_MANIFEST),
    ".mlf": ("an HTK master label file", _AS_MANIFEST),
    ".rttm": ("an RTTM file", _AS_MANIFEST),
    ".jams": ("a JAMS file", _AS_MANIFEST),
    ".trs": ("a Transcriber file", _AS_MANIFEST),
    ".exb": ("an EXMARaLDA file", "export it as a TextGrid"),
    ".antx": ("an Annotation Pro file", "export it as a TextGrid"),
    ".cha": ("a CHAT transcript", _AS_MANIFEST),
    ".srt": ("a SubRip subtitle file", _AS_MANIFEST),
    ".vtt": ("a WebVTT subtitle file", _AS_MANIFEST),
}
_TABLE_FORMATS = {
    ".xls": "an old Excel workbook (xls)",
    ".xlsb": "a binary Excel workbook (xlsb)",
    ".ods": "an OpenDocument spreadsheet",
    ".numbers": "a spreadsheet of Apple's Numbers",
    ".mat": "a MATLAB file",
    ".sav": "an SPSS file",
    ".dta": "a Stata file",
    ".sas7bdat": "a SAS file",
    ".htk": "an HTK feature file",
    **dict.fromkeys((".rds", ".rda", ".rdata"), "an R data file"),
    **dict.fromkeys((".feather", ".arrow"), "a Feather file"),
    **dict.fromkeys((".h5", ".hdf5"), "an HDF5 file"),
    **dict.fromkeys((".npy", ".npz"), "a NumPy file"),
    **dict.fromkeys((".pkl", ".pickle"), "a Python pickle"),
    **dict.fromkeys((".json", ".jsonl"), "JSON of another layout than Label Studio's"),
    ".xml": "XML",
}
_BESIDE_AUDIO = {".textgrid": "a Praat TextGrid", ".eaf": "an ELAN file"}


def unread_labels(path: Path) -> str:
    """Explain why a label file is not read and how to convert it. Return "" for an unknown format."""
    if path.suffix.lower() not in LABEL_FORMATS:
        return ""
    name, fix = LABEL_FORMATS[path.suffix.lower()]
    return f"{name}, which is not read: {fix}"


def unread_data(path: Path) -> str:
    """Explain why a file given as DATA is not read and what to do. Return "" for an unknown format."""
    suffix = path.suffix.lower()
    if suffix in _TABLE_FORMATS:
        return f"{_TABLE_FORMATS[suffix]}, which is not read: {_AS_CSV}"
    if suffix in _BESIDE_AUDIO:
        return f"{_BESIDE_AUDIO[suffix]} of one recording: give the folder that has them all"
    return unread_labels(path)
