"""The model directory: everything needed to use a model, on any machine."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import torch
from torch import nn

from asrtk.config import choice, load_stored, save_config
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.lm.models import LanguageModels
from asrtk.migrations import with_present_names
from asrtk.models.attention import AttentionConfig
from asrtk.models.bare_encoder import BareEncoderConfig
from asrtk.models.cif import CifConfig
from asrtk.models.ctc import CtcConfig
from asrtk.models.duration_tts import DurationTtsConfig
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.models.transducer import TransducerConfig
from asrtk.models.transformer_tts import TransformerTtsConfig
from asrtk.models.unit_selection import UnitSelectionConfig
from asrtk.nn.devices import usable_device
from asrtk.nn.tensors import load_tensors, save_tensors
from asrtk.search.stored import SEARCH_FILE
from asrtk.text.tokens import Tokenizer

FORMAT_VERSION = 3
MODELS = {
    "transducer": TransducerConfig,
    "ctc": CtcConfig,
    "attention": AttentionConfig,
    "cif": CifConfig,
    "encoder": BareEncoderConfig,
    "duration_tts": DurationTtsConfig,
    "transformer_tts": TransformerTtsConfig,
    "unit_selection": UnitSelectionConfig,
}
TtsConfig = DurationTtsConfig | TransformerTtsConfig | UnitSelectionConfig
ModelConfig = TransducerConfig | CtcConfig | AttentionConfig | CifConfig | BareEncoderConfig | TtsConfig
MODEL_REMEDY = "Train it first (run.sh --stage 5, or --stage 3 for the TTS), or check the path."
_SETTINGS, _WEIGHTS = "model.yaml", "weights.pt"


@dataclass(frozen=True)
class ModelSettings:
    model: ModelConfig = choice(MODELS)
    speakers: list[str] = field(default_factory=list)  # the voices of a TTS
    utterance_seconds: float = 15.0  # 19 in 20 of those in training were no longer
    suits_speech_detector: bool = False  # whether the detector took the training utterances for speech
    speaker_seconds: list[float] = field(default_factory=list)  # of training speech, for each of `speakers`
    has_ctc_layer: bool = False  # on the encoder, from an auxiliary loss


@dataclass
class Model:
    settings: ModelSettings
    front_end: FrontEnd
    tokenizer: Tokenizer
    network: nn.Module

    @classmethod
    def untrained(cls, settings: ModelSettings, front_end: FrontEnd, tokenizer: Tokenizer) -> "Model":
        sizes = Sizes(front_end.output_dim, len(tokenizer), len(settings.speakers))
        network = settings.model.build(sizes)
        if settings.has_ctc_layer and isinstance(network, RecognitionNetwork):
            network.add_ctc_layer()
        return cls(settings, front_end, tokenizer, network)

    @classmethod
    def load(cls, directory: Path, device: str = "cpu") -> "Model":
        directory = find_model_dir(directory)
        settings = load_settings(directory)
        with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
            model = cls.untrained(settings, FrontEnd.load(directory), Tokenizer.load(directory))
        weights = load_tensors(directory / _WEIGHTS, "Copy the model directory again.")
        try:
            model.network.load_state_dict(with_present_names(weights))
        except (AttributeError, RuntimeError, TypeError):
            raise UserError(
                f"{directory / _WEIGHTS} does not fit the settings and tokens beside it.",
                "Copy the whole model directory again, unchanged.",
            ) from None
        model.network.to(usable_device(device)).eval()
        return model

    @property
    def frame_ms(self) -> int:
        """The time between the frames that the network gives."""
        subsampling = self.network.encoder.subsampling if isinstance(self.network, RecognitionNetwork) else 1
        return self.front_end.frame_ms * subsampling

    def save(self, directory: Path) -> None:
        has_ctc_layer = isinstance(self.network, RecognitionNetwork) and self.network.ctc_layer is not None
        save_config(replace(self.settings, has_ctc_layer=has_ctc_layer), directory / _SETTINGS, FORMAT_VERSION)
        self.front_end.save(directory)
        self.tokenizer.save(directory)
        save_tensors({name: value.cpu() for name, value in self.network.state_dict().items()}, directory / _WEIGHTS)


def find_model_dir(path: Path) -> Path:
    """A model directory, or the one in an experiment's directory."""
    for directory in (path, path / "model"):
        if (directory / _SETTINGS).is_file():
            return directory
    raise UserError(f"There is no model in {path}: it has no {_SETTINGS}.", MODEL_REMEDY)


def load_settings(directory: Path) -> ModelSettings:
    return load_stored(ModelSettings, find_model_dir(directory) / _SETTINGS, FORMAT_VERSION)


def network_files(directory: Path) -> list[Path]:
    """What training leaves."""
    return [directory / _SETTINGS, directory / _WEIGHTS, *FrontEnd.files(directory), *Tokenizer.files(directory)]


def model_files(directory: Path) -> list[Path]:
    return [*network_files(directory), directory / SEARCH_FILE, *LanguageModels.files(directory)]
