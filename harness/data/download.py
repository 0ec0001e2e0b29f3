"""Downloading one file. A download that is cut goes on where it stopped, in this run or a later one."""

import hashlib
import importlib.metadata
import re
import time
from pathlib import Path

import requests
import urllib3

from harness.parallel.progress import Progress

_TIMEOUT_SECONDS = 60
# The waits between tries. A try that gets further than those before starts them anew.
_WAIT_SECONDS = (1.0, 2.0, 4.0)
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 2**20


class Unavailable(Exception):
    """An address did not give the file. The message says why."""


class _Passing(Unavailable):
    """Another try may succeed."""


def download(address: str, folder: Path, shown: Progress) -> Path:
    """The file at `address`, in `folder`. After Unavailable, a part that can be resumed stays there."""
    file = folder / hashlib.sha256(address.encode()).hexdigest()[:16]
    waits, furthest = list(_WAIT_SECONDS), _size(file)
    while True:
        try:
            _try(address, file, shown)
            _version_of(file).unlink(missing_ok=True)
            return file
        except Unavailable as fault:
            if _size(file) > furthest:
                waits, furthest = list(_WAIT_SECONDS), _size(file)
            if not isinstance(fault, _Passing) or not waits:
                if not _version_of(file).exists():
                    file.unlink(missing_ok=True)
                raise
            shown.say(f"Trying again, since {fault}.")
            time.sleep(waits.pop(0))


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


def _version_of(file: Path) -> Path:
    """The file that has the server's ETag or date, by which it tells whether a part still fits."""
    return file.with_suffix(".version")


def _try(address: str, file: Path, shown: Progress) -> None:
    headers = {
        # Some repositories refuse the library's own name.
        "User-Agent": f"lungsound-harness/{importlib.metadata.version('lungsound-harness')}",
        "Accept-Encoding": "identity",
    }
    if offset := _size(file):
        headers["Range"] = f"bytes={offset}-"
        if _version_of(file).exists():
            headers["If-Range"] = _version_of(file).read_text(encoding="latin-1")
    try:
        with requests.get(address, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
            _receive(reply, file, offset, shown)
    except requests.exceptions.SSLError as error:
        raise Unavailable(f"no secure connection could be made ({_cause(error)})") from None
    except (requests.ConnectionError, requests.Timeout) as error:
        raise _Passing(f"there was no answer ({_cause(error)})") from None
    except requests.RequestException as error:
        raise Unavailable(str(error)) from None
    except urllib3.exceptions.HTTPError:
        raise _Passing(f"it was cut after {_size(file) / 1e6:,.1f} MB") from None


def _cause(error: BaseException) -> BaseException:
    """The innermost error, which has the system's own words."""
    inner = error.__cause__ or error.__context__
    return _cause(inner) if inner else error


def _receive(reply: requests.Response, file: Path, offset: int, shown: Progress) -> None:
    span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", reply.headers.get("Content-Range", ""))
    is_part = reply.status_code == 206
    if reply.status_code == 416 or (is_part and not (span and int(span[1]) == offset)):
        file.unlink(missing_ok=True)
        raise _Passing("the server would not go on where it was cut")
    if reply.status_code not in (200, 206):
        fault = _Passing if reply.status_code in _PASSING_STATUSES else Unavailable
        raise fault(f"the server answered {reply.status_code} {reply.reason}")
    if not is_part:
        file.write_bytes(b"")
        _keep_version(reply, file)
    length = int(reply.headers.get("Content-Length") or 0)
    title = "Downloading" if length > _CHUNK_BYTES else ""
    with file.open("ab") as stream, shown.step(title, length) as advance:
        # Unlike `read`, this hands over all that came before a cut.
        while chunk := reply.raw.read1(_CHUNK_BYTES, decode_content=True):
            stream.write(chunk)
            advance(len(chunk))
    if span and span[2] != "*" and _size(file) < int(span[2]):
        raise _Passing(f"it was cut after {_size(file) / 1e6:,.1f} MB")


def _keep_version(reply: requests.Response, file: Path) -> None:
    tag = reply.headers.get("ETag", "")
    # A weak tag does not promise the same bytes.
    version = tag if tag.startswith('"') else reply.headers.get("Last-Modified", "")
    _version_of(file).unlink(missing_ok=True)
    if version and reply.headers.get("Accept-Ranges") != "none":
        _version_of(file).write_text(version, encoding="latin-1")
