"""Unpaired text, as the files of plain text that the LM and the TTS read."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from asrtk.files import write_lines


@contextmanager
def plain_texts(sources: Sequence[Path], tiers: Sequence[str]) -> Iterator[list[Path]]:
    """Yield a file for each source. One made from a transcript, a dictionary or a folder lasts as long as the block."""
    if not sources:
        yield []
        return
    from asrtk.corpus.scan.texts import is_plain_text, text_lines  # slow to import

    with tempfile.TemporaryDirectory() as scratch:
        files = list(sources)
        for number, source in enumerate(sources):
            if not is_plain_text(source):
                files[number] = Path(scratch, str(number), f"text of {source.resolve().name}")
                write_lines(files[number], text_lines(source, tiers))
        yield files
