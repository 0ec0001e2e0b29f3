"""The public databases that `harness fetch` can download, and where they are kept."""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from harness.support.errors import InputError, as_on_disk


@dataclass(frozen=True)
class Database:
    """A public database, as a zip archive whose `addresses` are tried in turn.

    `checksum` has the form ALGORITHM:HEX, if one is known. `side_files` are published beside the
    archive rather than in it.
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
    """Return the folder in HARNESS_DATABASES, or else the user's data folder."""
    return Path(
        os.environ.get("HARNESS_DATABASES") or platformdirs.user_data_dir("lungsound-harness")
    )


def location_file(name: str) -> Path:
    """Return the file that records where a database was unpacked. It is written last."""
    return data_folder() / f"{name}.json"


def fetched_folder(name: str) -> Path | None:
    """Return the folder of a database if it was fetched and still exists, or else None."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        folder = Path(
            as_on_disk(json.loads(location_file(name).read_text(encoding="utf-8"))["folder"])
        )
        return folder if folder.is_dir() else None
    return None


def resolve_data_path(path: Path) -> Path:
    """Return `path` if it exists, or else the folder of the fetched database with that name."""
    name = str(path).lower()
    if path.exists() or name not in DATABASES:
        return path
    if folder := fetched_folder(name):
        return folder
    raise InputError(
        f"no such file or folder. To download the database, run: harness fetch {name}",
        kind="not_found",
        place=path,
    )
