"""The encoders, by the names that configs use."""

from asrtk.nn.adapted import AdaptedConfig
from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.chunked import ChunkedConfig
from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.head import HeadConfig
from asrtk.nn.lstm import LstmEncoderConfig
from asrtk.nn.pretrained import PretrainedConfig
from asrtk.nn.transformer import TransformerConfig

ENCODERS = {
    "blstm": BlstmConfig,
    "lstm": LstmEncoderConfig,
    "conformer": ConformerConfig,
    "transformer": TransformerConfig,
    "chunked": ChunkedConfig,
    "pretrained": PretrainedConfig,
    "head": HeadConfig,
    "adapted": AdaptedConfig,
}
