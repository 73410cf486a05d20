import gzip
import io
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from feeds.sources.locate import locate
from rates.errors import DataError

TICKS = b"time,symbol,price\n2024-03-05T14:30:00Z,SR3Z2024,95.5\n"


def contents(spec, scratch):
    return {
        source.name.removeprefix(f"{scratch}/"): b"".join(chunk for chunk, _ in source.chunks())
        for source in locate(spec, scratch)
    }


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_folders_and_globs(tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    for name in ("a[1].csv", "deep/b.csv", "README.txt", ".c.csv", "manifest.json", "~$d.xlsx"):
        (tmp_path / "in" / name).write_bytes(TICKS)
    assert list(contents(tmp_path / "in", tmp_path)) == ["in/a[1].csv", "in/deep/b.csv"]
    assert list(contents(f"{tmp_path}/in/**/b.*", tmp_path)) == ["in/deep/b.csv"]
    assert list(contents(tmp_path / "in/a[1].csv", tmp_path)) == ["in/a[1].csv"]
    with pytest.raises(DataError, match="There is no file"):
        locate(f"{tmp_path}/*.parquet", tmp_path)


def test_archives(tmp_path):
    members = {"a.csv": TICKS, "b.csv.gz": gzip.compress(TICKS), "metadata.json": "{}"}
    (tmp_path / "in.zip").write_bytes(zipped(members))
    with tarfile.open(tmp_path / "in.tgz", "w:gz") as archive:
        archive.add(tmp_path / "in.zip", "in.zip")
    assert contents(tmp_path / "in.tgz", tmp_path) == {
        "in.tgz/in.zip/a.csv": TICKS,
        "in.tgz/in.zip/b.csv.gz": TICKS,
    }


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_damaged_and_swollen_files_are_refused(tmp_path, pack):
    path = tmp_path / "in"
    path.write_bytes(pack(TICKS)[:-12])
    with pytest.raises(DataError, match="damaged or cut short"):
        contents(path, tmp_path)
    path.write_bytes(pack(b"\n" * (65 << 20)))
    with pytest.raises(DataError, match="expands past the limit"):
        locate(path, tmp_path)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = gzip.compress(TICKS)
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", str(len(body) + 9 * (self.path == "/short")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_download_is_named_without_its_query(site, tmp_path):
    assert contents(f"{site}/a.csv?key=secret", tmp_path) == {f"{site}/a.csv": TICKS}


@pytest.mark.parametrize(("path", "message"), [("gone", "404"), ("short", "cut short")])
def test_a_failed_download(site, tmp_path, path, message):
    with pytest.raises(DataError, match=message):
        locate(f"{site}/{path}", tmp_path)
