"""Fetching an encoder, from a stand-in for the Hub on loopback."""

import hashlib
import logging
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import huggingface_hub
import pytest
import torch
from huggingface_hub import constants
from small_encoder import save_w2v_bert

from asrtk.errors import UserError
from asrtk.models.download import fetch
from asrtk.models.hub import open_checkpoint

NAME, REVISION, WEIGHTS = "our/encoder", "a" * 40, "model.safetensors"


class Hub(BaseHTTPRequestHandler):
    """Serves `files`. `faults` has, by method and file, the statuses to answer with first, or where to break off."""

    def do_HEAD(self):
        *_, revision, name = self.path.split("/")
        self.server.asked.append((self.command, name))
        faults, content = self.server.faults.get((self.command, name), []), self.server.files.get(name)
        if faults and isinstance(faults[0], tuple):
            return self.refuse(*faults.pop(0))
        if revision not in ("main", REVISION):
            return self.refuse(404, "RevisionNotFound")
        if content is None:
            return self.refuse(404, "EntryNotFound")
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        digest = hashlib.sha256 if len(content) > 10_000 else hashlib.sha1
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        self.send_header("ETag", f'"{digest(content).hexdigest()}"')
        self.send_header("X-Repo-Commit", REVISION)
        self.end_headers()
        if self.command == "GET":
            self.server.sent.append((name, start))
            with suppress(ConnectionError):
                self.wfile.write(content[start:])
        return None

    do_GET = do_HEAD

    def refuse(self, status, code):
        self.send_response(status)
        self.send_header("X-Error-Code", code)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        server.model = save_w2v_bert(tmp_path / "source")
        server.files = {path.name: path.read_bytes() for path in (tmp_path / "source").iterdir()}
        server.faults, server.asked, server.sent = {}, [], []
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(constants, "ENDPOINT", address)
        monkeypatch.setattr(
            constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/resolve/{revision}/{filename}"
        )
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(constants, "DOWNLOAD_CHUNK_SIZE", 100_000)
        monkeypatch.setattr("time.sleep", lambda _: None)
        yield server
        server.shutdown()


def stop_halfway(monkeypatch, download):
    """As by Ctrl-C, once two chunks are written."""
    calls = []

    def update(*_):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(huggingface_hub.utils.tqdm, "update", update)
        download()


def test_the_hubs_client_starts_a_stopped_download_again(hub, monkeypatch):
    """If this fails, the client resumes by itself, and `_fill_cache` can go."""
    stop_halfway(monkeypatch, lambda: huggingface_hub.hf_hub_download(NAME, WEIGHTS))
    huggingface_hub.hf_hub_download(NAME, WEIGHTS)
    assert hub.sent == [(WEIGHTS, 0), (WEIGHTS, 0)]


def test_a_download_says_its_size_resumes_and_lies_once_in_the_hubs_own_cache(hub, tmp_path, monkeypatch, caplog):
    stop_halfway(monkeypatch, lambda: fetch(NAME, REVISION))
    with caplog.at_level(logging.INFO):
        folder = fetch(NAME, REVISION)
    assert (folder / WEIGHTS).read_bytes() == hub.files[WEIGHTS] and "our/encoder, 1 MB" in caplog.text
    assert fetch(NAME, REVISION) == folder and folder.is_relative_to(tmp_path / "cache")
    assert huggingface_hub.hf_hub_download(NAME, WEIGHTS) == str(folder / WEIGHTS)
    assert hub.sent == [(WEIGHTS, 0), (WEIGHTS, 200_000)] and not [*tmp_path.rglob("*.partial")]


def test_a_damaged_download_is_not_kept(hub, tmp_path, monkeypatch):
    stop_halfway(monkeypatch, lambda: fetch(NAME, REVISION))
    next(tmp_path.rglob("*.partial/weights")).write_bytes(bytes(1000))
    with pytest.raises(OSError, match="damaged"):
        fetch(NAME, REVISION)
    assert (fetch(NAME, REVISION) / WEIGHTS).read_bytes() == hub.files[WEIGHTS]


@pytest.mark.parametrize("request_", [("HEAD", "config.json"), ("HEAD", WEIGHTS), ("GET", WEIGHTS)])
def test_one_503_does_no_harm(hub, request_):
    hub.faults[request_] = [(503, "")]
    assert open_checkpoint(NAME).load() and not hub.faults[request_]


def test_a_refusal_is_explained(hub):
    with pytest.raises(UserError, match="Revision Not Found"):
        open_checkpoint(f"{NAME}@v9")
    hub.faults["HEAD", "config.json"] = [(401, "GatedRepo")]
    with pytest.raises(UserError, match="gated repo"):
        open_checkpoint(NAME)


@pytest.mark.parametrize("form", ["bin", "shards"])
def test_weights_in_another_form_are_fetched_once_and_nothing_else_is_asked_for(hub, tmp_path, form):
    if form == "bin":
        (tmp_path / form).mkdir()
        torch.save(hub.model.state_dict(), tmp_path / form / "pytorch_model.bin")
    else:
        hub.model.save_pretrained(tmp_path / form, max_shard_size=400_000)
    del hub.files[WEIGHTS]
    hub.files |= {path.name: path.read_bytes() for path in (tmp_path / form).iterdir()}
    torch.testing.assert_close(open_checkpoint(NAME).load().state_dict(), hub.model.state_dict())
    assert sorted(name for name, _ in hub.sent) == sorted(hub.files)
    assert all(name in hub.files for method, name in hub.asked if method == "GET")
