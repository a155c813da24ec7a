"""What stage 3 says: the training transcripts, and a sample of text that has no audio."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.errors import require
from asrtk.kaldi.tables import read_table
from asrtk.lm.held_out import HeldOut
from asrtk.seeds import derive_seed, seeded_rng
from asrtk.text.normalize import Normalizer, in_parts
from asrtk.text.shortlist import Shortlist

WhyUnspeakable = Callable[[Sequence[str]], str | None]


@dataclass(frozen=True)
class ScriptConfig:
    copies: int = 1  # renderings of each transcript
    shuffle_words: bool = False  # deal the transcripts' words into new sentences of the same lengths
    text_ratio: float = 2.0  # the most text without audio that is spoken, as a multiple of the transcripts' length

    def __post_init__(self) -> None:
        require(0 <= self.copies <= 1000, "copies must be from 0 to 1000.")
        require(0 <= self.text_ratio <= 1000, "text_ratio must be from 0 to 1000.")


@dataclass(frozen=True)
class Texts:
    transcripts: Path  # a Kaldi text file
    unpaired: Sequence[Path] = ()  # a sentence a line
    held_out: Sequence[Path] = ()  # Kaldi text files whose sentences are left out of those

    def files(self) -> list[Path]:
        return [self.transcripts, *self.unpaired, *(self.held_out if self.unpaired else ())]


@dataclass
class Script:
    sentences: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    considered: int = 0  # transcripts and lines
    copy_of: dict[str, str] = field(default_factory=dict)  # the utterance of each sentence that is a transcript


def write_script(
    texts: Texts,
    config: ScriptConfig,
    normalizer: Normalizer,
    why_unspeakable: WhyUnspeakable,
    seed: int,
    plain_copies: int = 0,
) -> Script:
    """The first `plain_copies` of the transcripts are never shuffled."""
    transcripts = read_table(texts.transcripts)
    require(bool(transcripts), f"{texts.transcripts} is empty.")
    reasons = {key: why_unspeakable(normalizer.words(text)) for key, text in transcripts.items()}
    script = Script({}, {key: reason for key, reason in reasons.items() if reason}, len(transcripts))
    speakable = {key: transcripts[key] for key in sorted(transcripts) if not reasons[key]}
    words = [word for sentence in speakable.values() for word in sentence.split()]
    for copy in range(max(config.copies, plain_copies)):
        is_shuffled = config.shuffle_words and copy >= plain_copies
        dealt = iter(seeded_rng(seed, "shuffle", copy).permutation(len(words)) if is_shuffled else range(len(words)))
        for key, sentence in speakable.items():
            said = " ".join(words[next(dealt)] for _ in sentence.split())
            if not why_unspeakable(normalizer.words(said)):  # a shuffle may deal it only punctuation
                script.sentences[f"{key}-{copy}"] = said
                script.copy_of |= {} if is_shuffled else {f"{key}-{copy}": key}
    lengths = [len(text) for text in transcripts.values()]
    lines = _unpaired(texts, normalizer, why_unspeakable, int(np.percentile(lengths, 90)), script)
    script.sentences |= _sample(lines, config.text_ratio * sum(lengths), seed)
    return script


def _unpaired(
    texts: Texts, normalizer: Normalizer, why_unspeakable: WhyUnspeakable, most_chars: int, script: Script
) -> Iterator[tuple[str, str]]:
    """(name, sentence). A line that is longer than the training utterances is cut up."""
    held_out = HeldOut(texts.held_out if texts.unpaired else (), normalizer)
    for file, path in enumerate(texts.unpaired, 1):
        for number, words, is_held_out in held_out.read(path):
            parts = in_parts(words, most_chars)
            name, script.considered = f"text{file}-{number:08}", script.considered + 1
            reasons = ["It holds a held-out sentence."] if is_held_out else map(why_unspeakable, parts)
            if reason := next(filter(None, reasons), None):
                script.skipped[name] = f"{path}, line {number}: {reason}"
            else:
                yield from ((f"{name}-{n}", " ".join(part)) for n, part in enumerate(parts))


def _sample(sentences: Iterator[tuple[str, str]], chars: float, seed: int) -> Mapping[str, str]:
    """A random choice of at most that many characters. Only it is held in memory."""
    kept = Shortlist(chars)
    for name, sentence in sentences:
        kept.offer(sentence, derive_seed(seed, name), len(sentence), name)
    return dict(sorted(kept.best_first()))
