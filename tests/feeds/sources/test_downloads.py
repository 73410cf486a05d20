"""Downloads from a server on loopback that answers with given bytes."""

import gzip
import socket
import threading
import zlib

import pytest

from feeds.sources.locate import locate
from rates.errors import DataError

TICKS = b"time,symbol,price\n2024-03-05T14:30:00Z,SR3Z2024,96.505\n"
CUT = TICKS[:-5]


def reply(body=b"", *headers, status="200 OK", sized=True):
    length = [f"Content-Length: {len(body)}"] * sized
    return "\r\n".join([f"HTTP/1.1 {status}", *length, *headers, "", ""]).encode() + body


@pytest.fixture
def download(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")

    def serve(server, replies):
        for each in replies:
            with server.accept()[0] as line:
                line.recv(65536)
                line.sendall(each)

    def run(*replies):
        with socket.create_server(("127.0.0.1", 0)) as server:
            threading.Thread(target=serve, args=(server, replies), daemon=True).start()
            (source,) = locate(f"http://127.0.0.1:{server.getsockname()[1]}/a?key=s3cret", tmp_path)
        return b"".join(chunk for chunk, _ in source.chunks())

    return run


@pytest.mark.parametrize(
    "replies",
    [
        [reply(TICKS, sized=False)],
        [reply(gzip.compress(TICKS), sized=False)],
        [reply(zlib.compress(TICKS), "Content-Encoding: deflate")],
        [reply(gzip.compress(gzip.compress(TICKS)), "Content-Encoding: gzip")],
        [reply(zlib.compress(TICKS, wbits=-15), "Content-Encoding: deflate")],
        [reply(gzip.compress(CUT) + gzip.compress(TICKS[-5:]), "Content-Encoding: gzip")],
        [reply(b"", "Location: /b", "Connection: close", status="308 Moved"), reply(TICKS)],
        [reply(b"", "Retry-After: 0", status="429 Busy"), reply(TICKS)],
    ],
)
def test_a_whole_file_is_taken(download, replies):
    assert download(*replies) == TICKS


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (reply(CUT, sized=False), "cut short"),
        (reply(TICKS)[:-5], "cut short"),
        (reply(gzip.compress(TICKS)[:-12], sized=False), "cut short"),
        (
            reply(b"%x\r\n%s\r\n" % (len(CUT), CUT), "Transfer-Encoding: chunked", sized=False),
            "cut short",
        ),
        (reply(gzip.compress(TICKS)[:-12], "Content-Encoding: gzip"), "cut short"),
        (reply(zlib.compress(TICKS)[:-6], "Content-Encoding: deflate"), "cut short"),
        (reply(CUT, "Content-Range: bytes 0-49/55", status="206 Partial"), "only a part"),
        (reply(TICKS, "Content-Encoding: compress"), "encoding"),
        (reply(b"", "Retry-After: 3600", status="503 Busy"), "503"),
        (b"nonsense\r\n", "Cannot download"),
    ],
    ids=range(10),
)
def test_anything_less_is_refused(download, answer, message):
    with pytest.raises(DataError, match=message) as caught:
        download(answer)
    assert "s3cret" not in str(caught.value)
