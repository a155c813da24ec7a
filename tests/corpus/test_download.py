import hashlib
import io
import random
import tarfile
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from asrtk.errors import UserError


def tar(files, compression):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def deb(files):
    members = {"debian-binary": b"2.0\n", "control.tar.xz": b"odd", "data.tar.xz": tar(files, "xz")}
    parts = (f"{name:48}{len(data):<10}`\n".encode() + data + b"\n" * (len(data) % 2) for name, data in members.items())
    return b"!<arch>\n" + b"".join(parts)


FILES = {"/c.tar.gz": tar({"c/text": b"hello"}, "gz"), "/pool/c_1_all.deb": deb({"./c/text": b"hello"})}
FILES["/big.tar"] = tar({"c/text": (BIG := random.Random(0).randbytes(500_000))}, "")


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests += 1
            if self.path not in FILES:
                self.send_error(404)
                return
            start = int(self.headers.get("Range", "bytes=0-")[6:-1]) * served.has_ranges
            self.send_response(served.statuses.pop() if served.statuses else 206 if start else 200)
            self.send_header("Content-Length", str(len(FILES[self.path]) - start))
            self.send_header("ETag", served.version)
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(FILES[self.path][start : served.limit and start + served.limit])
            served.starts.append(start)

    monkeypatch.setattr("asrtk.corpus.downloads.fetching._PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.url, served.limit, served.requests = f"http://127.0.0.1:{served.server_port}", None, 0
        served.has_ranges, served.statuses, served.version, served.starts = True, [], "1", []
        threading.Thread(target=served.serve_forever, args=[0.01]).start()
        yield served
        served.shutdown()


def test_a_broken_download_gives_no_corpus_and_a_good_one_is_not_repeated(server, asrtk, tmp_path):
    command = ("download", f"{server.url}/c.tar.gz", tmp_path / "out")
    server.limit, server.has_ranges = 20, False
    with pytest.raises(UserError, match="--corpus"):
        asrtk(*command)
    assert [path.name for path in tmp_path.iterdir()] == ["out.download.partial"]
    server.limit, server.requests, server.version = None, 0, "2"
    asrtk(*command)
    asrtk(*command)
    assert ((tmp_path / "out/c/text").read_text(), server.requests) == ("hello", 1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "out.download"]


def test_a_download_that_keeps_breaking_off_carries_on(server, asrtk, tmp_path):
    server.limit, server.statuses = 140_000, [503]
    asrtk("download", "--md5", hashlib.md5(FILES["/big.tar"]).hexdigest(), f"{server.url}/big.tar", tmp_path / "out")
    assert (tmp_path / "out/c/text").read_bytes() == BIG and len({*server.starts}) >= 4


def test_an_archive_that_may_change_is_checked_by_its_transcripts(server, asrtk, tmp_path):
    digest = hashlib.sha256(f"text {hashlib.sha256(b'hello').hexdigest()}\n".encode()).hexdigest()
    asrtk("download", "--holds", "c/t*", digest, f"{server.url}/c.tar.gz", tmp_path / "same")
    with pytest.raises(UserError, match="The corpus has changed"):
        asrtk("download", "--holds", "c/t*", digest, f"{server.url}/big.tar", tmp_path / "other")


def test_a_debian_package_comes_from_a_mirror_and_is_verified(server, asrtk, tmp_path, monkeypatch):
    monkeypatch.setenv("ASRTK_DEBIAN_MIRROR", server.url)
    with pytest.raises(UserError, match="SHA-256"):
        asrtk("download", "--sha256", "0" * 64, "pool/c_1_all.deb", tmp_path / "out")
    digest = hashlib.sha256(FILES["/pool/c_1_all.deb"]).hexdigest()
    asrtk("download", "--sha256", digest, "pool/c_1_all.deb", tmp_path / "out")
    assert (tmp_path / "out/c/text").read_text() == "hello"


def test_a_missing_address_is_named(server, asrtk, tmp_path):
    with pytest.raises(UserError, match="404"):
        asrtk("download", f"{server.url}/other", tmp_path / "out")


def test_unpacking_stays_in_its_directory_and_replaces_none(asrtk, tmp_path):
    (tmp_path / "bad.tgz").write_bytes(tar({"../../outside": b"x"}, "gz"))
    with pytest.raises(UserError, match="cannot be unpacked"):
        asrtk("download", tmp_path / "bad.tgz", tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.tgz"]
    with pytest.raises(UserError, match="Move it away"):
        asrtk("download", tmp_path / "bad.tgz", tmp_path)
