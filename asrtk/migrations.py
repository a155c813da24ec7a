"""How each stored YAML file is brought up to date as it is read. The file itself is left as it is.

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


# By the file's name, and then by the version that a step starts from. Each gives the next version.
MIGRATIONS: dict[str, dict[int, Callable[[Tree], Tree]]] = {
    "feats.yaml": {1: _unlevelled},
    "frontend.yaml": {1: _with_unlevelled_features},
    "gmm.yaml": {1: lambda tree: _with_first_rules(_with_unlevelled_features(tree))},
    "tokens.yaml": {1: _with_first_rules},
    "model.yaml": {1: _model_1},
    "export.yaml": {1: lambda tree: tree},  # what it lacks has defaults that describe it
    "decode.yaml": {1: lambda tree: tree | {"speech_detector": "auto"}},
}
