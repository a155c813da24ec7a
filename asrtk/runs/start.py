"""What training starts from: nothing, a pretrained encoder, or another model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from torch import nn

from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.models.directory import Model, ModelConfig, TtsConfig, find_model_dir, load_settings, network_files
from asrtk.models.imported_encoder import ImportedEncoder
from asrtk.models.transfer import transfer


@dataclass(frozen=True)
class Start:
    encoder_dir: Path | None = None
    init_dir: Path | None = None
    earlier_dir: Path | None = None  # a run with these settings on less data, from which training may go on

    def files(self) -> list[Path]:
        if self.init_dir:
            return network_files(find_model_dir(self.init_dir))
        return ImportedEncoder.load(self.encoder_dir).files() if self.encoder_dir else []

    def front_end(self) -> FrontEnd | None:
        """The features that the weights were trained on."""
        files = self.files()
        return FrontEnd.load(files[0].parent) if files else None

    def model_config(self, wanted: ModelConfig) -> ModelConfig:
        """Another model gives its whole shape, or only its encoder's if it is of another type than `wanted`."""
        if not self.init_dir:
            return ImportedEncoder.load(self.encoder_dir).model_config(wanted) if self.encoder_dir else wanted
        old = load_settings(self.init_dir).model
        if isinstance(old, TtsConfig) or isinstance(wanted, TtsConfig):
            if type(old) is not type(wanted):
                raise UserError("A TTS starts only from one of its type, and a recogniser from a recogniser.")
            return old
        return replace(old if type(old) is type(wanted) else wanted, encoder=old.encoder)

    def load_into(self, model: Model, sample: Iterable[np.ndarray] = ()) -> tuple[list[nn.Parameter], list[str]]:
        """Returns the parameters that came whole from another model, and lines for the log."""
        if self.encoder_dir:
            ImportedEncoder.load(self.encoder_dir).load_into(model, sample)
        if not self.init_dir:
            return [], []
        old = Model.load(self.init_dir)
        if old.front_end.config != model.front_end.config:
            raise UserError(
                f"The dump does not hold the features that {self.init_dir} reads.",
                "Run stage 4 with the same --init (run.sh --stage 4).",
            )
        loaded, lines = transfer(old, model)
        return loaded, [f"Starting from {self.init_dir}, with its shape and features.", *lines]
