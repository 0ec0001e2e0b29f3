"""Every test gives --from or replaces the addresses: none may reach a real one."""

import dataclasses
import email.utils
import errno
import gzip
import hashlib
import http.server
import io
import json
import shutil
import threading
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import harness
from harness import InputError
from harness.data.fetch import download
from harness.data.fetch.databases import DATABASES
from support import NO_CLASSIFIERS, refused, wav, write


@pytest.fixture(autouse=True)
def _no_real_address(monkeypatch, tmp_path):
    monkeypatch.setenv("HARNESS_DATABASES", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_WAIT_SECONDS", (0, 0))
    for name, database in DATABASES.items():
        monkeypatch.setitem(DATABASES, name, dataclasses.replace(database, addresses=()))


def archive(**more):
    labels = {
        "record_annotation": "CAS",
        "event_annotation": [{"start": 0, "end": 900, "type": "Wheeze"}],
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        packed.write(wav("a.wav"), "SPRSound-main/train2022_wav/1_4_0_p1_1.wav")
        packed.writestr("SPRSound-main/train2022_json/1_4_0_p1_1.json", json.dumps(labels))
        for name, text in more.items():
            packed.writestr(name, text)
    return stream.getvalue()


@pytest.fixture
def served():
    """A function from a file's content to its address on loopback. Its `asked` has each request's
    headers. `faults` are statuses, or numbers of bytes after which a reply is cut, for the first requests.
    Its `headers` go into every reply, and `compresses` says which replies are sent as gzip.
    """
    files = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            serve.asked.append({"path": self.path, **self.headers})
            content, status, stated, tag, faults = files.get(self.path, (b"", 404, None, None, []))
            fault = faults.pop(0) if faults else None
            if "python" in self.headers["User-Agent"].lower():
                status = 403
            if isinstance(fault, http.HTTPStatus):
                status, fault = fault, None
            first = int(self.headers.get("Range", "bytes=0-")[6:-1])
            is_compressed = "ranges" in serve.compresses or (
                "wholes" in serve.compresses and not first
            )
            content = gzip.compress(content, mtime=0) if is_compressed else content
            if first and tag and status == 200 and self.headers.get("If-Range") == tag:
                self.send_response(206)
                self.send_header(
                    "Content-Range", f"bytes {first}-{len(content) - 1}/{len(content)}"
                )
                content = content[first:]
            else:
                self.send_response(status)
            if tag:
                self.send_header("ETag", tag)
            for name, value in serve.headers:
                self.send_header(name, value)
            if is_compressed:
                self.send_header("Content-Encoding", "gzip")
            self.send_header("Content-Length", str(stated or len(content)))
            self.end_headers()
            self.wfile.write(content[:fault])

        def log_message(self, *_):
            pass

    def serve(content, status=200, stated=None, tag=None, faults=(), name=None):
        path = f"/files/{name or f'{len(files)}.zip'}"
        files[path] = content, status, stated, tag, list(faults)
        return f"http://127.0.0.1:{server.server_port}{path}"

    serve.asked, serve.headers, serve.compresses = [], [], ()
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield serve
        server.shutdown()


def known_as(monkeypatch, name, content, **fields):
    checksum = f"md5:{hashlib.md5(content).hexdigest()}"
    monkeypatch.setitem(
        DATABASES, name, dataclasses.replace(DATABASES[name], checksum=checksum, **fields)
    )


def recorded_checksum(folder):
    return json.loads((folder / ".harness-fetched.json").read_text())["checksum"].partition(":")[2]


def test_a_fetched_database_goes_by_its_name_but_a_folder_comes_first(cli, served):
    assert "run: harness fetch sprsound" in cli("run", *NO_CLASSIFIERS, "sprsound").err
    done = cli("fetch", "sprsound", "--from", served(content := archive()))
    assert done.status == 0
    for text in ("700 MB", "Zhang et al.", "CC BY 4.0", hashlib.sha256(content).hexdigest()):
        assert text in done.err
    assert (harness.load("sprsound").labels, list(harness.load("sprsound").skipped)) == (
        ["wheeze"],
        [],
    )
    assert "already" in cli("fetch", "sprsound", "--from", served(b"", 500)).err
    wav("sprsound/normal/a.wav"), wav("sprsound/other/a.wav")
    assert harness.load("sprsound").labels == ["normal", "other"]


def test_an_archive_at_hand_goes_where_it_is_told():
    Path("a.zip").write_bytes(archive())
    assert harness.fetch("SPRSound", source="a.zip", to="disk") == Path("disk/sprsound").absolute()
    assert (len(harness.load("sprsound")), Path("a.zip").exists()) == (1, True)
    write("mine/sprsound/notes.txt", "x")
    with refused("output_in_use", match="was not fetched by the harness"):
        harness.fetch("sprsound", source="a.zip", to="mine")


def test_an_error_a_web_page_or_a_wrong_checksum_moves_on_to_the_next_address(served, monkeypatch):
    content = archive()
    bad = served(b"", 503), served(b"<html>Sign in"), served(archive(other="release"))
    known_as(monkeypatch, "sprsound", content, addresses=bad)
    with refused("download", match=r"answered 503.*a web page.*has the checksum"):
        harness.fetch("sprsound")
    known_as(monkeypatch, "sprsound", content, addresses=(*bad, served(content)))
    assert recorded_checksum(harness.fetch("sprsound")) == hashlib.md5(content).hexdigest()
    assert all(one["User-Agent"].startswith("lungsound-harness/") for one in served.asked)


@pytest.mark.parametrize("tag", ['"v1"', None])
def test_a_cut_download_goes_on_or_starts_again_as_the_server_allows(served, tag):
    content = archive()
    faults = [http.HTTPStatus(503), 1000, 2000, 3000, 4000]
    folder = harness.fetch("sprsound", source=served(content, tag=tag, faults=faults))
    assert recorded_checksum(folder) == hashlib.sha256(content).hexdigest()
    starts = (1000, 3000, 6000, 10000) if tag else (1000, 2000, 3000, 4000)
    assert [one.get("Range") for one in served.asked] == [
        None,
        None,
        *(f"bytes={n}-" for n in starts),
    ]


@pytest.mark.parametrize("has_changed", [False, True])
def test_a_later_call_resumes_only_the_same_file(served, has_changed):
    content = archive()
    address = served(content, tag='"v1"', faults=[5000, 0, 0], name="a.zip")
    with refused("download", match="Run this again to go on"):
        harness.fetch("sprsound", source=address)
    assert not Path("data/sprsound").exists()
    if has_changed:
        served(content := archive(**{"a.txt": "new"}), tag='"v2"', name="a.zip")
    folder = harness.fetch("sprsound", source=address)
    assert served.asked[-1]["Range"] == "bytes=5000-"
    assert recorded_checksum(folder) == hashlib.sha256(content).hexdigest()
    assert sorted(path.name for path in Path("data").iterdir()) == ["sprsound", "sprsound.json"]


def test_icbhis_tables_come_from_beside_its_archive_or_are_named(served, monkeypatch, cli):
    stem = "101_1b1_Al_sc_Meditron"
    with zipfile.ZipFile("icbhi.zip", "w") as packed:
        packed.write(wav("a.wav"), f"ICBHI_final_database/{stem}.wav")
        packed.writestr(f"ICBHI_final_database/{stem}.txt", "0 1 0 0\n1 2 0 1")
    known_as(monkeypatch, "icbhi", content := Path("icbhi.zip").read_bytes())
    diagnosis, split = "ICBHI_Challenge_diagnosis.txt", "ICBHI_challenge_train_test.txt"
    served(b"<html>Not found\n404", name=diagnosis)
    done = cli("fetch", "icbhi", "--from", served(content))
    assert (done.status, done.err.count("is missing")) == (0, 2)
    assert f"{diagnosis} is missing" in cli("run", "icbhi", "--study", "diagnosis").err
    assert f"{split} is missing" in cli("run", "icbhi", "--validation", "official").err

    served(b"101\tURTI\n", name=diagnosis)
    assert cli("fetch", "icbhi").err.count("is missing") == 1
    write(split, f"{stem}\ttest\n")
    served.asked.clear()
    assert "is missing" not in cli("fetch", "icbhi", "--from", "icbhi.zip").err
    event = harness.load("icbhi").events[0]
    assert (event.labels, event.metadata["split"], served.asked) == (
        {"diagnosis": "URTI"},
        "test",
        [],
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda serve: serve(b"", 404), "download failed.*404"),
        (lambda serve: serve(archive()[:9000], stated=99999), "download failed|no whole zip"),
        (lambda serve: serve(archive()[:9000]), "no whole zip"),
        (lambda serve: serve(b"<!DOCTYPE html><p>Sign in"), "a web page"),
        (lambda serve: serve(archive(**{"../../escaped": "x"})), "leads outside"),
        (lambda serve: serve(archive(**{"/escaped": "x"})), "leads outside"),
        (lambda serve: serve(archive().replace(b"RIFF", b"FFIR")), "cannot be unpacked"),
        (lambda serve: serve(archive().replace(b"p1_1", b"else")), "no labelled recording"),
        (lambda serve: serve(archive()).replace("http:", "https:"), "download failed"),
    ],
)
def test_a_bad_download_leaves_nothing(served, fault, message):
    with pytest.raises(InputError, match=message):
        harness.fetch("sprsound", source=fault(served))
    assert (list(Path("data").iterdir()), list(Path().rglob("escaped"))) == ([], [])


@pytest.mark.parametrize("compresses", [("wholes",), ("wholes", "ranges")])
def test_a_cut_gzip_reply_resumes(served, compresses):
    content, served.compresses = archive(), compresses
    folder = harness.fetch("sprsound", source=served(content, tag='"v1"', faults=[5000]))
    assert recorded_checksum(folder) == hashlib.sha256(content).hexdigest()
    assert all("Range" in one for one in served.asked[1:])


def test_a_repeated_content_length_counts_once_and_two_lengths_are_refused(served):
    served.headers = [("Content-Length", "7")]
    with refused("download", match="Content-Length"):
        harness.fetch("sprsound", source=served(content := archive()))
    served.headers = [("Content-Length", str(len(content)))]
    assert harness.fetch("sprsound", source=served(content)).is_dir()


@pytest.mark.parametrize(
    ("value", "expected"), [("7", 7), ("date", 60), ("soon", 0), ("9000", None)]
)
def test_retry_after_is_obeyed_or_reported(served, monkeypatch, value, expected):
    waits = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=waits.append))
    value = value.replace("date", email.utils.formatdate(time.time() + 60, usegmt=True))
    served.headers = [("Retry-After", value)]
    address = served(archive(), faults=[http.HTTPStatus(429)])
    if expected is None:
        with refused("download", match="a wait of 150 minutes"):
            harness.fetch("sprsound", source=address)
    else:
        harness.fetch("sprsound", source=address)
        assert waits == [pytest.approx(expected, rel=0.5)]


@pytest.mark.parametrize("is_foreseen", [True, False])
def test_an_archive_that_does_not_fit_is_not_downloaded_again(served, monkeypatch, is_foreseen):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left")

    address = served(archive())
    with monkeypatch.context() as patch, pytest.raises((InputError, OSError), match="space"):
        if is_foreseen:
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10))
        else:
            patch.setattr(zipfile.ZipFile, "extract", full)
        harness.fetch("sprsound", source=address)
    assert harness.fetch("sprsound", source=address).is_dir()
    assert (len(served.asked), len(list(Path("data").iterdir()))) == (1, 2)
