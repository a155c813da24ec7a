"""Finding a pretrained encoder in a folder or on Hugging Face, and fetching its weights."""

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
_WEIGHTS = "model.safetensors"
_WEIGHT_FILES = (_WEIGHTS, f"{_WEIGHTS}.index.json", "pytorch_model.bin", "pytorch_model.bin.index.json")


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
    reason = (str(error).strip() or type(error).__name__).splitlines()[0][:300]
    return UserError(
        f"The pretrained encoder {source} could not be read: {reason}",
        f"Check the name and the network. Offline, name a folder with a copy (--pretrained DIR), {WITHOUT}",
    )


def fetch(name: str, revision: str) -> str:
    """What transformers should load: a folder with the weights, or the name if it has them or must fetch them itself.

    The Hub's client throws away a download that was interrupted, so the one large file is fetched here.
    """
    import huggingface_hub as hub
    from huggingface_hub.file_download import http_get
    from huggingface_hub.utils import EntryNotFoundError, build_hf_headers

    if any(isinstance(hub.try_to_load_from_cache(name, file, revision=revision), str) for file in _WEIGHT_FILES):
        return name
    folder = hub.cached_assets_path("asrtk", name, revision)
    if not (folder / _WEIGHTS).is_file():
        url, partial = hub.hf_hub_url(name, _WEIGHTS, revision=revision), folder / f"{_WEIGHTS}.partial"
        try:
            remote = hub.get_hf_file_metadata(url)
        except EntryNotFoundError:
            return name
        with locked(folder), open(partial, "ab") as stream:
            done, size = stream.tell(), remote.size or 0
            log.info("Downloading %s, %.0f MB, into %s. If this is stopped, it carries on.", name, size / 1e6, folder)
            http_get(url, stream, resume_size=done, headers=build_hf_headers(), expected_size=remote.size)
        if remote.etag and len(remote.etag) == 64 and file_digest(partial) != remote.etag:  # a large file's SHA-256
            partial.unlink()
            raise OSError("the download was damaged, and has been deleted")
        shutil.copyfile(hub.hf_hub_download(name, "config.json", revision=revision), folder / "config.json")
        partial.rename(folder / _WEIGHTS)
    return str(folder)
