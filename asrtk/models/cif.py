"""The non-autoregressive recogniser: an encoder, a predictor of CIF's weights, and a chunk decoder.

A space has no sound to fire it. So each token that fires gets two slots: one for a space or nothing, then its own.
"""

from dataclasses import dataclass, field

import torch
from torch import Tensor, nn

from asrtk.config import choice
from asrtk.lm.fusion import Fusion
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.nn.chunk_decoder import ChunkDecoder, ChunkDecoderConfig
from asrtk.nn.cif import Carry, Fired, WeightPredictor, in_step, integrate_and_fire, with_tail
from asrtk.nn.encoder import MAX_CHUNK, EncoderConfig, State
from asrtk.nn.encoders import ENCODERS
from asrtk.search.live import LiveSearch, LiveSlots
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.search.slots import Slots, slot_search

_CARRY_SIZE = len(Carry._fields)
_OWN_STATE_SIZE = _CARRY_SIZE + ChunkDecoder.STATE_SIZE


@dataclass(frozen=True)
class CifConfig:
    encoder: EncoderConfig = choice(ENCODERS)
    decoder: ChunkDecoderConfig = field(default_factory=ChunkDecoderConfig)

    def build(self, sizes: Sizes) -> "CifModel":
        return CifModel(self, sizes)


class CifModel(RecognitionNetwork):
    def __init__(self, config: CifConfig, sizes: Sizes) -> None:
        super().__init__(config.encoder.build(sizes.features), sizes)
        dim = config.decoder.dim
        self.from_encoder, self.weights = nn.Linear(self.encoder.output_dim, dim), WeightPredictor(dim)
        self.decoder = ChunkDecoder(config.decoder)
        self.before, self.output = nn.Linear(dim, sizes.tokens), nn.Linear(dim, sizes.tokens)

    @property
    def chunk(self) -> int:
        """The decoder keeps to the encoder's chunks. With an encoder that has none, it sees all that it can."""
        return self.encoder.last_chunk or MAX_CHUNK

    def project(self, hidden: Tensor) -> Tensor:
        return self.from_encoder(hidden).float()

    def log_probs(self, fired: Fired, encoded: Tensor, lengths: Tensor) -> Tensor:
        """The slots of the tokens that fired in whole utterances (B, T, J) -> (B, 2 * U, V)"""
        outputs, _ = self.decoder(fired, encoded, lengths, self.chunk, self.decoder.initial_state(len(encoded)))
        return self._label(outputs)

    @torch.no_grad()
    def search(
        self, encoded: Tensor, lengths: Tensor, config: SearchConfig, fusion: Fusion | None = None
    ) -> list[list[SearchResult]]:
        state, parts = self._own_state(len(encoded)), []
        block = MAX_CHUNK // self.chunk * self.chunk  # bounds the memory of attention
        for start in range(0, encoded.shape[1], block):
            left = lengths - start
            *slots, state = self._slots(encoded[:, start : start + block], left, left <= block, state, config)
            parts.append([one._replace(spans=one.spans + start) for one in _by_utterance(*slots)])
        return slot_search([Slots.joined(list(row)) for row in zip(*parts, strict=True)], config, fusion)

    def initial_state(self, count: int) -> State:
        return self._own_state(count) + self.encoder.initial_state(count)

    def forward_chunk(
        self, feats: Tensor, lengths: Tensor, state: State, config: SearchConfig
    ) -> tuple[list[Slots], State]:
        *slots, state = self.chunk_slots(feats, lengths, state, config)
        return _by_utterance(*slots), state

    def chunk_slots(
        self, feats: Tensor, lengths: Tensor, state: State, config: SearchConfig
    ) -> tuple[Tensor, Tensor, Tensor, State]:
        """The slots' log probabilities (B, 2 * U, V), each pair's frames (B, U, 2), their numbers (B,), the state."""
        hidden, encoder_state = self.encoder.forward_chunk(feats, lengths, state[_OWN_STATE_SIZE:])
        log_probs, spans, counts, own = self._slots(
            self.project(hidden), lengths, lengths <= self.chunk, state[:_OWN_STATE_SIZE], config
        )
        return log_probs, spans, counts, own + encoder_state

    def live_search(self, config: SearchConfig, fusion: Fusion | None) -> LiveSearch:
        return LiveSlots(config, fusion)

    def _label(self, outputs: Tensor) -> Tensor:
        """(B, U, J) -> (B, 2 * U, V)"""
        return torch.stack([self.before(outputs), self.output(outputs)], dim=2).flatten(1, 2).float().log_softmax(dim=2)

    def _own_state(self, count: int) -> State:
        carry = Carry.initial(self.token_ms.new_zeros(count, self.output.in_features))
        return [*carry, *self.decoder.initial_state(count)]

    def _slots(
        self, encoded: Tensor, lengths: Tensor, is_last: Tensor, state: State, config: SearchConfig
    ) -> tuple[Tensor, Tensor, Tensor, State]:
        """The next chunks (B, T, J) of utterances that have `lengths` (B,) frames left. See `chunk_slots`."""
        carry, (logits, phases) = Carry(*state[:_CARRY_SIZE]), self.weights(encoded)
        lengths = lengths.clamp(0, encoded.shape[1])
        weights = with_tail(
            in_step(logits.sigmoid(), phases, lengths, carry, config.phase_gain), lengths, carry, is_last
        )
        fired, carry = integrate_and_fire(encoded, weights, carry)
        outputs, decoder_state = self.decoder(fired, encoded, lengths, self.chunk, state[_CARRY_SIZE:])
        return (
            self._label(outputs),
            torch.stack([fired.starts, fired.frames + 1], dim=2),
            2 * fired.counts,
            [*carry, *decoder_state],
        )


def _by_utterance(log_probs: Tensor, spans: Tensor, counts: Tensor) -> list[Slots]:
    rows = zip(log_probs.cpu().numpy(), spans.cpu().numpy().repeat(2, axis=1), counts.tolist(), strict=True)
    return [Slots(scores[:count], times[:count]) for scores, times, count in rows]
