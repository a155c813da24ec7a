"""Finding a pretrained encoder in a folder or on Hugging Face, and fetching its weights."""

import json
import logging
import re
import shutil
from contextlib import suppress
from pathlib import Path

import yaml

from asrtk.errors import UserError
from asrtk.files import file_digest, locked

log = logging.getLogger(__name__)
WITHOUT = "or pass --pretrained none to train on filterbanks."
_HUB_NAME = re.compile(r"(\w[\w.-]*(?:/\w[\w.-]*)?)(?:@(.+))?")
_SHA256 = re.compile(r"[0-9a-f]{64}")
_WEIGHT_FILES = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)


def identify(source: str) -> tuple[str, str, str]:
    """The name, revision and licence. A folder's revision is a digest of its weights."""
    if (folder := Path(source)).is_dir():
        if not (folder / "config.json").is_file():
            raise UserError(f"{source} has no config.json.", "Name a folder that save_pretrained wrote.")
        weights = sorted(folder.glob("*.safetensors")) or sorted(folder.glob("*.bin"))
        return source, " ".join(f"sha256:{file_digest(path)}" for path in weights), _licence(folder / "README.md")
    if not (match := _HUB_NAME.fullmatch(source)):
        raise UserError(f"{source} is no folder, and no name such as facebook/w2v-bert-2.0.", "Check the path.")
    from huggingface_hub import hf_hub_download

    try:
        snapshot = Path(hf_hub_download(match[1], "config.json", revision=match[2])).parent
    except Exception as error:
        raise unreadable(source, error) from None
    with suppress(Exception):  # a model need not have a card
        hf_hub_download(match[1], "README.md", revision=snapshot.name)
    return match[1], snapshot.name, _licence(snapshot / "README.md")


def _licence(card: Path) -> str:
    from huggingface_hub import metadata_load

    with suppress(OSError, ValueError, yaml.YAMLError):
        return str((metadata_load(card) or {}).get("license") or "not stated")
    return "not stated"


def unreadable(source: str, error: Exception) -> UserError:
    """The Hub's client starts with the HTTP status, and explains it in its later lines."""
    reason = " ".join(str(error).split())[:1000] or type(error).__name__
    return UserError(
        f"The pretrained encoder {source} could not be read: {reason}",
        f"Put that right. Offline, name a folder with a copy (--pretrained DIR), {WITHOUT}",
    )


def fetch(name: str, revision: str) -> Path:
    """The folder in the Hub's cache that holds the weights, in one format.

    Given a name, transformers would fetch .bin weights, and then have the Hub convert them and fetch them again.
    """
    from huggingface_hub.errors import RemoteEntryNotFoundError

    cached = [file for file in _WEIGHT_FILES if _is_cached(name, file, revision)]
    for file in cached or _WEIGHT_FILES:
        with suppress(RemoteEntryNotFoundError):
            path = _download(name, file, revision)
            break
    else:
        raise FileNotFoundError(f"it has none of {', '.join(_WEIGHT_FILES)}.")
    if path.suffix == ".json":
        for shard in sorted(set(json.loads(path.read_bytes())["weight_map"].values())):
            _download(name, shard, revision)
    return path.parent


def _is_cached(name: str, file: str, revision: str) -> bool:
    from huggingface_hub import try_to_load_from_cache

    return isinstance(try_to_load_from_cache(name, file, revision=revision), str)


def _download(name: str, file: str, revision: str) -> Path:
    from huggingface_hub import hf_hub_download
    from huggingface_hub.errors import HfHubHTTPError

    if not _is_cached(name, file, revision):
        with suppress(HfHubHTTPError):  # the client tries again, or says what is wrong
            _fill_cache(name, file, revision)
    return Path(hf_hub_download(name, file, revision=revision))


def _fill_cache(name: str, file: str, revision: str) -> None:
    """The client throws away a download that is stopped, so this puts a large file where the client will find it."""
    import huggingface_hub as hub
    from huggingface_hub.file_download import http_get, repo_folder_name
    from huggingface_hub.utils import build_hf_headers

    url = hub.hf_hub_url(name, file, revision=revision)
    remote = hub.get_hf_file_metadata(url)
    if not remote.etag or not _SHA256.fullmatch(remote.etag):  # a small file has another kind of digest
        return
    blob = Path(hub.constants.HF_HUB_CACHE, repo_folder_name(repo_id=name, repo_type="model"), "blobs", remote.etag)
    if blob.exists():
        return
    partial = blob.with_suffix(".partial") / "weights"
    log.info("Downloading %s, %.0f MB. If this is stopped, it carries on.", name, (remote.size or 0) / 1e6)
    with locked(partial.parent):
        with open(partial, "ab") as stream:
            http_get(url, stream, resume_size=stream.tell(), headers=build_hf_headers(), expected_size=remote.size)
        if file_digest(partial) != remote.etag:
            partial.unlink()
            raise OSError("the download was damaged, and has been deleted.")
        partial.rename(blob)
    shutil.rmtree(partial.parent, ignore_errors=True)
