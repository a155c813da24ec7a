"""The directory of an imported encoder: an extractor up to the cut, and the pretrained layers above it, if any."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from asrtk.config import load_stored
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.migrations import with_present_names
from asrtk.models.directory import Model, ModelConfig, TtsConfig
from asrtk.nn.adapted import AdaptedConfig, AdaptedEncoder, UpperLayers
from asrtk.nn.pretrained import Origin, PretrainedConfig, PretrainedEncoder
from asrtk.nn.tensors import load_tensors
from asrtk.stamps import require_files

FORMAT_VERSION = 2  # version 1 has older names for some layers
ENCODER_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."
UPPER_SETTINGS, UPPER_WEIGHTS = "encoder.yaml", "weights.pt"
ADAPTABLE_SETTINGS, ADAPTABLE_VERSION = "upper_layers.yaml", 1  # in place of encoder.yaml, for w2v-BERT


@dataclass(frozen=True)
class ImportedEncoder:
    directory: Path
    front_end: FrontEnd
    upper_layers: Origin | UpperLayers | None  # those that training takes over

    @classmethod
    def load(cls, directory: Path) -> "ImportedEncoder":
        require_files(FrontEnd.files(directory), ENCODER_REMEDY)
        front_end = FrontEnd.load(directory)
        if (directory / ADAPTABLE_SETTINGS).is_file():
            return cls(
                directory, front_end, load_stored(UpperLayers, directory / ADAPTABLE_SETTINGS, ADAPTABLE_VERSION)
            )
        if front_end.features.cut_layer:
            return cls(directory, front_end, None)
        require_files([directory / UPPER_SETTINGS, directory / UPPER_WEIGHTS], ENCODER_REMEDY)
        return cls(directory, front_end, load_stored(Origin, directory / UPPER_SETTINGS, FORMAT_VERSION))

    def files(self) -> list[Path]:
        settings = ADAPTABLE_SETTINGS if isinstance(self.upper_layers, UpperLayers) else UPPER_SETTINGS
        upper = [self.directory / settings, self.directory / UPPER_WEIGHTS] if self.upper_layers else []
        return [*upper, *FrontEnd.files(self.directory)]

    def model_config(self, wanted: ModelConfig) -> ModelConfig:
        """Return the config with the source and shape of the upper layers filled in."""
        upper = self.upper_layers
        encoder = None
        if not isinstance(wanted, TtsConfig):
            encoder = wanted.encoder
            if isinstance(encoder, PretrainedConfig) and isinstance(upper, Origin):
                return replace(wanted, encoder=replace(encoder, origin=upper))
            if isinstance(encoder, AdaptedConfig) and isinstance(upper, UpperLayers):
                return replace(wanted, encoder=replace(encoder, origin=upper))
        if isinstance(upper, Origin):
            raise UserError("The training config has no pretrained encoder.", "Give it 'base: pretrained.yaml'.")
        if isinstance(encoder, PretrainedConfig | AdaptedConfig):
            if upper:
                cause = f"The layers of {self.directory} are trained by adapters."
                raise UserError(cause, "Give the training config 'base: adapted.yaml'.")
            raise UserError(
                f"The layers of {self.directory} are frozen.", "Give the training config 'base: head.yaml'."
            )
        return wanted

    def load_into(self, model: Model, sample: Iterable[np.ndarray] = ()) -> None:
        """`sample` is the front end's output (T, D) for some training utterances."""
        own = self.front_end.config
        as_dumped = replace(own, features=replace(own.features, level=model.front_end.features.level))
        if as_dumped != model.front_end.config:
            raise UserError(f"The dump does not hold the features of {self.directory}.", ENCODER_REMEDY)
        if isinstance(model.network.encoder, PretrainedEncoder):
            weights = load_tensors(self.directory / UPPER_WEIGHTS, ENCODER_REMEDY)
            model.network.encoder.start_from(with_present_names(weights))
        if isinstance(model.network.encoder, AdaptedEncoder):
            weights = load_tensors(self.directory / UPPER_WEIGHTS, ENCODER_REMEDY)
            cmvn = model.front_end.cmvn
            mean, std = torch.from_numpy(cmvn.mean), torch.from_numpy(cmvn.std)
            model.network.encoder.start_from(weights, mean, std, map(torch.from_numpy, sample))
