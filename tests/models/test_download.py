"""Fetching an encoder's weights, from a server on loopback."""

import hashlib
import logging
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest

from asrtk.models.download import fetch

CONTENT = np.random.default_rng(0).bytes(2_000_000)
REVISION = "a" * 40


@pytest.fixture
def starts(tmp_path, monkeypatch):
    """The first byte of each download."""
    asked = []

    class Hub(BaseHTTPRequestHandler):
        def do_HEAD(self):
            start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
            self.send_response(206 if start else 200)
            self.send_header("Content-Length", str(len(CONTENT) - start))
            self.send_header("ETag", f'"{hashlib.sha256(CONTENT).hexdigest()}"')
            self.send_header("X-Repo-Commit", REVISION)
            self.end_headers()
            return start

        def do_GET(self):
            asked.append(start := self.do_HEAD())
            self.wfile.write(CONTENT[start:])

    (tmp_path / "config.json").write_text("{}")
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(huggingface_hub, "hf_hub_url", lambda *_, **__: f"http://127.0.0.1:{server.server_port}/w")
        monkeypatch.setattr(huggingface_hub, "hf_hub_download", lambda *_, **__: tmp_path / "config.json")
        monkeypatch.setattr(huggingface_hub, "cached_assets_path", lambda *_: tmp_path / "assets")
        (tmp_path / "assets").mkdir()
        yield asked
        server.shutdown()


def test_a_download_says_its_size_resumes_and_is_made_once(starts, tmp_path, caplog):
    (tmp_path / "assets/model.safetensors.partial").write_bytes(CONTENT[:700_000])
    with caplog.at_level(logging.INFO):
        folders = [fetch("our/encoder", REVISION) for _ in range(2)]
    assert Path(folders[1], "model.safetensors").read_bytes() == CONTENT
    assert starts == [700_000] and "our/encoder, 2 MB" in caplog.text


def test_a_damaged_download_is_not_kept(starts, tmp_path):
    (tmp_path / "assets/model.safetensors.partial").write_bytes(bytes(1000))
    with pytest.raises(OSError, match="damaged"):
        fetch("our/encoder", REVISION)
    assert Path(fetch("our/encoder", REVISION), "model.safetensors").read_bytes() == CONTENT
