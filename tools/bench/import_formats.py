"""Time the import of one corpus in each format, at two sizes.

The audio is noise. Finding repeated speech costs the same whatever the format, so only the reading is timed.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import docx
import numpy as np
import openpyxl

from asrtk.audio.read import wav_bytes
from asrtk.corpus.formats.subtitles import stamp
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.importing import read_corpus

PHRASES = [(3.0 * n, 3.0 * n + 2.5, f"na koli sa mbi {'abcdefghij'[n]}") for n in range(10)]


def excel(stems: list[Path]) -> None:
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in [["file", "start", "end", "text"], *([stem.name, *phrase] for stem in stems for phrase in PHRASES)]:
        sheet.append(row)
    book.save(stems[0].with_name("all.xlsx"))


def json_lines(stems: list[Path]) -> None:
    rows = ({"file": stem.name, "start": a, "end": b, "text": text} for stem in stems for a, b, text in PHRASES)
    stems[0].with_name("all.jsonl").write_text("\n".join(map(json.dumps, rows)))


def word(stems: list[Path]) -> None:
    (document := docx.Document()).add_paragraph(" ".join(text for *_, text in PHRASES))
    document.save(str(first := stems[0].with_suffix(".docx")))
    for stem in stems[1:]:
        stem.with_suffix(".docx").hardlink_to(first)


def beside(suffix: str, head: str, line: Callable[[float, float, str], str]) -> Callable[[list[Path]], None]:
    def write(stems: list[Path]) -> None:
        for stem in stems:
            stem.with_suffix(suffix).write_text(head + "".join(line(*phrase) for phrase in PHRASES))

    return write


WRITERS = {
    "Excel": excel,
    "JSON lines": json_lines,
    "Word": word,
    "WebVTT": beside(".vtt", "WEBVTT\n", lambda a, b, text: f"\n{stamp(a, '.')} --> {stamp(b, '.')}\n{text}\n"),
    "CHAT": beside(".cha", "@Begin\n", lambda a, b, text: f"*ANA:\t{text} . \x15{a * 1000:.0f}_{b * 1000:.0f}\x15\n"),
    "Audacity": beside(".txt", "", lambda a, b, text: f"{a}\t{b}\t{text}\n"),
}


def seconds_to_read(write: Callable[[list[Path]], None], recordings: int) -> float:
    """The least CPU time of three."""
    with tempfile.TemporaryDirectory() as folder:
        stems, times = [Path(folder, f"r{number}") for number in range(recordings)], []
        (first := stems[0].with_suffix(".wav")).write_bytes(
            wav_bytes(np.random.default_rng(0).normal(0, 0.1, 240_000), 8000)
        )
        for stem in stems[1:]:
            stem.with_suffix(".wav").hardlink_to(first)
        write(stems)
        for _ in range(3):
            started = time.process_time()
            corpus = read_corpus(Path(folder), ImportConfig())
            data, scan = corpus.data, corpus.scan
            times.append(time.process_time() - started)
        assert len(data.tables["wav.scp"]) == recordings and not scan.skipped
        return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--recordings", type=int, default=120, help="of 30 s and ten phrases each, in the smaller corpus"
    )
    count = parser.parse_args().recordings
    for name, write in WRITERS.items():
        small, large = (seconds_to_read(write, size) for size in (count, 10 * count))
        print(f"{name}: {small:.2f} s, and {large:.2f} s for ten times as much: {large / small:.1f} times")


if __name__ == "__main__":
    main()
