"""What --effort chooses: which layers of w2v-BERT train, and by which config."""

from pathlib import Path
from typing import Literal

from asrtk.config import read_settings, recipe_config
from asrtk.features.config import FeatureConfig
from asrtk.recipe.options import RunOptions

EncoderKind = Literal["filterbanks", "pretrained", "head", "adapted"]  # each has a config of its name
_KINDS: tuple[EncoderKind, ...] = ("pretrained", "head", "adapted")


def encoder_kind(config: Path) -> EncoderKind:
    """Return that of a training config, or of a model's settings."""
    encoder = (read_settings(config).get("model") or {}).get("encoder") or {}
    return next((kind for kind in _KINDS if kind == encoder.get("type")), "filterbanks")


def adapts(options: RunOptions, imported: FeatureConfig | None, frozen_dir: Path) -> bool:
    """Return whether the upper layers of an imported encoder are trained by adapters.

    Without --effort, the training config decides. One for other features leaves that to what the recipe has done.
    """
    if not (imported and imported.kind == "fbank" and (imported.cut_layer or 0) > 1):
        return False
    if options.effort:
        return options.effort != "least"
    if options.train_config:
        return encoder_kind(Path(options.train_config)) == "adapted"
    usual = recipe_config("train")
    if usual.is_file() and (kind := encoder_kind(usual)) in ("head", "adapted"):
        return kind == "adapted"
    uses_head = recipe_config("head").is_file() or Path("dump", frozen_dir.relative_to("exp")).is_dir()
    return recipe_config("adapted").is_file() or adaptable_dir(frozen_dir).is_dir() or not uses_head


def adaptable_dir(frozen_dir: Path) -> Path:
    """No imported encoder's own name has a dot."""
    return frozen_dir.with_name(f"{frozen_dir.name}.adapted")


def training_config(kind: EncoderKind) -> Path:
    """Return conf/train.yaml if its encoder is of that kind. A file named for the kind comes before it."""
    usual = recipe_config("train")
    if not recipe_config(kind).is_file() and usual.is_file() and encoder_kind(usual) == kind:
        return usual
    return recipe_config("rnnt" if kind == "filterbanks" and not recipe_config(kind).is_file() else kind)
