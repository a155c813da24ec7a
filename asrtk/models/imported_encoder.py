"""The directory of an imported encoder, and starting a model from it."""

from dataclasses import replace
from pathlib import Path

from asrtk.config import load_stored
from asrtk.errors import UserError
from asrtk.features.config import ENCODER_WEIGHTS
from asrtk.features.frontend import ENCODER_FILE, FrontEnd
from asrtk.models.directory import Model, ModelConfig, TtsConfig
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.nn.tensors import load_tensors
from asrtk.stamps import require_files

FORMAT_VERSION = 1
ENCODER_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."
TRAINABLE_WEIGHTS = "weights.pt"


def is_frozen(directory: Path) -> bool:
    return (directory / ENCODER_WEIGHTS).is_file()


def encoder_files(directory: Path) -> list[Path]:
    own = [] if is_frozen(directory) else [directory / ENCODER_FILE, directory / TRAINABLE_WEIGHTS]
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
    encoder.start_from(load_tensors(directory / TRAINABLE_WEIGHTS, ENCODER_REMEDY))
