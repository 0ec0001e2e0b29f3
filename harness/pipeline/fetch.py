"""`harness.fetch`: downloading a public database, checking it, and unpacking it."""

import contextlib
import datetime
import hashlib
import json
import re
import shutil
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath
from urllib.parse import urljoin, urlsplit

from harness.data.audio.survey import absolute
from harness.data.fetch.databases import DATABASES, Database, data_folder, fetched, receipt
from harness.data.fetch.download import Unavailable, download
from harness.parallel.progress import Progress
from harness.plugin.discovery import load_registry
from harness.results.folder import write_json
from harness.support.arguments import checked
from harness.support.cleanup import scratch_folder
from harness.support.errors import InputError, unknown
from harness.support.files import replacing

_RECORD = ".harness-fetched.json"


class _NoSpace(InputError):
    """The archive is sound, but the disk has no room to unpack it."""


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
        source = source or _own_source(database, folder)
    elif folder.exists():
        raise InputError(
            f"{folder} exists, and was not fetched by the harness. Give --to another folder."
        )
    else:
        _install(name, source, folder, shown)
    with replacing(receipt(name)) as pointer:
        write_json({"folder": folder}, pointer)
    for file in database.side_files:
        if not any(path.name.lower() == file.lower() for path in folder.rglob("*.txt")):
            _fetch_side_file(database, source, folder / file, shown)
    return folder


def _own_source(database: Database, folder: Path) -> str | None:
    """What `--from` was when the database was fetched, if it was given."""
    origin = json.loads((folder / _RECORD).read_text(encoding="utf-8"))["from"]
    return None if origin in database.addresses else str(origin)


def _install(name: str, source: str | Path | None, folder: Path, shown: Progress) -> None:
    """Nothing is under its final name until all of it is there and has been checked."""
    database = DATABASES[name]
    downloads = folder.with_name(f".download-{name}")
    downloads.mkdir(parents=True, exist_ok=True)
    try:
        archive, origin, checksum = _obtained(database, source, downloads, shown)
    finally:
        with contextlib.suppress(OSError):  # it holds a part to resume
            downloads.rmdir()
    try:
        with scratch_folder(".partial-", folder.parent) as scratch:
            _unpack(archive, unpacked := scratch / name, origin, shown)
            dataset = load_registry().get("reader", name).function(unpacked)
            if dataset is None or not dataset.events:
                raise InputError(
                    f"{origin} holds no labelled recording of {database.title}. Check --from."
                )
            today = datetime.date.today().isoformat()
            write_json({"from": origin, "checksum": checksum, "date": today}, unpacked / _RECORD)
            unpacked.rename(folder)
    except _NoSpace:
        raise
    except InputError:  # only a faulty archive is dropped, and any other waits for the next try
        shutil.rmtree(downloads, ignore_errors=True)
        raise
    shutil.rmtree(downloads, ignore_errors=True)
    shown.say(f"Checksum of the archive: {checksum}. {database.note}".strip())


def _addresses(database: Database, source: str | Path | None) -> list[str]:
    """Those that may be asked. With a `source`, the database's own are never."""
    if source is None:
        return list(database.addresses)
    return [str(source)] if str(source).lower().startswith(("http://", "https://")) else []


def _obtained(
    database: Database, source: str | Path | None, downloads: Path, shown: Progress
) -> tuple[Path, str, str]:
    """The archive, where it came from, and its checksum."""
    addresses = _addresses(database, source)
    if source is not None and not addresses:
        if not Path(source).is_file():
            raise InputError(
                f"--from {source}: no such file. Give a zip archive, or an http or https address."
            )
        try:
            return Path(source), str(source), _checksum(database, Path(source))
        except Unavailable as fault:
            raise InputError(f"{source}: {fault}. Download it again.") from None
    failures = []
    for address in addresses:
        shown.say(f"Downloading {address}")
        archive = None
        try:
            archive = download(address, downloads, shown)
            return archive, address, _checksum(database, archive)
        except Unavailable as fault:
            if archive:
                archive.unlink()
            failures.append(f"{address}: {fault}.")
            shown.say(f"That failed: {fault}.")
    again = "Run this again to go on where it was cut" if any(downloads.iterdir()) else "Try again"
    raise InputError(
        f"The download failed. {' '.join(failures)} {again}, or give --from a mirror, or an archive "
        "that you have downloaded in a browser."
    )


def _is_web_page(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def _checksum(database: Database, archive: Path) -> str:
    """The archive's checksum, which must be the known one if there is one."""
    if not zipfile.is_zipfile(archive):
        what = "a web page, not the archive" if _is_web_page(archive) else "no whole zip archive"
        raise Unavailable(f"it gave {what}")
    algorithm = (database.checksum or "sha256").partition(":")[0]
    with archive.open("rb") as stream:
        checksum = f"{algorithm}:{hashlib.file_digest(stream, algorithm).hexdigest()}"
    if database.checksum not in (None, checksum):
        raise Unavailable(
            f"it has the checksum {checksum}, not {database.checksum}, and so is damaged or another "
            "release (if you trust it, unpack it yourself and give its folder as DATA)"
        )
    return checksum


def _fetch_side_file(
    database: Database, source: str | Path | None, file: Path, shown: Progress
) -> None:
    """Take a table of patients from beside the archive. The database serves without it."""
    addresses = _addresses(database, source)
    if (
        source is not None
        and not addresses
        and (beside := Path(source).with_name(file.name)).is_file()
    ):
        shutil.copyfile(beside, file)
        return
    # An address that is a number, and no file's name, has no folder around it.
    for address in (one for one in addresses if not Path(urlsplit(one).path).name.isdigit()):
        shown.say(f"Downloading {urljoin(address, file.name)}")
        try:
            with scratch_folder(".partial-", file.parent) as scratch:
                table = download(urljoin(address, file.name), scratch, shown)
                if _is_web_page(table) or not re.search(rb"(?m)^\d", table.read_bytes()):
                    raise Unavailable("it gave no table of patients")
                table.rename(file)
            return
        except Unavailable as fault:
            shown.say(f"That failed: {fault}.")
    home = f" from {urljoin(database.addresses[0], file.name)}" if database.addresses else ""
    shown.say(
        f"{file.name} is missing, and some studies need it. Download it in a browser{home}, and put it "
        f"into {file.parent}."
    )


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
                raise _NoSpace(
                    f"Unpacked, it takes {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. The "
                    "archive is kept. Free some space and run this again, or give --to another folder "
                    f"and --from {archive}"
                )
            folder.mkdir()
            with shown.step("Unpacking", size) as advance:
                for member in members:
                    opened.extract(member, folder)
                    advance(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{origin} cannot be unpacked ({error}). Download it again.") from None
