"""Reading a pretrained encoder from Hugging Face or a folder, under our own names. Only this needs transformers."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.files import file_digest, read_lines
from asrtk.nn.pretrained import Origin
from asrtk.nn.stems import Wav2vec2StemConfig, WhisperStemConfig

_FAMILIES = ("whisper", "wav2vec2", "hubert")
_HUB_NAME = re.compile(r"(\w[\w.-]*(?:/\w[\w.-]*)?)(?:@(.+))?")
_WITHOUT = "or pass --pretrained none to train on filterbanks."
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
    r"layers\.(\d+)\.(?:fc1|feed_forward\.intermediate_dense)\.": r"layers.\1.widen.",
    r"layers\.(\d+)\.(?:fc2|feed_forward\.output_dense)\.": r"layers.\1.narrow.",
    r"layers\.(\d+)\.final_layer_norm\.": r"layers.\1.feed_forward_norm.",
}


def read_pretrained(source: str) -> tuple[Origin, FeatureConfig, dict[str, Tensor]]:
    """`source` is a folder, a name on the Hub, or NAME@REVISION. No code from it is run."""
    try:
        import transformers
    except ImportError:
        raise UserError(
            "A pretrained encoder needs the transformers package, which is not installed.",
            f"Run tools/install.sh pretrained, or pip install transformers, {_WITHOUT}",
        ) from None
    transformers.logging.set_verbosity_error()  # it would report the unused heads
    transformers.logging.disable_progress_bar()
    name, revision, licence = _identify(source)
    options: dict[str, Any] = {"trust_remote_code": False} | ({} if Path(source).is_dir() else {"revision": revision})
    try:
        config = transformers.AutoConfig.from_pretrained(name, **options)
        _require_supported(config, source)
        model, report = transformers.AutoModel.from_pretrained(name, output_loading_info=True, **options)
    except UserError:
        raise
    except Exception as error:  # the Hub's client, its HTTP library and each weight format have their own
        raise _unreadable(source, error) from None
    if missing := sorted(key for key in report["missing_keys"] if not re.match("decoder|masked_spec", key)):
        raise UserError(f"{source} lacks weights such as {missing[0]}.", "Give a whole checkpoint.")
    if config.model_type == "whisper":
        shape = (config.encoder_layers, config.d_model, config.encoder_attention_heads, config.encoder_ffn_dim)
        origin = Origin(name, revision, licence, WhisperStemConfig(config.max_source_positions), *shape)
        return origin, FeatureConfig("whisper", num_mel_bins=config.num_mel_bins), _renamed(model.encoder, origin)
    shape = (config.num_hidden_layers, config.hidden_size, config.num_attention_heads, config.intermediate_size)
    origin = Origin(name, revision, licence, _wav2vec2_stem(config), *shape, config.do_stable_layer_norm)
    return origin, FeatureConfig("waveform"), _renamed(model, origin)


def _identify(source: str) -> tuple[str, str, str]:
    """The name, revision and licence. A folder's revision is a digest of its weights."""
    if (folder := Path(source)).is_dir():
        if not (folder / "config.json").is_file():
            raise UserError(f"{source} has no config.json.", "Name a folder that save_pretrained wrote.")
        weights = sorted(folder.glob("*.safetensors")) or sorted(folder.glob("*.bin"))
        return source, " ".join(f"sha256:{file_digest(path)}" for path in weights), _licence(folder / "README.md")
    if not (match := _HUB_NAME.fullmatch(source)):
        raise UserError(f"{source} is no folder, and no name such as openai/whisper-base.", "Check the path.")
    from huggingface_hub import hf_hub_download

    try:
        snapshot = Path(hf_hub_download(match[1], "config.json", revision=match[2])).parent
    except Exception as error:
        raise _unreadable(source, error) from None
    with suppress(Exception):  # a model need not have a card
        hf_hub_download(match[1], "README.md", revision=snapshot.name)
    return match[1], snapshot.name, _licence(snapshot / "README.md")


def _licence(card: Path) -> str:
    lines = (line for _, line in read_lines(card)) if card.is_file() else ()
    found = next((line.removeprefix("license:").strip(" \"'") for line in lines if line.startswith("license:")), "")
    return found or "not stated"


def _unreadable(source: str, error: Exception) -> UserError:
    reason = (str(error).strip() or type(error).__name__).splitlines()[0][:300]
    return UserError(
        f"The pretrained encoder {source} could not be read: {reason}",
        f"Check the name and the network. Offline, name a folder with a copy (--pretrained DIR), {_WITHOUT}",
    )


def _require_supported(config: Any, source: str) -> None:
    remedy = "Use a Whisper, wav2vec2, XLS-R, MMS or HuBERT encoder, such as openai/whisper-base."
    if config.model_type not in _FAMILIES:
        raise UserError(f"{source} is a {config.model_type} model.", remedy)
    expected = {
        **dict.fromkeys(["activation_function", "hidden_act", "feat_extract_activation"], "gelu"),
        **dict.fromkeys(["add_adapter", "conv_pos_batch_norm"], False),
        "adapter_attn_dim": None,
        "layer_norm_eps": 1e-5,
        "max_source_positions": 1500,
    }
    for key, value in expected.items():
        if getattr(config, key, value) != value:
            raise UserError(f"{source} has {key} = {getattr(config, key)}, which is not supported.", remedy)
    if config.model_type != "whisper" and math.prod(config.conv_stride) != 320:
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
    model, weights = model.float(), {}
    renames = _RENAMES | {r"layer_norm\.": "norm." if origin.norm_first else "stem.norm."}
    for key, value in model.state_dict().items():
        key = key.removeprefix("encoder.")
        if pattern := next((pattern for pattern in renames if re.match(pattern, key)), None):
            weights[re.sub(pattern, renames[pattern], key, count=1)] = value
    stack = getattr(model, "encoder", model)
    for index, layer in enumerate(stack.layers):
        attention = layer.self_attn if hasattr(layer, "self_attn") else layer.attention
        parts, name = (
            (attention.q_proj, attention.k_proj, attention.v_proj),
            f"layers.{index}.attention.query_key_value",
        )
        weights[f"{name}.weight"] = torch.cat([part.weight for part in parts])
        weights[f"{name}.bias"] = torch.cat([torch.zeros(origin.dim) if p.bias is None else p.bias for p in parts])
    if hasattr(stack, "pos_conv_embed"):  # read as attributes, which resolves their weight norm
        convolution = stack.pos_conv_embed.conv
        weights |= {"stem.positions.weight": convolution.weight, "stem.positions.bias": convolution.bias}
    return {name: value.detach().clone() for name, value in weights.items()}
