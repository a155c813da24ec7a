"""Reading a pretrained encoder from Hugging Face or a folder, under our own names. Only this needs transformers."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.models.download import WITHOUT, fetch, identify, unreadable
from asrtk.nn.pretrained import Origin
from asrtk.nn.quantised import WIDTH_UNIT
from asrtk.nn.stems import Wav2vec2StemConfig, WhisperStemConfig
from asrtk.nn.w2v_bert import weights_from

_W2V_BERT = "wav2vec2-bert"
_FAMILIES = (_W2V_BERT, "whisper", "wav2vec2", "hubert")
_RENAMES = {
    r"conv1\.": "stem.first.",
    r"conv2\.": "stem.second.",
    r"embed_positions\.weight": "stem.positions",
    r"feature_extractor\.conv_layers\.(\d+)\.conv\.": r"stem.convolutions.\1.0.",
    r"feature_extractor\.conv_layers\.(\d+)\.layer_norm\.": r"stem.convolutions.\1.1.",
    r"feature_projection\.layer_norm\.": "stem.projection_norm.",
    r"feature_projection\.projection\.": "stem.projection.",
    r"layers\.(\d+)\.(?:self_attn|attention)\.out_proj\.": r"layers.\1.attention.output.",
    r"layers\.(\d+)\.(?:self_attn_layer_norm|layer_norm)\.": r"layers.\1.attention_norm.",
    r"layers\.(\d+)\.(?:fc1|feed_forward\.intermediate_dense)\.": r"layers.\1.up_proj.",
    r"layers\.(\d+)\.(?:fc2|feed_forward\.output_dense)\.": r"layers.\1.down_proj.",
    r"layers\.(\d+)\.final_layer_norm\.": r"layers.\1.feed_forward_norm.",
}


@dataclass(frozen=True)
class Checkpoint:
    """A supported encoder, whose weights are not read yet."""

    name: str
    revision: str
    licence: str
    config: Any  # transformers' own

    @property
    def is_w2v_bert(self) -> bool:
        return bool(self.config.model_type == _W2V_BERT)

    @property
    def layers(self) -> int:
        return int(self.config.num_hidden_layers)

    @property
    def dim(self) -> int:
        return int(self.config.hidden_size)

    def load(self, **changes: Any) -> Any:
        """Transformers' model, with `changes` to its config. No code from the source is run."""
        import transformers

        try:
            place = self.name if Path(self.name).is_dir() else str(fetch(self.name, self.revision))
            options = _options(place, self.revision) | changes
            model, report = transformers.AutoModel.from_pretrained(place, output_loading_info=True, **options)
        except UserError:
            raise
        except Exception as error:  # the Hub's client, its HTTP library and each weight format have their own
            raise unreadable(self.name, error) from None
        if missing := sorted(key for key in report["missing_keys"] if not re.match("decoder|masked_spec", key)):
            raise UserError(f"{self.name} lacks weights such as {missing[0]}.", "Give a whole checkpoint.")
        return model.eval()


def open_checkpoint(source: str) -> Checkpoint:
    """`source` is a folder, a name on the Hub, or NAME@REVISION."""
    try:
        import transformers
    except ImportError:
        raise UserError(
            "A pretrained encoder needs the transformers package, which is not installed.",
            f"Run tools/install.sh pretrained, or pip install transformers, {WITHOUT}",
        ) from None
    transformers.logging.set_verbosity_error()  # it would report the unused heads and layers
    name, revision, licence = identify(source)
    try:
        config = transformers.AutoConfig.from_pretrained(name, **_options(name, revision))
    except Exception as error:
        raise unreadable(source, error) from None
    _require_supported(config, source)
    return Checkpoint(name, revision, licence, config)


def _options(place: str, revision: str) -> dict[str, Any]:
    return {"trust_remote_code": False} | ({} if Path(place).is_dir() else {"revision": revision})


def read_w2v_bert(checkpoint: Checkpoint, layers: int) -> tuple[FeatureConfig, dict[str, Any]]:
    """Its input features, and what a frozen encoder's file holds of its lowest layers."""
    model = checkpoint.load(num_hidden_layers=layers, add_adapter=False, use_intermediate_ffn_before_adapter=False)
    stored = {"left": checkpoint.config.left_max_position_embeddings, "weights": weights_from(model)}
    return FeatureConfig("fbank", high_freq=0.0), stored


def read_transformer(checkpoint: Checkpoint) -> tuple[Origin, FeatureConfig, dict[str, Tensor]]:
    """Of Whisper or the wav2vec2 family."""
    name = checkpoint.name
    revision = checkpoint.revision
    licence = checkpoint.licence
    config = checkpoint.config
    model = checkpoint.load()
    if config.model_type == "whisper":
        shape = (config.encoder_layers, config.d_model, config.encoder_attention_heads, config.encoder_ffn_dim)
        origin = Origin(name, revision, licence, WhisperStemConfig(config.max_source_positions), *shape)
        return origin, FeatureConfig("whisper", num_mel_bins=config.num_mel_bins), _renamed(model.encoder, origin)
    shape = (config.num_hidden_layers, config.hidden_size, config.num_attention_heads, config.intermediate_size)
    origin = Origin(name, revision, licence, _wav2vec2_stem(config), *shape, config.do_stable_layer_norm)
    return origin, FeatureConfig("waveform"), _renamed(model, origin)


def _require_supported(config: Any, source: str) -> None:
    remedy = "Use a w2v-BERT, Whisper, wav2vec2, XLS-R, MMS or HuBERT encoder, such as facebook/w2v-bert-2.0."
    if config.model_type not in _FAMILIES:
        raise UserError(f"{source} is a {config.model_type} model.", remedy)
    expected = {
        **dict.fromkeys(["activation_function", "hidden_act", "feat_extract_activation"], "gelu"),
        **dict.fromkeys(["add_adapter", "conv_pos_batch_norm"], False),
        "adapter_attn_dim": None,
        "layer_norm_eps": 1e-5,
        "max_source_positions": 1500,
    }
    if config.model_type == _W2V_BERT:  # an adapter lies above the layers, and is left out
        expected = {
            "hidden_act": "swish",
            "layer_norm_eps": 1e-5,
            "position_embeddings_type": "relative_key",
            "feature_projection_input_dim": 160,
        }
        if config.hidden_size % WIDTH_UNIT or config.intermediate_size % WIDTH_UNIT:
            raise UserError(f"The layers of {source} have sizes that are no multiples of {WIDTH_UNIT}.", remedy)
    for key, value in expected.items():
        if getattr(config, key, value) != value:
            raise UserError(f"{source} has {key} = {getattr(config, key)}, which is not supported.", remedy)
    if config.model_type not in ("whisper", _W2V_BERT) and math.prod(config.conv_stride) != 320:
        raise UserError(f"The frames of {source} are not 20 ms.", remedy)


def _wav2vec2_stem(config: Any) -> Wav2vec2StemConfig:
    return Wav2vec2StemConfig(
        list(config.conv_dim),
        list(config.conv_kernel),
        list(config.conv_stride),
        config.conv_bias,
        config.feat_extract_norm,
        getattr(config, "feat_proj_layer_norm", True),
        config.num_conv_pos_embeddings,
        config.num_conv_pos_embedding_groups,
        output_norm=not config.do_stable_layer_norm,
    )


@torch.no_grad()
def _renamed(model: Any, origin: Origin) -> dict[str, Tensor]:
    model = model.float()
    weights = {}
    renames = _RENAMES | {r"layer_norm\.": "norm." if origin.norm_first else "stem.norm."}
    for key, value in model.state_dict().items():
        key = key.removeprefix("encoder.")
        if pattern := next((pattern for pattern in renames if re.match(pattern, key)), None):
            weights[re.sub(pattern, renames[pattern], key, count=1)] = value
    stack = getattr(model, "encoder", model)
    for index, layer in enumerate(stack.layers):
        attention = layer.self_attn if hasattr(layer, "self_attn") else layer.attention
        parts = (attention.q_proj, attention.k_proj, attention.v_proj)
        name = f"layers.{index}.attention.query_key_value"
        weights[f"{name}.weight"] = torch.cat([part.weight for part in parts])
        weights[f"{name}.bias"] = torch.cat([torch.zeros(origin.dim) if p.bias is None else p.bias for p in parts])
    if hasattr(stack, "pos_conv_embed"):  # read as attributes, which resolves their weight norm
        convolution = stack.pos_conv_embed.conv
        weights |= {"stem.positions.weight": convolution.weight, "stem.positions.bias": convolution.bias}
    return {name: value.detach().clone() for name, value in weights.items()}
