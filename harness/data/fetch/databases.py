"""The public databases that `harness fetch` knows, and where fetched ones lie."""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from harness.support.errors import InputError, as_on_disk


@dataclass(frozen=True)
class Database:
    """A zip archive at the first of `addresses` that gives it. `checksum` is ALGORITHM:HEX, if one is known.

    `side_files` lie beside the archive, and not in it.
    """

    title: str
    addresses: tuple[str, ...]
    size: str
    credit: str
    terms: str
    checksum: str | None = None
    side_files: tuple[str, ...] = ()
    note: str = ""


DATABASES = {
    "sprsound": Database(
        "SPRSound",
        ("https://github.com/SJTU-YONGFU-RESEARCH-GRP/SPRSound/archive/refs/heads/main.zip",),
        "over 700 MB",
        "Zhang et al., IEEE TBioCAS 2022",
        "CC BY 4.0",
        note="It has every year's recordings. The README's figures are of its folder BioCAS2022 alone.",
    ),
    "icbhi": Database(
        "ICBHI",
        (
            "https://bhichallenge.med.auth.gr/sites/default/files/ICBHI_final_database/ICBHI_final_database.zip",
            "https://dataverse.harvard.edu/api/access/datafile/7127117",
        ),
        "1,979 MB",
        "Rocha et al., Physiol. Meas. 2019",
        "free for research",
        "md5:f6a5d0ea40bbcd25e17754f9d5ddae48",
        ("ICBHI_Challenge_diagnosis.txt", "ICBHI_challenge_train_test.txt"),
    ),
    "kauh": Database(
        "KAUH",
        (
            "https://data.mendeley.com/public-files/datasets/jwyy9np4gv/files/"
            "99d7bd63-eb5d-4000-9c2a-a8dd31168cbc/file_downloaded",
        ),
        "336 recordings of up to 30 s",
        "Fraiwan et al. 2021",
        "reported as CC BY 4.0",
        "sha256:8093b608584c631b016086e1f2df38f89db5eae0234a42fe9ab5cdaac7121d7c",
    ),
}


def data_folder() -> Path:
    """The folder in HARNESS_DATABASES, or the user's data folder."""
    return Path(
        os.environ.get("HARNESS_DATABASES") or platformdirs.user_data_dir("lungsound-harness")
    )


def receipt(name: str) -> Path:
    """The file that says where a database was unpacked. It is written last."""
    return data_folder() / f"{name}.json"


def fetched(name: str) -> Path | None:
    """The folder of a database, if it was fetched and is still there."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        folder = Path(as_on_disk(json.loads(receipt(name).read_text(encoding="utf-8"))["folder"]))
        return folder if folder.is_dir() else None
    return None


def located(path: Path) -> Path:
    """The path itself if it exists, or else the fetched database of that name."""
    name = str(path).lower()
    if path.exists() or name not in DATABASES:
        return path
    if folder := fetched(name):
        return folder
    raise InputError(
        f"{path}: no such file or folder. To download the database, run: harness fetch {name}"
    )
