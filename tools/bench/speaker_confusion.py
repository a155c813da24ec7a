"""The share of speech time that goes to the wrong speaker, in the recordings that conversations.py wrote.

The speech is the recognised words. Found and true speakers are paired one to one, in the best way for each recording.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import asrtk
from asrtk.bin import options
from asrtk.files import read_lines
from asrtk.text.timed import Word

Turn = tuple[float, float, str]


def confused_seconds(words: Sequence[Word], turns: Sequence[Turn]) -> float:
    shared = defaultdict[tuple[str, str], float](float)
    for word in words:
        middle = (word.start + word.end) / 2
        shared[word.speaker, min(turns, key=lambda turn: max(turn[0] - middle, middle - turn[1]))[2]] += (
            word.end - word.start
        )
    found = sorted({word.speaker for word in words})

    @cache
    def best(place: int, free: frozenset[str]) -> float:
        if place == len(found):
            return 0.0
        return max(
            [best(place + 1, free), *(shared[found[place], true] + best(place + 1, free - {true}) for true in free)]
        )

    return sum(shared.values()) - best(0, frozenset(speaker for *_, speaker in turns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speaker-model", metavar="ONNX")
    options.add_paths(parser, "model_dir", "folder")
    args = parser.parse_args()
    model, totals = asrtk.load(args.model_dir), {"given": 0.0, "auto": 0.0, "speech": 0.0}
    for path in sorted(args.folder.glob("*.flac")):
        rows = (line.split() for _, line in read_lines(path.with_suffix(".rttm")))
        turns = [(float(row[3]), float(row[3]) + float(row[4]), row[7]) for row in rows]
        for name, count in (("given", len({speaker for *_, speaker in turns})), ("auto", None)):
            words = model.transcribe(path, speakers=count or "auto", speaker_model=args.speaker_model).words
            totals[name] += confused_seconds(words, turns)
        totals["speech"] += sum(word.end - word.start for word in words)
    given, auto = (totals[name] / totals["speech"] for name in ("given", "auto"))
    print(
        f"Of {totals['speech']:.0f} s of speech, {given:.1%} is confused with the number given, {auto:.1%} with auto."
    )


if __name__ == "__main__":
    main()
