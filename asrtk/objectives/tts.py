"""What the objectives of both TTS models share."""

import torch
from torch import Tensor, nn

from asrtk.alignment.spans import unit_durations
from asrtk.data.batches import Batch
from asrtk.errors import UserError
from asrtk.models.directory import Model
from asrtk.nn.padding import pad
from asrtk.objectives.base import Objective, Picture
from asrtk.text.tokens import BLANK

_PICTURED_FRAMES = 400


class TtsObjective(Objective):
    def __init__(self, model: Model) -> None:
        super().__init__()
        if model.tokenizer.config.units != "char" or model.front_end.config.splice.stride != 1:
            raise UserError("The TTS trains on characters and unspliced frames.", "Train it with asrtk train-tts.")
        self.frame_ms = model.front_end.frame_ms
        self._speaker_ids = {speaker: index for index, speaker in enumerate(model.settings.speakers)}

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        return None if is_aligned else "It has no alignment."

    def sentences(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """The tokens with their two silences (B, U + 2), their numbers (B,), and the speakers (B,)."""
        # A speaker outside the training set is given the first voice.
        speakers = batch.lengths.new_tensor([self._speaker_ids.get(speaker, 0) for speaker in batch.speakers])
        return nn.functional.pad(batch.tokens, (1, 1), value=BLANK), batch.token_lengths + 2, speakers

    def durations(self, batch: Batch) -> Tensor:
        """Of those tokens, in frames, (B, U + 2)."""
        rows = zip(batch.spans_ms, batch.lengths.tolist(), strict=True)
        return pad([unit_durations(spans, frames, self.frame_ms) for spans, frames in rows if spans is not None])[0].to(
            batch.tokens.device
        )

    def spectrogram(self, batch: Batch, made: Tensor, how: str) -> Picture:
        """The first utterance under its synthetic frames (B, T, D)."""
        frames = min(int(batch.lengths[0]), _PICTURED_FRAMES)
        values = torch.cat([batch.feats[0, :frames], made[0, :frames]], dim=1).T.cpu().numpy()
        return Picture(f"{batch.keys[0]}: real (below) and synthetic {how} (above)", values, self.frame_ms)
