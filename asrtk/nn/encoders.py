"""The encoders, by the names that configs use."""

from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.pretrained import PretrainedConfig

ENCODERS = {"blstm": BlstmConfig, "conformer": ConformerConfig, "pretrained": PretrainedConfig}
