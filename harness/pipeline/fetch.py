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
from harness.data.fetch.databases import (
    DATABASES,
    Database,
    data_folder,
    fetched_folder,
    location_file,
)
from harness.data.fetch.download import Unavailable, download
from harness.parallel.progress import Progress
from harness.plugin.discovery import load_registry
from harness.results.folder import write_json
from harness.support.arguments import checked
from harness.support.cleanup import scratch_folder
from harness.support.errors import InputError, unknown_name
from harness.support.files import replacing

_RECORD = ".harness-fetched.json"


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
        raise unknown_name("database", name, DATABASES)
    database, bar = DATABASES[name], Progress(progress)
    folder = absolute(Path(to, name) if to else fetched_folder(name) or data_folder() / name)
    bar.say(
        f"{database.title}: {database.size}. Credit: {database.credit}. Terms: {database.terms}."
    )
    if (folder / _RECORD).is_file():
        bar.say(f"It is already in {folder}. To fetch it again, remove that folder.")
        source = source or _recorded_source(database, folder)
    elif folder.exists():
        raise InputError(
            f"{folder} exists, and was not fetched by the harness. Give --to another folder.",
            kind="output_in_use",
        )
    else:
        _install(name, source, folder, bar)
    with replacing(location_file(name)) as pointer:
        write_json({"folder": folder}, pointer)
    for file in database.side_files:
        if not any(path.name.lower() == file.lower() for path in folder.rglob("*.txt")):
            _fetch_side_file(database, source, folder / file, bar)
    return folder


def _recorded_source(database: Database, folder: Path) -> str | None:
    """Return the `--from` with which the database was fetched, or None if there was none."""
    origin = json.loads((folder / _RECORD).read_text(encoding="utf-8"))["from"]
    return None if origin in database.addresses else str(origin)


def _install(name: str, source: str | Path | None, folder: Path, bar: Progress) -> None:
    """Download, unpack and check a database. Its folder gets its final name only after all of that."""
    database = DATABASES[name]
    downloads = folder.with_name(f".download-{name}")
    downloads.mkdir(parents=True, exist_ok=True)
    try:
        archive, origin, checksum = _obtain_archive(database, source, downloads, bar)
    finally:
        with contextlib.suppress(OSError):  # it holds a part to resume
            downloads.rmdir()
    try:
        with scratch_folder(".partial-", folder.parent) as scratch:
            _unpack(archive, unpacked := scratch / name, origin, bar)
            dataset = load_registry().get("reader", name).function(unpacked)
            if dataset is None or not dataset.events:
                raise InputError(
                    f"{origin} holds no labelled recording of {database.title}. Check --from.",
                    kind="no_events",
                )
            today = datetime.date.today().isoformat()
            write_json({"from": origin, "checksum": checksum, "date": today}, unpacked / _RECORD)
            unpacked.rename(folder)
    except InputError as error:
        if error.kind != "no_space":  # a faulty archive is dropped, and a valid one is kept
            shutil.rmtree(downloads, ignore_errors=True)
        raise
    shutil.rmtree(downloads, ignore_errors=True)
    bar.say(f"Checksum of the archive: {checksum}. {database.note}".strip())


def _addresses(database: Database, source: str | Path | None) -> list[str]:
    """Return the addresses to try. If a `source` is given, the database's own are never used."""
    if source is None:
        return list(database.addresses)
    return [str(source)] if str(source).lower().startswith(("http://", "https://")) else []


def _obtain_archive(
    database: Database, source: str | Path | None, downloads: Path, bar: Progress
) -> tuple[Path, str, str]:
    """Find or download the archive. Return its path, its origin and its checksum."""
    addresses = _addresses(database, source)
    if source is not None and not addresses:
        if not Path(source).is_file():
            raise InputError(
                f"--from {source}: no such file. Give a zip archive, or an http or https address.",
                kind="not_found",
            )
        try:
            return Path(source), str(source), _verify_checksum(database, Path(source))
        except Unavailable as fault:
            raise InputError(
                f"{fault}. Download it again.", kind="download", place=source
            ) from None
    failures = []
    for address in addresses:
        bar.say(f"Downloading {address}")
        archive = None
        try:
            archive = download(address, downloads, bar)
            return archive, address, _verify_checksum(database, archive)
        except Unavailable as fault:
            if archive:
                archive.unlink()
            failures.append(f"{address}: {fault}.")
            bar.say(f"That failed: {fault}.")
    again = "Run this again to go on where it was cut" if any(downloads.iterdir()) else "Try again"
    raise InputError(
        f"The download failed. {' '.join(failures)} {again}, or give --from a mirror, or an archive "
        "that you have downloaded in a browser.",
        kind="download",
    )


def _is_web_page(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def _verify_checksum(database: Database, archive: Path) -> str:
    """Return the archive's checksum. Raise Unavailable if it differs from the known one."""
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
    database: Database, source: str | Path | None, file: Path, bar: Progress
) -> None:
    """Fetch a table of patients that is published beside the archive. A failure is only reported."""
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
        bar.say(f"Downloading {urljoin(address, file.name)}")
        try:
            with scratch_folder(".partial-", file.parent) as scratch:
                table = download(urljoin(address, file.name), scratch, bar)
                if _is_web_page(table) or not re.search(rb"(?m)^\d", table.read_bytes()):
                    raise Unavailable("it gave no table of patients")
                table.rename(file)
            return
        except Unavailable as fault:
            bar.say(f"That failed: {fault}.")
    home = f" from {urljoin(database.addresses[0], file.name)}" if database.addresses else ""
    bar.say(
        f"{file.name} is missing, and some studies need it. Download it in a browser{home}, and put it "
        f"into {file.parent}."
    )


def _unpack(archive: Path, folder: Path, origin: str, bar: Progress) -> None:
    """Refuse the whole archive if a member would lie outside `folder`, is a link, or does not fit."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = opened.infolist()
            for member in members:
                path = PureWindowsPath(member.filename)
                if path.anchor or ".." in path.parts or stat.S_ISLNK(member.external_attr >> 16):
                    raise InputError(
                        f"{origin} is unsafe: '{member.filename}' leads outside its folder. Nothing was "
                        "unpacked. Use another source.",
                        kind="unsafe_archive",
                    )
            size, free = (
                sum(one.file_size for one in members),
                shutil.disk_usage(folder.parent).free,
            )
            if size > free:
                raise InputError(
                    f"Unpacked, it takes {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. The "
                    "archive is kept. Free some space and run this again, or give --to another folder "
                    f"and --from {archive}",
                    kind="no_space",
                )
            folder.mkdir()
            with bar.step("Unpacking", size) as advance:
                for member in members:
                    opened.extract(member, folder)
                    advance(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{origin} cannot be unpacked ({error}). Download it again.", kind="download"
        ) from None
