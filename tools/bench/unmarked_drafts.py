"""How often stage 1 takes a person's text for a draft, and how often it finds a draft that has no marks.

Each recording NAME.flac needs times/NAME.srt beside it, as egs/killkan/local/episodes.py writes them.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import asrtk
from asrtk.bin import options
from asrtk.corpus.formats.subtitles import read_subtitles
from asrtk.inference.agreement import Agreement
from asrtk.inference.phrases import phrases_of
from asrtk.kaldi.datadir import DataDir
from asrtk.text.timed import TimedLabel

SHORT_SEGMENTS, SHIFT_SECONDS = 15, 0.12


def respelt(text: str) -> str:
    return text.lower().replace("k", "q")


def found_share(agreement: Agreement, path: Path, segments: Sequence[TimedLabel]) -> float:
    rows = {f"{number:05}": one for number, one in enumerate(segments)}
    tables = {
        "wav.scp": {"recording": str(path.resolve())},
        "segments": {key: f"recording {one.start} {one.end}" for key, one in rows.items()},
        "text": {key: one.text for key, one in rows.items()},
    }
    return len(agreement.drafts_among(DataDir(Path(), tables), [*rows])) / len(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev-cer", type=float, required=True)
    options.add_paths(parser, "model_dir")
    parser.add_argument("recordings", type=Path, nargs="+")
    args = parser.parse_args()
    model, tried, found = asrtk.load(args.model_dir), Counter[str](), Counter[str]()
    agreement = Agreement(model, args.dev_cer)
    for path in args.recordings:
        typed = read_subtitles(path.parent / "times" / f"{path.stem}.srt")[0].annotations
        heard = model.transcribe(path)
        drafted = [
            TimedLabel(one.start + SHIFT_SECONDS, one.end + SHIFT_SECONDS, respelt(one.text))
            for one in phrases_of(heard.words, heard.seconds)
        ]
        middle = typed[len(typed) // 2].start
        half_corrected = [replace(one, text=respelt(one.text)) for one in typed if one.end <= middle]
        half_corrected += [one for one in drafted if one.start >= middle]
        cases = [("A whole transcript", typed), ("A whole draft", drafted), ("A half-corrected draft", half_corrected)]
        for name, segments in (("typed", typed), ("drafted", drafted)):
            starts = range(0, len(segments) - SHORT_SEGMENTS + 1, SHORT_SEGMENTS)
            cases += [(f"{SHORT_SEGMENTS} {name} segments", segments[n : n + SHORT_SEGMENTS]) for n in starts]
        for name, segments in cases:
            tried[name] += 1
            found[name] += found_share(agreement, path, segments) > 0
    for name, count in tried.items():
        print(f"{name}: a draft is found in {found[name]} of {count}.")


if __name__ == "__main__":
    main()
