"""The share of speech time that goes to the wrong speaker, in the recordings that conversations.py wrote.

The speech is the recognised words. Found and true speakers are paired one to one, in the best way for each recording.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path

import asrtk
from asrtk.bin import options
from asrtk.files import read_lines
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.inference.transcript_builder import Diarisation, TranscriptBuilder
from asrtk.text.timed import TimedLabel

Turn = tuple[float, float, str]


def confused_seconds(words: Sequence[TimedLabel], turns: Sequence[Turn]) -> float:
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
    parser.add_argument("--speaker-model", metavar="ONNX", type=Path, help="measure this one too")
    options.add_paths(parser, "model_dir", "folder")
    args = parser.parse_args()
    model, confused, speech = asrtk.load(args.model_dir), defaultdict[tuple[str, str], float](float), 0.0
    sources: dict[str, SpeakerModel | None] = {"The model's own frames": None}
    if args.speaker_model:
        sources[args.speaker_model.name] = SpeakerModel(args.speaker_model)
    for path in sorted(args.folder.glob("*.flac")):
        rows = (line.split() for _, line in read_lines(path.with_suffix(".rttm")))
        turns = [(float(row[3]), float(row[3]) + float(row[4]), row[7]) for row in rows]
        recording = model.open(path)
        segments = [*model.segments_of(recording, model.diarisation("auto"))]  # one pass serves every way
        counts = {"given": len({speaker for *_, speaker in turns}), "auto": None}
        for source, way in product(sources, counts):
            whole = TranscriptBuilder(model.model.front_end, None, Diarisation(counts[way], sources[source]), None)
            for segment in segments:
                whole.add(segment)
            confused[source, way] += confused_seconds(whole.finish(recording.seconds).words, turns)
        speech += sum(word.end - word.start for segment in segments for word in segment.words)
    for source in sources:
        given, auto = (confused[source, way] / speech for way in ("given", "auto"))
        print(f"{source}: of {speech:.0f} s, {given:.1%} is confused with the number given, {auto:.1%} with auto.")


if __name__ == "__main__":
    main()
