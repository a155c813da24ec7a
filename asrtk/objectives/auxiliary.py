"""Pretraining's decoders, which read the encoder wherever the text is known. Each is a recogniser's own objective."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from asrtk.data.batches import Batch
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.models.attention import AttentionConfig
from asrtk.models.ctc import CtcConfig
from asrtk.models.directory import Model, ModelConfig, ModelSettings
from asrtk.models.transducer import TransducerConfig
from asrtk.nn.encoder import Encoder
from asrtk.nn.padding import pad
from asrtk.objectives.attention import AttentionObjectiveConfig
from asrtk.objectives.ctc import CtcObjectiveConfig
from asrtk.objectives.recognition import RecognitionObjective
from asrtk.objectives.transducer import TransducerObjectiveConfig
from asrtk.text.lexicon import read_lexicon
from asrtk.text.tokens import TextConfig, Tokenizer

DecoderName = Literal["ctc", "attention", "transducer"]


@dataclass(frozen=True)
class _ShapeOf:
    """The config of an encoder with another's shape and no weights, as the decoders are handed their frames."""

    encoder: Encoder

    def build(self, input_dim: int) -> Encoder:
        shape = Encoder()
        shape.output_dim, shape.subsampling = self.encoder.output_dim, self.encoder.subsampling
        return shape


def build_decoder(
    name: DecoderName, model: Model, encoder: Encoder, tokenizer: Tokenizer, consistency: ConsistencyConfig
) -> RecognitionObjective:
    def on(config: ModelConfig) -> Model:
        return Model.untrained(ModelSettings(config), model.front_end, tokenizer)

    shape = _ShapeOf(encoder)
    if name == "transducer":
        return TransducerObjectiveConfig(consistency=consistency).build(on(TransducerConfig(shape)))
    if name == "attention":
        return AttentionObjectiveConfig(consistency=consistency).build(on(AttentionConfig(shape)))
    return CtcObjectiveConfig().build(on(CtcConfig(shape)))


@dataclass(frozen=True)
class OtherLabels:
    """A second spelling of the transcripts."""

    tokenizer: Tokenizer
    spell: Callable[[list[str]], list[str] | None]  # words -> what the tokenizer reads; None if a word is unknown

    @staticmethod
    def files(path: Path) -> list[Path]:
        return Tokenizer.files(path) if path.is_dir() else [path]

    @classmethod
    def load(cls, path: Path, main: Tokenizer) -> "OtherLabels":
        """The tokens in a directory from train-tokens, or the phonemes of a lexicon."""
        if path.is_dir():
            return cls(Tokenizer.load(path), list)
        lexicon = {word: list(phones[0]) for word, phones in read_lexicon(path, main.normalizer).items()}

        def spell(words: list[str]) -> list[str] | None:
            return [phone for word in words for phone in lexicon[word]] if lexicon.keys() >= set(words) else None

        return cls(Tokenizer.train(TextConfig(units="word"), [*lexicon.values()]), spell)

    def relabel(self, batch: Batch, main: Tokenizer) -> Batch:
        """With these labels and no spans. `has_text` says which utterances could be spelt."""
        rows = zip(batch.tokens.tolist(), batch.token_lengths.tolist(), strict=True)
        spelt = [self.spell(main.decode(tokens[:length]).split()) for tokens, length in rows]
        tokens, lengths = pad([np.array(self.tokenizer.encode(units or []), dtype=np.int64) for units in spelt])
        has_text = batch.has_text & batch.has_text.new_tensor([units is not None for units in spelt])
        relabelled = replace(
            batch, tokens=tokens, token_lengths=lengths, spans_ms=[None] * len(spelt), has_text=has_text
        )
        return relabelled.to(batch.feats.device)
