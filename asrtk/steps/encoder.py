"""Stage 4 with --pretrained: a local copy of a pretrained encoder, from which training starts."""

import logging
from dataclasses import replace
from pathlib import Path

from asrtk.config import load_stored, save_config
from asrtk.errors import UserError
from asrtk.features.frontend import ENCODER_FILE, FrontEnd
from asrtk.models.directory import Model, ModelConfig, TtsConfig, load_tensors, save_tensors
from asrtk.models.hub import read_pretrained
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.stamps import Step, require_files

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
ENCODER_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."
_WEIGHTS = "weights.pt"


def import_encoder(source: str, out_dir: Path) -> None:
    """Once made from a name, the copy is kept: later runs need no network, and see no newer revision."""
    files = sorted(path for path in Path(source).iterdir() if path.is_file()) if Path(source).is_dir() else []

    def build(scratch: Path) -> None:
        origin, features, weights = read_pretrained(source)
        save_config(origin, scratch / ENCODER_FILE, FORMAT_VERSION)
        save_tensors(weights, scratch / _WEIGHTS)
        FrontEnd.of_pretrained(features).save(scratch)
        log.info("%s: %s, %d layers of %d, licence %s.", out_dir, source, origin.layers, origin.dim, origin.licence)

    state = [[path.name, path.stat().st_size, path.stat().st_mtime_ns] for path in files]
    Step("import-encoder", out_dir, ENCODER_REMEDY, [source, state], []).run(build)


def encoder_files(directory: Path) -> list[Path]:
    files = [directory / ENCODER_FILE, directory / _WEIGHTS, *FrontEnd.files(directory)]
    require_files(files, ENCODER_REMEDY)
    return files


def with_origin(model: ModelConfig, directory: Path | None) -> ModelConfig:
    """The config, with the imported encoder's source and shape filled in."""
    if directory is None:
        return model
    if isinstance(model, TtsConfig) or not isinstance(model.encoder, PretrainedConfig):
        raise UserError("The training config has no pretrained encoder.", "Give it 'base: pretrained.yaml'.")
    origin = load_stored(Origin, encoder_files(directory)[0], FORMAT_VERSION)
    return replace(model, encoder=replace(model.encoder, origin=origin))


def start_from_pretrained(model: Model, directory: Path) -> None:
    encoder = model.network.encoder
    assert isinstance(encoder, PretrainedEncoder)
    features, dumped = FrontEnd.load(directory).config.features, model.front_end.config
    if FrontEnd.of_pretrained(replace(features, level=dumped.features.level)).config != dumped:
        raise UserError(f"The dump does not hold the features that {directory} reads.", ENCODER_REMEDY)
    encoder.start_from(load_tensors(directory / _WEIGHTS, ENCODER_REMEDY))
