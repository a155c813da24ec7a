"""The model card of an exported directory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from asrtk.audio.fingerprint import load_fingerprints
from asrtk.export.privacy import SEVERAL, KeptText, public_name
from asrtk.lm.models import LanguageModels
from asrtk.markup import escape, table
from asrtk.models.backend import TorchBackend
from asrtk.models.phone_aligner import PhoneAligner
from asrtk.nn.pretrained import PretrainedEncoder
from asrtk.speakers.names import KnownVoices
from asrtk.speakers.networks import SEGMENTATION_FILE
from asrtk.written.model import WRITTEN_FILE

CARD_FILE = "README.md"


@dataclass(frozen=True)
class MeasuredSet:
    name: str
    words: int
    rates: tuple[float, float]  # WER and CER, with the whole LM
    exported_rates: tuple[float, float] | None  # with the part of it that is exported, if that was measured
    is_own: bool  # or else they are of the model that did not learn from dev


@dataclass(frozen=True)
class CardFacts:
    language: str
    licence: str
    training_fingerprints: Path  # the fingerprints of the training speech
    measured: list[MeasuredSet]
    kept_text: KeptText
    marks: Sequence[float] = ()  # as in `SearchConfig`


def card_lines(model: TorchBackend, out_dir: Path, facts: CardFacts) -> Iterator[str]:
    """`out_dir` has all the other files already."""
    minutes = sum(one.seconds for one in load_fingerprints(facts.training_fingerprints).values()) / 60
    yield from (f"# A speech recogniser for {escape(facts.language) or 'a language that was not named'}", "")
    yield "It was made with asrtk. With asrtk or its runtime installed, run one of these in this folder:"
    yield from ("", "```sh", "asrtk serve .                                  # a page that takes recordings")
    yield from ("asrtk transcribe . recording.wav --format eaf", "```", "", "## Training and errors", "")
    amount = f"{minutes:.0f} minutes of speech, counting any that a model labelled and any copies at other speeds"
    yield f"It was trained on {amount if minutes else 'an amount of speech that was not recorded'}."
    yield from ("", *_rates(facts), "")
    if facts.marks:
        caught, precision = facts.marks
        yield f"On dev, the words that it marks as doubtful were {caught:.0%} of its wrong words."
        yield from (f"Of the marked words, {precision:.0%} were wrong. Unmarked words need checking too.", "")
    yield from ("## Licences", "")
    yield from table([["Part", "Licence"], *_licences(model, out_dir, facts)])
    yield from ("", "## What this folder reveals", "")
    yield from (f"- {line}" for line in _revealed(out_dir, facts.kept_text))


def _rates(facts: CardFacts) -> list[str]:
    if not facts.measured:
        return ["Its error rates have not been measured."]
    lines = ["These rates are percentages, measured in PyTorch. Settings were chosen on dev."]
    rows = [["Set", "Words", "WER", "CER"]]
    rows += [[one.name, str(one.words), *(f"{rate:.2f}" for rate in one.rates)] for one in facts.measured]
    if facts.kept_text != "sentences":
        lines.append(
            "This folder has only a part of the language model, and the last two columns show what that costs."
        )
        rows[0][2:] = ["WER, whole LM", "CER, whole LM", "WER, this folder's LM", "CER, this folder's LM"]
        for row, one in zip(rows[1:], facts.measured, strict=True):
            row += [f"{rate:.2f}" for rate in one.exported_rates] if one.exported_rates else ["not measured"] * 2
    if others := [escape(one.name) for one in facts.measured if not one.is_own]:
        lines.append(
            f"This model has learnt from {' and '.join(others)}. "
            "The rates there are those of the model that was trained without it."
        )
    return [*lines, "Expect more errors on other speakers, microphones and topics.", "", *table(rows)]


def _licences(model: TorchBackend, out_dir: Path, facts: CardFacts) -> Iterator[list[str]]:
    unstated = "not stated: ask whoever gave it to you"
    yield ["This model", facts.licence or unstated]
    encoder = model.network.encoder
    trained = encoder.config.origin if isinstance(encoder, PretrainedEncoder) else None
    if origin := trained or model.front_end.features.encoder:
        yield [f"The pretrained encoder, {public_name(origin.source, origin.revision)}", origin.licence]
    yield ["The speech detector, Silero VAD, by the Silero Team", "MIT"]
    if (out_dir / SEGMENTATION_FILE).is_file():
        yield ["The speaker segmentation, pyannote's segmentation 3.0, by CNRS", "MIT"]
        yield ["The speaker embedding, from Resemblyzer, by Resemble AI", "Apache-2.0"]


def _revealed(out_dir: Path, kept_text: KeptText) -> Iterator[str]:
    yield "It holds no recording. The network has learnt from the speakers' voices, and may recall rare words."
    lms = LanguageModels.load(out_dir)
    if lms.words or (out_dir / WRITTEN_FILE).is_file():
        yield "It lists the words of the transcripts and of any other training text, including names."
    if lms and kept_text == "sentences":
        yield "Its language models are whole, and whole sentences of that text can be pieced together from them."
    elif lms and kept_text == "shared":
        yield f"Of the runs of words in that text, it lists only those that {SEVERAL} or more sentences share."
    elif lms:
        yield "It does not list which word follows which in that text."
    if (aligner := PhoneAligner.load(out_dir)) and (lexicon := aligner.model.units.pronouncer.lexicon):
        yield f"Its aligner holds a lexicon of {len(lexicon)} words, with their pronunciations."
    if voices := KnownVoices.load(out_dir):
        yield f"It has the names of {len(voices.names)} speakers, and can tell their voices in any recording."
