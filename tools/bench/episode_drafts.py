"""How good a model's drafts and alignments of whole recordings are, against a person's timed sentences.

Each recording NAME.flac needs times/NAME.srt beside it, as egs/killkan/local/episodes.py writes them. OTHER_TEXT gives
the false lines. A sentence is placed if its cue lies within its true span, give or take a quarter of a second.
"""

import argparse
import random
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import asrtk
from asrtk.alignment.long_text import align_lines
from asrtk.alignment.typed import Line
from asrtk.audio.read import read_audio
from asrtk.bin import options
from asrtk.corpus.formats.subtitles import read_subtitles
from asrtk.files import read_lines
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.phrases import phrases_of
from asrtk.scoring.calibration import calibration_error, right_words
from asrtk.scoring.errors import count_errors
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Tokenizer

RATE, SLACK_SECONDS, MUSIC_SECONDS, DRAWS = 16000, 0.25, 60, 5


def with_music(samples: np.ndarray, truth: list[TimedLabel], music: Path) -> np.ndarray:
    """It goes between the two middle sentences, and `truth` is moved to fit."""
    middle, tune = len(truth) // 2, np.resize(read_audio(music, RATE), MUSIC_SECONDS * RATE)
    place = round((truth[middle - 1].end + truth[middle].start) / 2 * RATE)
    truth[middle:] = [sentence.shifted(MUSIC_SECONDS) for sentence in truth[middle:]]
    return np.concatenate([samples[:place], tune, samples[place:]])


def placed(heard: Hypothesis, tokenizer: Tokenizer, typed: Sequence[TimedLabel | str]) -> Counter[str]:
    """A string among the typed lines is a false one."""
    lines = [Line(number, one if isinstance(one, str) else one.text) for number, one in enumerate(typed)]
    alignment = align_lines(lines, heard.words, heard.seconds, tokenizer)
    unplaced, phrases, counts = {line.number for line in alignment.unplaced}, iter(alignment.phrases), Counter[str]()
    for number, one in enumerate(typed):
        phrase = None if number in unplaced else next(phrases)
        if isinstance(one, str):
            counts.update({"false": 1, "refused": phrase is None})
        else:
            is_placed = phrase and one.start - SLACK_SECONDS <= phrase.start and phrase.end <= one.end + SLACK_SECONDS
            counts.update({"true": 1, "placed": bool(is_placed)})
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--music", type=Path, required=True, help="a minute of it is put into each recording")
    options.add_paths(parser, "model_dir", "other_text")
    parser.add_argument("recordings", type=Path, nargs="+")
    args, rng = parser.parse_args(), random.Random(0)
    model, others = asrtk.load(args.model_dir), [line for _, line in read_lines(args.other_text)]
    tokenizer, clean, noisy, totals = model.model.tokenizer, Counter[str](), Counter[str](), Counter[str]()
    confidences, is_right = [], []
    for path in args.recordings:
        truth = read_subtitles(path.parent / "times" / f"{path.stem}.srt")[0].annotations
        heard = model.transcribe(with_music(read_audio(path, RATE), truth, args.music), RATE)
        clean += placed(heard, tokenizer, truth)
        for _ in range(DRAWS):
            draws = [(one, rng.random()) for one in truth]
            noisy += placed(heard, tokenizer, [one if u > 0.2 else rng.choice(others) for one, u in draws if u > 0.1])
        typed = " ".join(one.text for one in truth)
        said = tokenizer.normalizer.words(typed)
        for name, pair in (("plain", (said, heard.text.split())), ("written", (typed.split(), heard.written.split()))):
            totals.update({name: count_errors(*pair).errors, f"{name} words": len(pair[0])})
        confidences += [word.confidence for word in heard.words]
        is_right += right_words(said, heard.text.split())
        for phrase in phrases_of(heard.words, heard.seconds):
            sentences = np.searchsorted([one.start for one in truth], [(w.start + w.end) / 2 for w in phrase.words])
            totals.update({"phrases": 1, "across": len(set(sentences)) > 1})
    print(f"With the true text, {clean['placed']} of {clean['true']} sentences are placed.")
    print(
        f"With a tenth of the lines removed and a tenth replaced, over {DRAWS} draws: "
        f"{noisy['placed'] / noisy['true']:.1%} of the true lines are placed, "
        f"and {noisy['refused'] / noisy['false']:.1%} of the false ones get no time."
    )
    plain, written = (100 * totals[name] / totals[f"{name} words"] for name in ("plain", "written"))
    print(f"WER is {plain:.1f} after normalising, and {written:.1f} as written.")
    print(f"{totals['across']} of {totals['phrases']} phrases run across a sentence's end.")
    print(f"The calibration error of {len(is_right)} words is {calibration_error(confidences, is_right):.3f}.")


if __name__ == "__main__":
    main()
