"""Planning an experiment: the choices that follow from its options, and from what its recipe holds already."""

import logging
import os
import re
import zlib
from dataclasses import replace
from pathlib import Path

from asrtk.config import read_settings, recipe_config
from asrtk.errors import UserError
from asrtk.features.config import FeatureConfig
from asrtk.features.frontend import FrontEnd
from asrtk.jobs.launch import Launcher
from asrtk.models.aligner import AlignerSettings
from asrtk.recipe.command_line import Resolved
from asrtk.recipe.effort import EncoderKind, adaptable_dir, adapts, encoder_kind, training_config
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.jobs import Jobs
from asrtk.recipe.options import RunOptions

log = logging.getLogger(__name__)
ENCODERS = Path("exp/encoders")


def settled_options(resolved: Resolved) -> RunOptions:
    """Make the choices that need no file."""
    options = resolved.options
    given = resolved.choices.given
    if options.init and "pretrained" not in given:
        options = replace(options, pretrained="none")
    if options.init and options.pretrained != "none":
        raise UserError("Training can start from --pretrained or from --init, not from both.", "Leave one out.")

    tts = options.tts
    if "tts" not in given:
        if options.init or options.pretrained != resolved.own_encoder:
            tts = "false"  # the recipe's default is for its own features
        if "tts_engine" in given:
            tts = "true"
    if tts == "auto":  # unit selection pays only with more text
        tts = "true" if options.pretrained != "none" and options.text else "false"

    stage = options.stage
    if options.init and stage == 5:
        stage = 4  # the dump must hold that model's features
    if options.teacher and 2 < stage <= 5:
        stage = 2  # which labels the speech
    ngpu = options.ngpu
    if ngpu == "auto" and not Launcher(1, Jobs().train_cmd).is_local:
        ngpu = "0"  # a GPU on a cluster's login node is not for our use
    return replace(options, tts=tts, stage=stage, ngpu=ngpu)


def plan_experiment(options: RunOptions, resolved: Resolved) -> Experiment:
    """Make the choices that follow from the features. The encoder must have been imported."""
    init = _other_model("--init", options.init, options.tag)
    teacher = _other_model("--teacher", options.teacher, options.tag)
    encoder = encoder_dir(options.pretrained)
    cut_layer = _cut_layer(init or encoder)
    kind: EncoderKind = "filterbanks" if cut_layer is None else "head" if cut_layer else "pretrained"
    if init and encoder_kind(init / "model.yaml") == "adapted":
        kind = "adapted"
    if encoder and adapts(options, stored_features(encoder), encoder):
        kind = "adapted"
        encoder = adaptable_dir(encoder)
    start = init or encoder
    aligner_encoder = teacher if _cut_layer(teacher) else start if cut_layer else None
    is_high = kind == "adapted" and options.effort == "high"
    options = replace(
        options,
        init=str(init or ""),
        teacher=str(teacher or ""),
        train_config=options.train_config or str(training_config(kind)),
        set=[f"@{recipe_config('high_effort')}", *options.set] if is_high else options.set,
        tts_engine=options.tts_engine or ("duration" if cut_layer is None else "units"),
        # Training twice is quick only on stored frames.
        learn_dev=options.learn_dev and (bool(cut_layer) or "learn_dev" in resolved.choices.given),
    )
    jobs = Jobs(options.nj, options.ngpu, options.processes, options.seed, options.quick)
    aligner = _aligner_dir(aligner_encoder, is_to_be_trained=options.stage <= 2)
    return Experiment(
        Path.cwd(), options, resolved.choices, jobs, _stages(options), encoder, kind, aligner, aligner_encoder
    )


def encoder_dir(source: str, parent: Path = ENCODERS) -> Path | None:
    """Return where a recipe keeps a pretrained encoder. Two encoders of one base name get a directory each."""
    if source == "none":
        return None
    name = re.sub(rb"[^A-Za-z0-9_-]", b"_", os.fsencode(os.path.basename(source.rstrip("/")))).decode()
    own = parent / f"{name}-{zlib.crc32(os.fsencode(_identity(source))):08x}"
    held = _imported_source(parent / name)
    is_taken = held is not None and _identity(held) != _identity(source)
    return own if is_taken or own.is_dir() else parent / name


def _identity(source: str) -> str:
    """A revision on the Hub is part of the base name already."""
    return os.path.realpath(source) if os.path.isdir(source) else source.partition("@")[0]


def _imported_source(directory: Path) -> str | None:
    if (features := stored_features(directory)) is None:
        return None
    return features.encoder.source if features.encoder else read_settings(directory / "encoder.yaml")["source"]


def stored_features(directory: Path) -> FeatureConfig | None:
    return FrontEnd.load(directory).features if all(map(Path.is_file, FrontEnd.files(directory))) else None


def _cut_layer(directory: Path | None) -> int | None:
    """An encoder that has not been fetched counts as cut at its input. No stage that runs then reads its frames."""
    if directory is None:
        return None
    features = stored_features(directory)
    return features.cut_layer if features else 0


def _other_model(flag: str, path: str, tag: str) -> Path | None:
    """Return the model directory that an option means, which must not be this experiment's own."""
    if not path:
        return None
    model = next((place for place in (Path(path), Path(path, "model")) if (place / "model.yaml").exists()), None)
    if model is None:
        raise UserError(f"{flag}: there is no model in {path}.", "Name one such as exp/rnnt/model.")
    if model.resolve() == Path("exp", tag, "model").resolve():
        raise UserError(f"Training would replace {model}, which {flag} names.", "Add --tag NAME.")
    return model


def _aligner_dir(encoder: Path | None, is_to_be_trained: bool) -> Path:
    """Each extractor keeps its own, so that a run on one leaves the experiments on another fresh.

    Alignments are in time, so a run that starts after stage 2 can use any.
    """

    def weights_of(features: FeatureConfig | None) -> str:
        return features.encoder.digest if features and features.encoder else ""

    wanted = weights_of(stored_features(encoder) if encoder else None)
    aligners = {
        place: AlignerSettings.stored_in(place / "gmm") for place in [Path("exp"), *Path("exp/aligners").glob("*")]
    }
    for place, settings in sorted(aligners.items()):
        if settings and weights_of(settings.features) == wanted:
            return place
    if not (aligners[Path("exp")] and is_to_be_trained):
        return Path("exp")
    if encoder is None:
        return Path("exp/aligners/filterbanks")
    return Path("exp/aligners", encoder.parent.name if encoder.name == "model" else encoder.name)


def _stages(options: RunOptions) -> list[int]:
    """A copy of a recipe with a new local/data.sh may not need the old download."""
    prepare = Path("local/data.sh")
    download = Path("local/download.sh")
    downloads = not options.corpus and download.exists() and prepare.exists() and b"downloads" in prepare.read_bytes()
    is_wanted = {0: downloads, 3: options.tts == "true"}
    return [stage for stage in range(options.stage, options.stop_stage + 1) if is_wanted.get(stage, True)]
