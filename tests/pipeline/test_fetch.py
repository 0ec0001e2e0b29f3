"""Every test gives --from or replaces the addresses: none may reach a real one."""

import dataclasses
import hashlib
import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import pytest

import harness
from harness import InputError
from harness.data.databases import DATABASES
from support import wav, write


@pytest.fixture(autouse=True)
def _no_real_address(monkeypatch, tmp_path):
    monkeypatch.setenv("HARNESS_DATABASES", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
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
    """A function from a file's content to its address on loopback."""
    files = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            content, status, stated = files[self.path]
            self.send_response(status)
            self.send_header("Content-Length", str(stated or len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    def serve(content, status=200, stated=None):
        files[path := f"/{len(files)}.zip"] = content, status, stated
        return f"http://127.0.0.1:{server.server_port}{path}"

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield serve
        server.shutdown()


def test_a_fetched_database_goes_by_its_name_but_a_folder_comes_first(cli, served):
    assert "run: harness fetch sprsound" in cli("run", "sprsound").err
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
    with pytest.raises(InputError, match="was not fetched by the harness"):
        harness.fetch("sprsound", source="a.zip", to="mine")


def test_the_next_address_is_tried_and_a_known_checksum_is_required(served, monkeypatch):
    content = archive()
    addresses = served(b"", 503), served(content)
    for checksum in ("0" * 32, hashlib.md5(content).hexdigest()):
        known = dataclasses.replace(
            DATABASES["sprsound"], addresses=addresses, checksum=f"md5:{checksum}"
        )
        monkeypatch.setitem(DATABASES, "sprsound", known)
        if checksum.strip("0"):
            assert harness.fetch("sprsound").is_dir()
        else:
            with pytest.raises(InputError, match="has the checksum"):
                harness.fetch("sprsound")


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
