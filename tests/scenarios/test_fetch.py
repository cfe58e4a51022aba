"""Downloads from a server of the test's own, and zips."""

import hashlib
import io
import socket
import struct
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from scenarios.readers.fetch import fetch
from scenarios.readers.files import Files
from scenarios.readers.settings import Source
from sim.errors import InputError

BODY = b"".join(b"%d,%d\n" % (n, n * n) for n in range(200))
SHA256 = hashlib.sha256(BODY).hexdigest()
OK = b"HTTP/1.1 200 OK\r\nConnection: close\r\n"
WITH_LENGTH = OK + b"Content-Length: %d\r\n\r\n" % len(BODY)
CHUNKED = OK + b"Transfer-Encoding: chunked\r\n\r\n%x\r\n" % len(BODY)


class Replies(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.wfile.write(self.server.reply)
        if self.server.reset:
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("DRAWDOWN_CACHE", str(tmp_path))
    with HTTPServer(("127.0.0.1", 0), Replies) as server:
        server.asked, server.reply, server.reset = [], WITH_LENGTH + BODY, False
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def get(server, path="/flows.csv"):
    url = f"http://127.0.0.1:{server.server_port}{path}"
    return fetch(Source(file=url, unit="AF", sha256=SHA256), None)[0]


@pytest.mark.parametrize(
    ("reply", "reset", "words"),
    [
        (WITH_LENGTH + BODY[:100], False, f"after 100 of {len(BODY):,} bytes"),
        (WITH_LENGTH, False, f"after 0 of {len(BODY):,} bytes"),
        (WITH_LENGTH + BODY[:100], True, f"of {len(BODY):,} bytes"),
        (CHUNKED + BODY[:100], False, "after 100 bytes"),
    ],
    ids=["closed", "no body", "reset", "chunked"],
)
def test_a_download_cut_short_says_so_and_keeps_nothing(server, tmp_path, reply, reset, words):
    server.reply, server.reset = reply, reset
    with pytest.raises(InputError, match=f"was cut short .*{words}") as caught:
        get(server)
    assert "SHA-256" not in str(caught.value)
    assert not any(path.is_file() for path in tmp_path.rglob("*"))
    server.reply, server.reset = WITH_LENGTH + BODY, False
    assert get(server) == BODY


@pytest.mark.parametrize(
    ("head", "tail", "doubt"),
    [(WITH_LENGTH, b"", False), (CHUNKED, b"\r\n0\r\n\r\n", False), (OK + b"\r\n", b"", True)],
    ids=["length", "chunked", "neither"],
)
def test_a_wrong_checksum_is_certain_only_if_the_file_is_known_to_be_whole(
    server, head, tail, doubt
):
    server.reply = head + BODY[::-1] + tail
    with pytest.raises(InputError, match="SHA-256") as caught:
        get(server)
    assert ("may have been cut short" in str(caught.value)) == doubt
    server.reply = head + BODY + tail
    assert get(server) == BODY


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("/lake flows.csv", "/lake%20flows.csv"),
        ("/lake%20flows.csv", "/lake%20flows.csv"),
        ("/débit/río 1.csv", "/d%C3%A9bit/r%C3%ADo%201.csv"),
        ("/a%2Fb 50%.csv", "/a%2Fb%2050%25.csv"),
        ("/get?site=Río Frío&from=1990/1+2#top", "/get?site=R%C3%ADo%20Fr%C3%ADo&from=1990/1+2"),
        ("/" + "é" * 150, "/" + "%C3%A9" * 150),
    ],
    ids=["space", "encoded", "accent", "percent", "query", "long"],
)
def test_a_url_is_sent_as_a_browser_would_send_it_and_only_once(server, typed, sent):
    assert get(server, typed) == get(server, typed) == BODY
    assert server.asked == [sent]


def zipped(method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("río.csv"), BODY[:300], method)
    return bytearray(buffer.getvalue())


def unzip(folder, data):
    (folder / "f.zip").write_bytes(data)
    return fetch(Source(file="f.zip", unit="AF", member="río.csv"), Files(folder))[0]


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_a_damaged_zip_gives_the_true_contents_or_a_refusal_that_names_it(tmp_path, method):
    whole, rng = zipped(method), np.random.default_rng(0)
    for position in range(len(whole)):
        changed = whole.copy()
        changed[position] ^= int(rng.integers(1, 256))
        for data in (changed, whole[:position]):
            try:
                assert unzip(tmp_path, data) == BODY[:300]
            except InputError as error:
                assert str(error).startswith("f.zip") and "()" not in str(error)


def test_a_zip_that_is_cut_short_locked_or_no_zip_says_which(tmp_path):
    locked = zipped()
    locked[locked.index(b"PK\x01\x02") + 8] |= 1
    for data, words in [(zipped()[:-30], "is damaged"), (locked, "password"), (BODY, "not a zip")]:
        with pytest.raises(InputError, match=words):
            unzip(tmp_path, data)
