"""The model card of an exported directory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from asrtk.audio.fingerprint import load_fingerprints
from asrtk.lm.models import LanguageModels
from asrtk.markup import escape, table
from asrtk.models.backend import TorchBackend
from asrtk.nn.pretrained import PretrainedEncoder
from asrtk.speakers.names import KnownVoices
from asrtk.written.model import WRITTEN_FILE

CARD_FILE = "README.md"


@dataclass(frozen=True)
class CardFacts:
    language: str
    licence: str
    heard: Path  # the fingerprints of the training speech
    scored: list[Path]  # decoding directories
    is_lm_cut: bool


def card_lines(model: TorchBackend, out_dir: Path, facts: CardFacts) -> Iterator[str]:
    """`out_dir` has all the other files already."""
    minutes = sum(one.seconds for one in load_fingerprints(facts.heard).values()) / 60
    yield from (f"# A speech recogniser for {escape(facts.language) or 'a language that was not named'}", "")
    yield "It was made with asrtk. With asrtk or its runtime installed, run one of these in this folder:"
    yield from ("", "```sh", "asrtk serve .                                  # a page that takes recordings")
    yield from ("asrtk transcribe . recording.wav --format eaf", "```", "", "## Training and errors", "")
    amount = f"{minutes:.0f} minutes of speech, counting any that a model labelled and any copies at other speeds"
    yield f"It was trained on {amount if minutes else 'an amount of speech that was not recorded'}."
    yield from ("", *_rates(facts), "", "## Licences", "")
    yield from table([["Part", "Licence"], *_licences(model, facts)])
    yield from ("", "## What this folder reveals", "")
    yield from (f"- {line}" for line in _revealed(out_dir))


def _rates(facts: CardFacts) -> list[str]:
    rows = []
    for directory in facts.scored:
        (_, wer, *_, words), (_, cer, *_) = ((directory / name).read_text().split()[:6] for name in ("wer", "cer"))
        rows.append([directory.name.removeprefix("decode_"), words.rstrip(","), wer, cer])
    if not rows:
        return ["Its error rates have not been measured."]
    lines = ["These rates are percentages, measured before the export. Settings were chosen on dev."]
    lines += ["They are of the whole language model, of which this folder has only a part."] * facts.is_lm_cut
    lines += ["Expect more errors on other speakers, microphones and topics.", ""]
    return [*lines, *table([["Set", "Words", "WER", "CER"], *rows])]


def _licences(model: TorchBackend, facts: CardFacts) -> Iterator[list[str]]:
    unstated = "not stated: ask whoever gave it to you"
    yield ["This model", facts.licence or unstated]
    encoder = model.network.encoder
    trained = encoder.config.origin if isinstance(encoder, PretrainedEncoder) else None
    if origin := trained or model.front_end.config.features.encoder:
        source = Path(origin.source).name if origin.revision.startswith("sha256:") else origin.source
        yield [f"The pretrained encoder, {source}", origin.licence]
    yield ["The speech detector, Silero VAD, by the Silero Team", "MIT"]


def _revealed(out_dir: Path) -> Iterator[str]:
    yield "It holds no recording. The network has learnt from the speakers' voices, and may recall rare words."
    lms = LanguageModels.load(out_dir)
    if lms.words or (out_dir / WRITTEN_FILE).is_file():
        yield "It lists the words of the transcripts and of any other training text, including names."
    runs = [f"{lm.order} {unit}" for lm, unit in ((lms.words, "words"), (lms.tokens, "tokens")) if lm and lm.order > 1]
    if runs:
        yield f"Its language models list every run of up to {' and of up to '.join(runs)} in that text."
    if lms.words and lms.words.order > 1:
        yield "Whole sentences can be pieced together from those. `asrtk export --without-sentences` prevents that."
    if voices := KnownVoices.load(out_dir):
        yield f"It has the names of {len(voices.names)} speakers, and can tell their voices in any recording."
