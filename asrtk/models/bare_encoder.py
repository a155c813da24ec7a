"""What pretraining leaves: an encoder with no decoder, from which any recogniser can start."""

from dataclasses import dataclass

from torch import Tensor

from asrtk.config import choice
from asrtk.errors import UserError
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.sizes import Sizes
from asrtk.nn.encoder import EncoderConfig
from asrtk.nn.encoders import ENCODERS


@dataclass(frozen=True)
class BareEncoderConfig:
    encoder: EncoderConfig = choice(ENCODERS)

    def build(self, sizes: Sizes) -> "BareEncoder":
        return BareEncoder(self.encoder.build(sizes.features), sizes)


class BareEncoder(RecognitionNetwork):
    def project(self, hidden: Tensor) -> Tensor:
        raise UserError("This is a pretrained encoder, with no decoder.", "Fine-tune it first, with run.sh --init.")
