"""Stage 3: training the TTS."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrtk.alignment.spans import ALIGN_REMEDY, alignment_files
from asrtk.config import config_files, load_config
from asrtk.data.stream import SourceConfig
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.features.splice import NO_SPLICING
from asrtk.models.unit_selection import UnitSelectionConfig
from asrtk.runs.start import Start
from asrtk.runs.training_data import DataPaths
from asrtk.stamps import require_files
from asrtk.steps.dump import dump, dump_for_encoder
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.tokens import train_tokens
from asrtk.steps.train import train
from asrtk.steps.unit_store import store_units
from asrtk.training.config import TrainConfig
from asrtk.tts.synthesiser import find_tts_dir

log = logging.getLogger(__name__)

TTS_REMEDY = "Run stage 3 (run.sh --stage 3), which trains the TTS and makes its speech, or pass --tts false."


class Aligned(NamedTuple):
    data_dir: Path
    ali_dir: Path


def train_tts(
    sets: Sequence[Aligned],
    out_dir: Path,
    conf: Path,
    overrides: Sequence[str],
    text_conf: Path | None,
    seed: int,
    device: str,
    init_dir: Path | None = None,
    features_dir: Path | None = None,
) -> None:
    """The sets after the first are mixed in at data.synthetic_ratio, or if that is 0, each utterance once.

    The TTS reads characters, and makes the features of the encoder or model in `features_dir`, or those of stage 1.
    Its checkpoints are ranked on a held-out part of the first set, as it has no voice for a dev set's speakers.
    """
    config = load_config(TrainConfig, conf, overrides)
    init_dir = find_tts_dir(init_dir) if init_dir else None
    lang = out_dir / "lang"
    dumps = [out_dir / f"dump{number or ''}" for number in range(len(sets))]
    require_files([file for one in sets for file in alignment_files(one.ali_dir)], ALIGN_REMEDY)
    train_tokens([one.data_dir for one in sets], lang, text_conf, ["units=char"], TTS_REMEDY)
    for one, dump_dir in zip(sets, dumps, strict=True):
        if like := init_dir or features_dir:
            dump_for_encoder(*one, dump_dir, lang, like, for_tts=True)
        else:
            dump(*one, dump_dir, lang, sets[0].data_dir / CMVN_FILE, NO_SPLICING, remedy=TTS_REMEDY)
    log.warning(
        "%s stores the speakers' voices, and can say anything in them. Keep it as private as the recordings. "
        "A recogniser and its export hold none of it.",
        out_dir,
    )
    if isinstance(config.model, UnitSelectionConfig):
        store_units(config.model, dumps, out_dir, config_files(conf), TTS_REMEDY)
        return
    if (features := FrontEnd.load(dumps[0]).config.features).kind == "waveform" and not features.encoder:
        raise UserError("This encoder reads samples, which only unit selection can make.", "Pass --tts-engine units.")
    mixed = [SourceConfig(str(path), "model-labelled", config.data.synthetic_ratio or None) for path in dumps[1:]]
    paths = DataPaths(dumps[0], sources=mixed)
    train(config, paths, out_dir, seed, device, config_files(conf), TTS_REMEDY, Start(init_dir=init_dir))
