"""Filling the unit-selection TTS, in place of training one."""

import logging
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import ALIGN_REMEDY, unit_durations
from asrtk.config import save_config
from asrtk.data.dump import Dump, normalise_frames, speaker_seconds
from asrtk.errors import UserError
from asrtk.models.directory import Model, ModelSettings
from asrtk.models.unit_selection import UnitSelectionConfig, UnitStore
from asrtk.runs.directory import USED_CONFIG, claim, retire_old_model
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.text.tokens import BLANK

log = logging.getLogger(__name__)
_LAYOUT = 2  # of the stored pieces


def store_units(
    config: UnitSelectionConfig, dump_dirs: Sequence[Path], out_dir: Path, configs: Sequence[Path], remedy: str
) -> None:
    """Transcripts that are probably wrong are left out. Past the limit, the first dump comes first."""
    dumps = [Dump(path) for path in dump_dirs]

    def build(scratch: Path) -> None:
        usable = [
            (dump, key)
            for dump in dumps
            for key in sorted(dump.seconds, key=derive_seed)
            if dump.is_aligned(key) and key not in dump.suspects
        ]
        if not usable:
            raise UserError(f"{dump_dirs[0]} has no aligned speech.", ALIGN_REMEDY)
        starts = accumulate((dump.seconds[key] for dump, key in usable), initial=0.0)
        kept = [one for one, start in zip(usable, starts, strict=False) if start < 60 * config.most_minutes]
        if dumps[0].front_end.features.encoder:
            normalise_frames(dumps)
        seconds = speaker_seconds(kept)
        store = UnitStore(config)
        speakers = [*seconds]
        store.fill(
            (
                one.key,
                one.feats,
                np.pad(one.tokens, 1, constant_values=BLANK),
                unit_durations(one.spans_ms, len(one.feats), dumps[0].front_end.frame_ms),
                speakers.index(one.speaker),
            )
            for one in (dump.example(key) for dump, key in kept)
            if one.spans_ms is not None
        )
        claim(out_dir, step.key)
        settings = ModelSettings(config, speakers, speaker_seconds=[*seconds.values()])
        Model(settings, dumps[0].front_end, dumps[0].tokenizer, store).save(scratch / "model")
        save_config(config, scratch / USED_CONFIG)
        retire_old_model(out_dir)
        log.info("%s: stored %d of %d utterances.", out_dir, len(kept), sum(len(dump.seconds) for dump in dumps))

    inputs = [file for dump in dumps for file in dump.files()]
    step = Step("train", out_dir, remedy, [config, _LAYOUT], inputs, configs)
    step.run(build)
