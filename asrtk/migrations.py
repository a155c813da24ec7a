"""How stored settings and weights are brought up to date as they are read. The file is left as it is.

To change a format, raise its FORMAT_VERSION, add a step here, and open the old file in tests/released.
"""

from collections.abc import Callable
from typing import Any

Tree = dict[str, Any]  # as parsed: every scalar is a string


def _unlevelled(features: Tree) -> Tree:
    return features | {"level": "false"}


def _with_unlevelled_features(tree: Tree) -> Tree:
    return tree | {"features": _unlevelled(tree.get("features") or {})}


def _with_first_rules(tree: Tree) -> Tree:
    return tree | {"normalize": (tree.get("normalize") or {}) | {"rules": "1"}}


def _model_1(tree: Tree) -> Tree:
    ((tree.get("model") or {}).get("encoder") or {}).pop("cache", None)  # it only said how the model was trained
    return tree | {"suits_speech_detector": "false"}


# By the file's name, and then by the version that a step starts from. A version that only adds settings needs none.
MIGRATIONS: dict[str, dict[int, Callable[[Tree], Tree]]] = {
    "feats.yaml": {1: _unlevelled},
    "frontend.yaml": {1: _with_unlevelled_features},
    "gmm.yaml": {1: lambda tree: _with_first_rules(_with_unlevelled_features(tree))},
    "tokens.yaml": {1: _with_first_rules},
    "model.yaml": {1: _model_1},
    "decode.yaml": {1: lambda tree: tree | {"speech_detector": "auto"}},
}

_RENAMED_WEIGHTS = {
    ".widen.": ".up_proj.",
    ".narrow.": ".down_proj.",
    "heads.ctc.": "network.ctc_layer.",
    "heads.frame.": "frame_layer.",
}


def with_present_names(weights: dict[str, Any]) -> dict[str, Any]:
    """Rename the weights of a model or a checkpoint from before version 3."""
    for old, new in _RENAMED_WEIGHTS.items():
        weights = {name.replace(old, new): value for name, value in weights.items()}
    return weights
