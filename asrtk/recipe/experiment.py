"""An experiment: every option of one run of a recipe, resolved, and every path that follows from them."""

import json
import logging
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from asrtk.config import from_tree, load_config, recipe_config, to_tree
from asrtk.corpus.scan.config import ImportConfig
from asrtk.recipe.command_line import Choices
from asrtk.recipe.effort import EncoderKind
from asrtk.recipe.jobs import Jobs
from asrtk.recipe.options import RunOptions
from asrtk.stored import load_json, save_json

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
RECORD = "experiment.json"  # in exp/<tag>
VARIABLE = "ASRTK_EXPERIMENT"  # the running one, so that it reaches the commands in the user's own scripts
UNLABELLED = Path("data/unlabelled/speech")


@dataclass(frozen=True)
class Experiment:
    """`planning.plan_experiment` makes it. Relative paths count from `directory`."""

    directory: Path  # the recipe's, or its quick/
    options: RunOptions  # with nothing left to auto but ngpu
    choices: Choices
    jobs: Jobs
    stages: list[int]  # that are to run
    encoder: Path | None  # the imported one
    kind: EncoderKind
    aligner: Path  # holds gmm/ and ali/
    aligner_encoder: Path | None  # on whose frames the aligner works

    @classmethod
    def running(cls) -> "Experiment | None":
        text = os.environ.get(VARIABLE)
        return from_tree(cls, json.loads(text), origin=VARIABLE) if text else None

    def as_json(self) -> str:
        return json.dumps(to_tree(self))

    @classmethod
    def load(cls, exp_dir: Path) -> "Experiment":
        remedy = "Plan the run first, with: . utils/recipe.sh [options of run.sh]"
        return load_json(exp_dir / RECORD, FORMAT_VERSION, lambda record: from_tree(cls, record), remedy)

    def save(self, exp_dir: Path) -> None:
        save_json(exp_dir / RECORD, FORMAT_VERSION, to_tree(self))

    @property
    def exp(self) -> Path:
        return Path("exp", self.options.tag)

    @property
    def init(self) -> Path | None:
        return Path(self.options.init) if self.options.init else None

    @property
    def start(self) -> Path | None:
        """What training starts from, which decides the features: another model, an imported encoder, or nothing."""
        return self.init or self.encoder

    @property
    def has_stored_frames(self) -> bool:
        """Whether its features come from frozen pretrained layers."""
        return self.kind in ("head", "adapted")

    @property
    def train_set(self) -> str:
        return "train_sp" if self.options.speeds else "train"

    @property
    def held_out(self) -> list[Path]:
        return [Path("data", name) for name in sorted({"dev", "test", *self.options.test_sets.split()})]

    @property
    def held_out_texts(self) -> list[Path]:
        return [directory / "text" for directory in self.held_out]

    @property
    def texts(self) -> list[Path]:
        return if_made([Path(self.options.text)]) if self.options.text else []

    @property
    def dump(self) -> Path:
        """Experiments share one if they have the same features and alignment."""
        if self.options.teacher:
            return Path("dump/taught", self.options.tag)
        if self.init:
            return Path("dump/init", self.options.tag)
        return "dump" / self.encoder.relative_to("exp") if self.encoder else Path("dump")

    @property
    def taught(self) -> Path | None:
        """The data directory of the teacher's labels."""
        return self.labels_dir("taught") if self.options.teacher else None

    def labels_dir(self, name: str) -> Path:
        return Path("data/labelled", self.options.tag, name)

    @property
    def untranscribed_minutes(self) -> int:
        """0 if nothing would label that speech."""
        return self.options.untranscribed_minutes if self.options.rounds or self.options.teacher else 0

    @property
    def tts_dir(self) -> Path | None:
        """Where our own TTS lies, if one is used."""
        name = {"duration": "voice", "units": "units"}.get(self.options.tts_engine)
        return "exp/tts" / self.dump.relative_to("dump") / name if name and self.options.tts == "true" else None

    @property
    def tts_set(self) -> str:
        """The name of the stored synthetic speech. On an encoder's features, our own TTS speaks during training."""
        if self.options.tts != "true" or (self.tts_dir and self.dump != Path("dump")):
            return ""
        return synthetic_set(self.options.tts_engine)

    def import_config(self) -> ImportConfig:
        return self.with_import_options(load_config(ImportConfig, self.directory / recipe_config("import")))

    def with_import_options(self, config: ImportConfig) -> ImportConfig:
        return replace(config, tiers=self.options.tier or config.tiers, channel=self.options.channel or config.channel)

    def shell_variables(self) -> dict[str, object]:
        """Return what the stages of run.sh can use."""
        options = {name: value for name, value in asdict(self.options).items() if not isinstance(value, list)}
        names = "exp dump start aligner aligner_encoder train_set taught tts_dir tts_set untranscribed_minutes"
        return {
            **options,
            **{name: getattr(self, name) for name in names.split()},
            "stages": " ".join(map(str, self.stages)),
            "held_out": tuple(self.held_out),
            "exclude_held_out": tuple(f"--exclude={path}" for path in self.held_out_texts),
        }


def synthetic_set(engine: str) -> str:
    return "train_tts" if engine == "duration" else f"train_{engine.partition(':')[0]}"


def if_made(paths: list[Path]) -> list[Path]:
    """A copy of a recipe with a new local/data.sh does without the files that the old one made in data/local."""
    missing = [
        path for path in paths if VARIABLE in os.environ and path.is_relative_to("data/local") and not path.exists()
    ]
    for path in missing:
        log.warning("local/data.sh made no %s, so the recipe goes without.", path)
    return [path for path in paths if path not in missing]
