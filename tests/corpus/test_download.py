import hashlib
import io
import tarfile
import threading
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


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests += 1
            if self.path not in FILES:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Length", str(len(FILES[self.path])))
            self.end_headers()
            self.wfile.write(FILES[self.path][: served.limit])

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.url, served.limit, served.requests = f"http://127.0.0.1:{served.server_port}", None, 0
        threading.Thread(target=served.serve_forever, args=[0.01]).start()
        yield served
        served.shutdown()


def test_a_broken_download_leaves_nothing_and_a_good_one_is_not_repeated(server, asrtk, tmp_path):
    command = ("download", f"{server.url}/c.tar.gz", tmp_path / "out")
    server.limit = 20
    with pytest.raises(UserError, match="--corpus"):
        asrtk(*command)
    assert not list(tmp_path.iterdir())
    server.limit = None
    asrtk(*command)
    asrtk(*command)
    assert ((tmp_path / "out/c/text").read_text(), server.requests) == ("hello", 2)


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
