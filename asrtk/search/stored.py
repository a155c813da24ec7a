"""The search settings that a model directory keeps."""

from pathlib import Path

from asrtk.config import load_stored, save_config
from asrtk.search.scorer import SearchConfig

FORMAT_VERSION = 3  # before 3, confidences came from the search alone
SEARCH_FILE = "decode.yaml"


def load_search_config(directory: Path, default: SearchConfig | None = None) -> SearchConfig:
    path = directory / SEARCH_FILE
    return load_stored(SearchConfig, path, FORMAT_VERSION) if path.exists() else default or SearchConfig()


def save_search_config(config: SearchConfig, directory: Path) -> None:
    save_config(config, directory / SEARCH_FILE, FORMAT_VERSION)
