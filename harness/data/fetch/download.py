"""Downloading one file. An interrupted download resumes, in this process or a later one."""

import contextlib
import hashlib
import importlib.metadata
import json
import re
import time
from pathlib import Path

import requests
import urllib3

from harness.parallel.progress import Progress
from harness.support.files import replacing

_TIMEOUT_SECONDS = 60
# The waits between tries. A try that gets further than those before starts them anew.
_WAIT_SECONDS = (1.0, 2.0, 4.0)
# A server that asks for a longer wait is given up.
_LONGEST_WAIT_SECONDS = 300
_TEMPORARY_STATUSES = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 2**20


class Unavailable(Exception):
    """The file could not be downloaded from an address. The message says why."""


class _TemporaryFailure(Unavailable):
    """A failure that a retry may fix. `wait` is the delay in seconds that the server asked for."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait


class _PartialFile:
    """The bytes received so far. They keep their content encoding, since HTTP ranges refer to it."""

    def __init__(self, file: Path) -> None:
        self.path, self._record = file.with_suffix(".part"), file.with_suffix(".json")
        # The ETag or date by which the server can tell whether this part still fits.
        self.validator = self.encoding = ""
        with contextlib.suppress(OSError, ValueError):
            self.validator, self.encoding = json.loads(self._record.read_bytes())

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def save_headers(self, validator: str, encoding: str) -> None:
        self.validator, self.encoding = validator, encoding
        self._record.write_text(json.dumps([validator, encoding]), encoding="utf-8")

    def decode(self) -> None:
        """Decompress the bytes received so far, if they have a content encoding."""
        if not self.encoding:
            return
        headers = {"Content-Encoding": self.encoding}
        try:
            with (
                replacing(self.path) as scratch,
                self.path.open("rb") as encoded,
                scratch.open("wb") as decoded,
            ):
                reply = urllib3.HTTPResponse(encoded, headers, preload_content=False)
                decoded.writelines(reply.stream(_CHUNK_BYTES))
        except urllib3.exceptions.DecodeError:
            self.discard()
            raise _TemporaryFailure("its compressed reply was damaged") from None
        self.save_headers(self.validator, "")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._record.unlink(missing_ok=True)
        self.validator = self.encoding = ""


def download(address: str, folder: Path, bar: Progress) -> Path:
    """Return the file at `address`, downloading it into `folder` unless it is there already.

    After Unavailable, a part that can be resumed stays in the folder.
    """
    file = folder / f"{hashlib.sha256(address.encode()).hexdigest()[:16]}.download"
    part = _PartialFile(file)
    waits, furthest = list(_WAIT_SECONDS), part.size
    while not file.exists():
        try:
            _request(address, part, bar)
            part.decode()
            part.path.rename(file)
            part.discard()
        except Unavailable as fault:
            if part.size > furthest:
                waits, furthest = list(_WAIT_SECONDS), part.size
            if not isinstance(fault, _TemporaryFailure) or not waits:
                if not part.validator:
                    part.discard()
                raise
            wait = max(waits.pop(0), fault.wait)
            bar.say(f"Trying again in {wait:.0f} s, since {fault}.")
            time.sleep(wait)
    return file


def _request(address: str, part: _PartialFile, bar: Progress) -> None:
    headers = {
        # Some repositories refuse the library's own name.
        "User-Agent": f"lungsound-harness/{importlib.metadata.version('lungsound-harness')}",
        "Accept-Encoding": "identity",
    }
    if part.size:
        headers["Range"] = f"bytes={part.size}-"
        if part.validator:
            headers["If-Range"] = part.validator
    try:
        with requests.get(address, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
            _receive(reply, part, bar)
    except requests.exceptions.SSLError as error:
        raise Unavailable(f"no secure connection could be made ({_cause(error)})") from None
    except (requests.ConnectionError, requests.Timeout) as error:
        raise _TemporaryFailure(f"there was no answer ({_cause(error)})") from None
    except requests.RequestException as error:
        raise Unavailable(str(error)) from None
    except urllib3.exceptions.HTTPError:
        raise _TemporaryFailure(f"it was cut after {part.size / 1e6:,.1f} MB") from None


def _cause(error: BaseException) -> BaseException:
    """Return the innermost error, which has the system's own words."""
    inner = error.__cause__ or error.__context__
    return _cause(inner) if inner else error


def _receive(reply: requests.Response, part: _PartialFile, bar: Progress) -> None:
    if reply.status_code not in (200, 206, 416):
        raise _status_error(reply)
    encoding = reply.headers.get("Content-Encoding", "").lower().replace("identity", "")
    span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", reply.headers.get("Content-Range", "").lower())
    if reply.status_code == 200:
        part.path.write_bytes(b"")
        part.save_headers(_validator(reply), encoding)
    elif reply.status_code == 206 and part.encoding and not encoding:
        part.decode()
        raise _TemporaryFailure("the server resumes without compression")
    elif not (
        span
        and (int(span[1]), encoding) == (part.size, part.encoding)
        and _validator(reply) in ("", part.validator)
    ):
        part.discard()
        raise _TemporaryFailure("the server would not resume where it was cut")
    length = reply.raw.length_remaining or 0
    title = "Downloading" if length > _CHUNK_BYTES else ""
    with part.path.open("ab") as stream, bar.step(title, length) as advance:
        # Unlike `read`, this hands over all that came before a cut.
        while chunk := reply.raw.read1(_CHUNK_BYTES, decode_content=False):
            stream.write(chunk)
            advance(len(chunk))
    if span and span[2] != "*" and part.size < int(span[2]):
        raise _TemporaryFailure(f"it was cut after {part.size / 1e6:,.1f} MB")


def _status_error(reply: requests.Response) -> Unavailable:
    """Return the error for a reply's status, with any wait that its Retry-After asks for."""
    message = f"the server answered {reply.status_code} {reply.reason}"
    if reply.status_code not in _TEMPORARY_STATUSES:
        return Unavailable(message)
    wait = 0.0
    with contextlib.suppress(urllib3.exceptions.InvalidHeader):
        wait = urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    if wait > _LONGEST_WAIT_SECONDS:
        return Unavailable(f"{message}, and asks for a wait of {wait / 60:,.0f} minutes or more")
    return _TemporaryFailure(message, wait)


def _validator(reply: requests.Response) -> str:
    """Return the value for If-Range. A weak ETag will not do, since it does not promise the same bytes."""
    if reply.headers.get("Accept-Ranges") == "none":
        return ""
    tag = reply.headers.get("ETag", "")
    return str(tag if tag.startswith('"') else reply.headers.get("Last-Modified", ""))
