"""Contrastive pretraining with synthetic speech in the loop (Chen and others, 2021)."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.losses.contrastive import contrastive_loss, draw_distractors, span_mask
from asrtk.losses.hierarchical import HierarchicalConsistency
from asrtk.models.bare_encoder import BareEncoder
from asrtk.models.directory import Model
from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.encoder import MaskableEncoder
from asrtk.nn.quantiser import Quantiser, QuantiserConfig
from asrtk.objectives.auxiliary import DecoderName, OtherLabels, build_decoder
from asrtk.objectives.base import Objective, Stats
from asrtk.objectives.recognition import RecognitionObjective


@dataclass(frozen=True)
class PretrainConfig:
    mask_starts: float = 0.065  # the share of the steps that start a masked span
    mask_span: int = 5
    distractors: int = 50
    temperature: float = 0.1
    quantiser: QuantiserConfig = field(default_factory=QuantiserConfig)
    diversity_weight: float = 0.1  # guards against the collapse of the codebook
    decoder_weight: float = 1.0  # of each auxiliary decoder's loss; 0 has none
    decoder: DecoderName = "ctc"  # over the recipe's tokens
    second_decoder: DecoderName = "ctc"
    second_labels: str = ""  # its lexicon, or its directory from train-tokens; without one, there is no such decoder
    use_transcripts: bool = True  # the decoders read transcribed real speech too
    hccr_weight: float = 0.001
    consistency: ConsistencyConfig = field(default_factory=ConsistencyConfig)  # for the first decoder

    def __post_init__(self) -> None:
        require(0 < self.mask_starts < 1, "mask_starts must be between 0 and 1.")
        require(min(self.mask_span, self.distractors, self.temperature) > 0, "sizes must be above zero.")
        require(min(self.diversity_weight, self.decoder_weight, self.hccr_weight) >= 0, "no weight can be negative.")
        require(
            not self.consistency.weight or (self.decoder != "ctc" and self.use_transcripts),
            "the consistency term needs use_transcripts, and a decoder other than ctc.",
        )

    def files(self) -> list[Path]:
        return OtherLabels.files(Path(self.second_labels)) if self.second_labels and self.decoder_weight else []

    def build(self, model: Model) -> "PretrainObjective":
        return PretrainObjective(self, model)


class PretrainObjective(Objective):
    plotted = ("accuracy", "perplexity")

    def __init__(self, config: PretrainConfig, model: Model) -> None:
        super().__init__()
        if not isinstance(model.network, BareEncoder) or not isinstance(model.network.encoder, MaskableEncoder):
            raise UserError("Pretraining needs model.type encoder, with a conformer, transformer, head or adapted one.")
        self.config, self.encoder, self.tokenizer = config, model.network.encoder, model.tokenizer
        dim, target_dim = self.encoder.output_dim, config.quantiser.dim
        self.mask_vector = nn.Parameter(0.1 * torch.randn(self.encoder.embedded_dim))
        self.quantiser = Quantiser(config.quantiser, self.encoder.embedded_dim)
        self.to_target = nn.Linear(dim, target_dim)
        self.hccr = HierarchicalConsistency(dim, target_dim, config.distractors, config.temperature)
        self.needs_copies = config.hccr_weight > 0
        self.decoders = nn.ModuleDict()
        if config.decoder_weight:
            self.decoders["first"] = build_decoder(
                config.decoder, model, self.encoder, model.tokenizer, config.consistency
            )
        if config.files():
            self._labels = OtherLabels.load(Path(config.second_labels), model.tokenizer)
            self.decoders["second"] = build_decoder(
                config.second_decoder, model, self.encoder, self._labels.tokenizer, ConsistencyConfig()
            )

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        return self.encoder.own_learning_rates()

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        """Each term is a mean over its own items, so their sum is scaled to the count of masked steps."""
        config, (embedded, lengths) = self.config, self.encoder.embed(batch.feats, batch.lengths)
        is_masked = span_mask(lengths, embedded.shape[1], config.mask_starts, config.mask_span)
        hidden = self.encoder.contextualise(torch.where(is_masked[..., None], self.mask_vector, embedded), lengths)
        targets = self.quantiser(embedded[is_masked])
        distractors = draw_distractors(is_masked.sum(dim=1), config.distractors, is_within=True)
        losses, is_right = contrastive_loss(
            self.to_target(hidden[is_masked]), targets.vectors, distractors, config.temperature
        )
        count = max(1, len(losses))
        loss = losses.sum() / count + config.diversity_weight * targets.sameness
        stats: Stats = {
            "contrastive": (losses.sum().item(), count),
            "accuracy": (100.0 * int(is_right.sum()), count),
            "perplexity": (targets.perplexity.item(), 1),
        }
        for name, decoder, rows, part in self._decodable(batch):
            term, tokens, _ = decoder.loss_on(part, hidden[rows], lengths[rows])
            loss, stats[f"{name}_decoder"] = loss + config.decoder_weight * term / tokens, (term.item(), tokens)
        if batch.copies is not None:
            term = self.hccr(hidden, self.encoder(batch.copies, batch.lengths)[0], lengths)
            loss, stats["hccr"] = loss + config.hccr_weight * term, (term.item(), 1)
        return loss * count, count, stats

    def validate(self, batch: Batch) -> Stats:
        with fixed_randomness(batch.feats.device):  # the same masks each time
            stats = super().validate(batch)
        if self.decoders and batch.has_text.all():
            first = cast(RecognitionObjective, self.decoders["first"])
            stats["cer"] = first.greedy_errors(batch, *self.encoder(batch.feats, batch.lengths))
        return stats

    def _decodable(self, batch: Batch) -> list[tuple[str, RecognitionObjective, Tensor, Batch]]:
        """Each decoder that has something to read, with the rows of that and their batch."""
        if self.training and not self.config.use_transcripts:
            batch = replace(batch, has_text=batch.is_synthetic)
        found = []
        for name, decoder in self.decoders.items():
            labelled = batch if name == "first" else self._labels.relabel(batch, self.tokenizer)
            if len(rows := labelled.has_text.nonzero()[:, 0]):
                found.append((name, cast(RecognitionObjective, decoder), rows, labelled.rows(rows)))
        return found
