"""`harness.fetch`: downloading a public database, checking it, and unpacking it."""

import datetime
import logging
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath

import pooch

from harness.data.databases import DATABASES, Database, data_folder, fetched, receipt
from harness.data.survey import absolute
from harness.parallel.progress import Progress
from harness.plugin.discovery import load_registry
from harness.results.folder import write_json
from harness.support.errors import InputError, unknown
from harness.support.files import replacing
from harness.support.signatures import checked

_RECORD = ".harness-fetched.json"
_TIMEOUT_SECONDS = 60


@checked
def fetch(
    name: str,
    *,
    source: str | Path | None = None,
    to: str | Path | None = None,
    progress: bool = False,
) -> Path:
    """Download a database into the user's data folder, or into `to`, and return its folder there.

    `source` is a mirror's address, or an archive on this machine. Afterwards, `name` stands for the
    database wherever DATA does. One that is already there is not fetched again.
    """
    if (name := name.lower()) not in DATABASES:
        raise unknown("database", name, DATABASES)
    database, shown = DATABASES[name], Progress(progress)
    folder = absolute(Path(to, name) if to else fetched(name) or data_folder() / name)
    shown.say(
        f"{database.title}: {database.size}. Credit: {database.credit}. Terms: {database.terms}."
    )
    if (folder / _RECORD).is_file():
        shown.say(f"It is already in {folder}. To fetch it again, remove that folder.")
    elif folder.exists():
        raise InputError(
            f"{folder} exists, and was not fetched by the harness. Give --to another folder."
        )
    else:
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Nothing is under its final name until all of it is there and has been checked.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
            archive, origin = _obtained(database, source, Path(scratch), shown)
            checksum = _checked(database, archive, origin)
            _unpack(archive, unpacked := Path(scratch, name), origin, shown)
            dataset = load_registry().get("reader", name).function(unpacked)
            if dataset is None or not dataset.events:
                raise InputError(
                    f"{origin} holds no labelled recording of {database.title}. Check --from."
                )
            record = {
                "from": origin,
                "checksum": checksum,
                "date": datetime.date.today().isoformat(),
            }
            write_json(record, unpacked / _RECORD)
            unpacked.rename(folder)
        shown.say(f"Checksum of the archive: {checksum}. {database.note}".strip())
    with replacing(receipt(name)) as pointer:
        write_json({"folder": folder}, pointer)
    return folder


def _obtained(
    database: Database, source: str | Path | None, scratch: Path, shown: Progress
) -> tuple[Path, str]:
    """The archive, and where it came from."""
    if source is not None and not str(source).lower().startswith(("http://", "https://")):
        if not Path(source).is_file():
            raise InputError(
                f"--from {source}: no such file. Give a zip archive, or an http or https address."
            )
        return Path(source), str(source)
    failures = []
    pooch.get_logger().setLevel(logging.WARNING)
    for address in [str(source)] if source else database.addresses:
        shown.say(f"Downloading {address}")
        try:
            with ExitStack() as stack:
                bar = _Bar(lambda total: stack.enter_context(shown.step("Downloading", total)))
                downloader = pooch.HTTPDownloader(bar, 2**20, timeout=_TIMEOUT_SECONDS)
                return Path(
                    pooch.retrieve(address, None, "archive", scratch, downloader=downloader)
                ), address
        except OSError as error:  # those of requests are too
            if error.errno:
                raise
            failures.append(f"{address}: {error}")
    raise InputError(
        f"The download failed, and nothing was kept. {' '.join(failures)} Try again, or give --from a "
        "mirror, or an archive that you have downloaded yourself."
    )


class _Bar:
    """The progress bar that pooch expects."""

    def __init__(self, start: Callable[[float], Callable[[float], None]]) -> None:
        self.total, self._start = 0, start
        self._advance: Callable[[float], None] | None = None
        self._is_over = False

    def update(self, count: int) -> None:
        if self.total and not self._is_over:
            self._advance = self._advance or self._start(self.total)
            self._advance(count)

    def reset(self) -> None:
        self._is_over = True

    close = reset


def _checked(database: Database, archive: Path, origin: str) -> str:
    """The archive's checksum, which must be the known one if there is one."""
    if not zipfile.is_zipfile(archive):
        with archive.open("rb") as stream:
            is_page = stream.read(200).lstrip().startswith(b"<")
        what = "a web page, not the archive" if is_page else "no whole zip archive"
        raise InputError(
            f"{origin} gave {what}. Download it in a browser, and give that file to --from."
        )
    algorithm = (database.checksum or "sha256").partition(":")[0]
    checksum = f"{algorithm}:{pooch.file_hash(str(archive), algorithm)}"
    if database.checksum not in (None, checksum):
        raise InputError(
            f"{origin} has the checksum {checksum}, not {database.checksum}: it is damaged, or another "
            "release. Try again. If you trust it, unpack it yourself and give its folder as DATA."
        )
    return checksum


def _unpack(archive: Path, folder: Path, origin: str, shown: Progress) -> None:
    """Refuse the whole archive if a member would lie outside `folder`, is a link, or does not fit."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = opened.infolist()
            for member in members:
                path = PureWindowsPath(member.filename)
                if path.anchor or ".." in path.parts or stat.S_ISLNK(member.external_attr >> 16):
                    raise InputError(
                        f"{origin} is unsafe: '{member.filename}' leads outside its folder. Nothing was "
                        "unpacked. Use another source."
                    )
            size, free = (
                sum(one.file_size for one in members),
                shutil.disk_usage(folder.parent).free,
            )
            if size > free:
                raise InputError(
                    f"Unpacked, it takes {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. Free "
                    "some space, or give --to another folder."
                )
            folder.mkdir()
            with shown.step("Unpacking", size) as advance:
                for member in members:
                    opened.extract(member, folder)
                    advance(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{origin} cannot be unpacked ({error}). Download it again.") from None
