"""Finding a corpus in the folder that the user named."""

from pathlib import Path

from asrtk.errors import UserError


def find_corpus_root(folder: Path, landmark: str) -> Path:
    """The directory at or under `folder` that holds the relative path `landmark`. Archives wrap a corpus in folders."""
    found = folder / landmark if (folder / landmark).is_file() else min(folder.glob(f"**/{landmark}"), default=None)
    if found is None:
        raise UserError(
            f"There is no {landmark} under {folder}.",
            "Run stage 0 (run.sh --stage 0) to download the corpus, or pass --corpus with your copy.",
        )
    return found.parents[landmark.count("/")].resolve()
