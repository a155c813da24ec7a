"""With --pretrained: a local copy of an encoder, which either makes the features or starts the training."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch

from asrtk.config import save_config, to_tree
from asrtk.errors import UserError, require
from asrtk.features import frozen
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import ENCODER_WEIGHTS, FeatureConfig, FrozenEncoder
from asrtk.features.frontend import ENCODER_FILE, FrontEnd, FrontEndConfig
from asrtk.features.splice import SpliceConfig
from asrtk.files import file_digest
from asrtk.models.hub import open_checkpoint, read_transformer, read_w2v_bert
from asrtk.models.imported_encoder import ENCODER_REMEDY, FORMAT_VERSION, TRAINABLE_WEIGHTS
from asrtk.nn.pretrained import Origin, PretrainedConfig
from asrtk.nn.tensors import save_tensors
from asrtk.stamps import Step

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ImportSettings:
    frozen: bool = False  # make a Whisper or wav2vec2 encoder's output the features, as w2v-BERT's always is
    layers: list[int] = field(default_factory=lambda: [6, 8])  # whose outputs are joined, from 1
    splice: SpliceConfig = SpliceConfig(0, 1, 2)
    telephone_share: float = 0.25  # of the training utterances, which are stored through 8 kHz too

    def __post_init__(self) -> None:
        require(min(self.layers, default=0) > 0, "layers needs at least one layer, and they count from 1.")
        require(0 <= self.telephone_share <= 1, "telephone_share must be from 0 to 1.")


def import_encoder(source: str, out_dir: Path, settings: ImportSettings) -> None:
    """Once made from a name, the copy is kept: later runs need no network, and see no newer revision."""
    files = sorted(path for path in Path(source).iterdir() if path.is_file()) if Path(source).is_dir() else []

    def build(scratch: Path) -> None:
        checkpoint = open_checkpoint(source)
        # One config serves encoders of any depth, so a number above what there is means the last.
        layers = sorted({min(layer, checkpoint.layers) for layer in settings.layers})
        if checkpoint.is_w2v_bert:
            features, stored = read_w2v_bert(checkpoint, max(layers))
        else:
            origin, features, weights = read_transformer(checkpoint)
            if not settings.frozen:
                save_config(origin, scratch / ENCODER_FILE, FORMAT_VERSION)
                save_tensors(weights, scratch / TRAINABLE_WEIGHTS)
                FrontEnd.of_pretrained(features).save(scratch)
                log.info(
                    "%s: %s, %d layers of %d, licence %s.", out_dir, source, origin.layers, origin.dim, origin.licence
                )
                return
            stored = _lowest_layers(origin, features, weights, layers)
        save_tensors({"format_version": frozen.FORMAT_VERSION, **stored}, scratch / ENCODER_WEIGHTS)
        dim, digest = checkpoint.dim * len(layers), file_digest(scratch / ENCODER_WEIGHTS)
        encoder = FrozenEncoder(checkpoint.name, checkpoint.revision, checkpoint.licence, layers, dim, digest=digest)
        config = FrontEndConfig(replace(features, encoder=encoder), settings.splice, False, settings.telephone_share)
        FrontEnd(config, Cmvn.fixed(0, 1, dim)).save(scratch)
        log.info("%s: %s, frozen up to layer %d, licence %s.", out_dir, source, max(layers), checkpoint.licence)

    state = [[path.name, path.stat().st_size, path.stat().st_mtime_ns] for path in files]
    chosen = [settings] if settings != ImportSettings() else []
    Step("import-encoder", out_dir, ENCODER_REMEDY, [source, state, *chosen], []).run(build)


def _lowest_layers(
    origin: Origin, features: FeatureConfig, weights: dict[str, torch.Tensor], layers: list[int]
) -> dict[str, Any]:
    if len(layers) > 1:
        raise UserError(f"Only one layer of {origin.source} can be the features.", "Name one, as in layers: [4].")
    encoder = PretrainedConfig(layers[0], origin=origin).build(features.dim)
    encoder.start_from(weights)
    return {"origin": to_tree(origin), "weights": dict(encoder.state_dict())}
