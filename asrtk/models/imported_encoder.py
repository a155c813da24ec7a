"""The directory of an imported encoder: an extractor up to the cut, and the pretrained layers above it, if any."""

from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.config import load_stored
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.migrations import with_present_names
from asrtk.models.directory import Model, ModelConfig, TtsConfig
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.nn.tensors import load_tensors
from asrtk.stamps import require_files

FORMAT_VERSION = 2  # version 1 has older names for some layers
ENCODER_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."
UPPER_SETTINGS, UPPER_WEIGHTS = "encoder.yaml", "weights.pt"


@dataclass(frozen=True)
class ImportedEncoder:
    directory: Path
    front_end: FrontEnd
    upper_layers: Origin | None  # those that training takes over

    @classmethod
    def load(cls, directory: Path) -> "ImportedEncoder":
        require_files(FrontEnd.files(directory), ENCODER_REMEDY)
        front_end = FrontEnd.load(directory)
        if front_end.features.cut_layer:
            return cls(directory, front_end, None)
        require_files([directory / UPPER_SETTINGS, directory / UPPER_WEIGHTS], ENCODER_REMEDY)
        return cls(directory, front_end, load_stored(Origin, directory / UPPER_SETTINGS, FORMAT_VERSION))

    def files(self) -> list[Path]:
        upper = [self.directory / UPPER_SETTINGS, self.directory / UPPER_WEIGHTS] if self.upper_layers else []
        return [*upper, *FrontEnd.files(self.directory)]

    def model_config(self, wanted: ModelConfig) -> ModelConfig:
        """Return the config with the source and shape of the upper layers filled in."""
        if not isinstance(wanted, TtsConfig) and isinstance(wanted.encoder, PretrainedConfig):
            if self.upper_layers is None:
                cause = f"The layers of {self.directory} are frozen."
                raise UserError(cause, "Give the training config 'base: head.yaml'.")
            return replace(wanted, encoder=replace(wanted.encoder, origin=self.upper_layers))
        if self.upper_layers:
            raise UserError("The training config has no pretrained encoder.", "Give it 'base: pretrained.yaml'.")
        return wanted

    def load_into(self, model: Model) -> None:
        own = self.front_end.config
        as_dumped = replace(own, features=replace(own.features, level=model.front_end.features.level))
        if as_dumped != model.front_end.config:
            raise UserError(f"The dump does not hold the features of {self.directory}.", ENCODER_REMEDY)
        if isinstance(model.network.encoder, PretrainedEncoder):
            weights = load_tensors(self.directory / UPPER_WEIGHTS, ENCODER_REMEDY)
            model.network.encoder.start_from(with_present_names(weights))
