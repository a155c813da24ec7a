"""With --pretrained: a local copy of an encoder, which either makes the features or starts the training."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch

from asrtk.config import load_stored, save_config, to_tree
from asrtk.errors import UserError, require
from asrtk.features import frozen
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import ENCODER_WEIGHTS, FeatureConfig, FrozenEncoder
from asrtk.features.frontend import ENCODER_FILE, FrontEnd, FrontEndConfig
from asrtk.features.splice import SpliceConfig
from asrtk.files import file_digest
from asrtk.models.directory import Model, ModelConfig, TtsConfig
from asrtk.models.hub import open_checkpoint, read_transformer, read_w2v_bert
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.nn.tensors import load_tensors, save_tensors
from asrtk.stamps import Step, require_files

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
ENCODER_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."
_WEIGHTS = "weights.pt"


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
                save_tensors(weights, scratch / _WEIGHTS)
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


def is_frozen(directory: Path) -> bool:
    return (directory / ENCODER_WEIGHTS).is_file()


def encoder_files(directory: Path) -> list[Path]:
    own = [] if is_frozen(directory) else [directory / ENCODER_FILE, directory / _WEIGHTS]
    files = [*own, *FrontEnd.files(directory)]
    require_files(files, ENCODER_REMEDY)
    return files


def with_origin(model: ModelConfig, directory: Path | None) -> ModelConfig:
    """The config, with the imported encoder's source and shape filled in."""
    if directory is None:
        return model
    if is_frozen(directory):
        if isinstance(getattr(model, "encoder", None), PretrainedConfig):
            raise UserError(f"The layers of {directory} are frozen.", "Give the training config 'base: head.yaml'.")
        return model
    if isinstance(model, TtsConfig) or not isinstance(model.encoder, PretrainedConfig):
        raise UserError("The training config has no pretrained encoder.", "Give it 'base: pretrained.yaml'.")
    origin = load_stored(Origin, encoder_files(directory)[0], FORMAT_VERSION)
    return replace(model, encoder=replace(model.encoder, origin=origin))


def start_from_pretrained(model: Model, directory: Path) -> None:
    if is_frozen(directory):
        if FrontEnd.load(directory).config != model.front_end.config:
            raise UserError(f"The dump does not hold the frames of {directory}.", ENCODER_REMEDY)
        return
    encoder = model.network.encoder
    assert isinstance(encoder, PretrainedEncoder)
    features, dumped = FrontEnd.load(directory).config.features, model.front_end.config
    if FrontEnd.of_pretrained(replace(features, level=dumped.features.level)).config != dumped:
        raise UserError(f"The dump does not hold the features that {directory} reads.", ENCODER_REMEDY)
    encoder.start_from(load_tensors(directory / _WEIGHTS, ENCODER_REMEDY))
