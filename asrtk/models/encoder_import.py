"""Writing the directory of an imported encoder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from asrtk.config import save_config, to_tree
from asrtk.errors import UserError
from asrtk.features import frozen
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FeatureConfig, FrozenEncoder
from asrtk.features.extractor import WEIGHTS_FILE
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.features.splice import PAIRS, SpliceConfig
from asrtk.files import file_digest
from asrtk.models.hub import Checkpoint, open_checkpoint, read_transformer, read_w2v_bert
from asrtk.models.imported_encoder import (
    ADAPTABLE_SETTINGS,
    ADAPTABLE_VERSION,
    ENCODER_REMEDY,
    FORMAT_VERSION,
    UPPER_SETTINGS,
    UPPER_WEIGHTS,
)
from asrtk.nn.adapted import UpperLayers
from asrtk.nn.pretrained import PretrainedConfig
from asrtk.nn.tensors import load_tensors, save_tensors
from asrtk.stored import VERSION_KEY

_W2V_BERT_VERSION = 1  # the file's digest names the store of frames, so its bytes must stay as they are


def cut_encoder(
    source: str, out_dir: Path, layers: Sequence[int], is_frozen: bool, splice: SpliceConfig, telephone_share: float
) -> str:
    """Cut w2v-BERT, or another encoder if `is_frozen`, above `layers`, and any other at its input.

    Returns a summary for the log.
    """
    checkpoint = open_checkpoint(source)
    if not (checkpoint.is_w2v_bert or is_frozen):
        origin, features, weights = read_transformer(checkpoint)
        save_config(origin, out_dir / UPPER_SETTINGS, FORMAT_VERSION)
        save_tensors(weights, out_dir / UPPER_WEIGHTS)
        FrontEnd.of_pretrained(features).save(out_dir)
        return f"{origin.layers} layers of {origin.dim}, licence {origin.licence}"

    # One config serves encoders of any depth, so a number above what there is means the last.
    layers = sorted({min(layer, checkpoint.layers) for layer in layers})
    features, stored = _lowest_layers(checkpoint, layers)
    save_tensors(stored, out_dir / WEIGHTS_FILE)
    dim = checkpoint.dim * len(layers)
    digest = file_digest(out_dir / WEIGHTS_FILE)
    encoder = FrozenEncoder(checkpoint.name, checkpoint.revision, checkpoint.licence, layers, dim, digest=digest)
    config = FrontEndConfig(replace(features, encoder=encoder), splice, telephone_share=telephone_share)
    FrontEnd(config, Cmvn.fixed(0, 1, dim)).save(out_dir)
    return f"frozen up to layer {max(layers)}, licence {checkpoint.licence}"


def cut_lower(frozen_dir: Path, out_dir: Path, cut: int) -> str:
    """Part the layers of an imported w2v-BERT: those up to `cut` stay frozen, and the rest can be adapted."""
    config = FrontEnd.load(frozen_dir).config
    encoder = config.features.encoder
    assert encoder is not None
    stored = load_tensors(frozen_dir / WEIGHTS_FILE, ENCODER_REMEDY, mapped=True)
    top = max(encoder.layers)
    cut = min(cut, top - 1)  # one config serves encoders of any depth
    lower = {}
    upper = {}
    for name, value in stored["weights"].items():
        index, _, part = name.partition(".")
        if index.isdecimal() and int(index) >= cut:
            upper[f"{int(index) - cut}.{part}"] = value
        else:
            lower[name] = value
    save_tensors(stored | {"weights": lower}, out_dir / WEIGHTS_FILE)
    save_tensors(upper, out_dir / UPPER_WEIGHTS)
    shape = UpperLayers.of(upper, stored["left"])
    save_config(shape, out_dir / ADAPTABLE_SETTINGS, ADAPTABLE_VERSION)
    encoder = replace(encoder, layers=[cut], dim=shape.dim, digest=file_digest(out_dir / WEIGHTS_FILE))
    config = replace(config, features=replace(config.features, encoder=encoder), splice=PAIRS)
    FrontEnd(config, Cmvn.fixed(0, 1, shape.dim)).save(out_dir)
    return f"frozen up to layer {cut}, and layers {cut + 1} to {top} can be adapted"


def _lowest_layers(checkpoint: Checkpoint, layers: Sequence[int]) -> tuple[FeatureConfig, dict[str, Any]]:
    if checkpoint.is_w2v_bert:
        features, stored = read_w2v_bert(checkpoint, max(layers))
        return features, {VERSION_KEY: _W2V_BERT_VERSION, **stored}
    if len(layers) > 1:
        raise UserError(f"Only one layer of {checkpoint.name} can be the features.", "Name one, as in layers: [4].")
    origin, features, weights = read_transformer(checkpoint)
    encoder = PretrainedConfig(layers[0], origin=origin).build(features.dim)
    encoder.start_from(weights)
    return features, {
        VERSION_KEY: frozen.FORMAT_VERSION,
        "origin": to_tree(origin),
        "weights": dict(encoder.state_dict()),
    }
