"""The arguments of `asrtk train`, which can be run here or handed to other processes."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from asrtk.config import config_files, load_config
from asrtk.data.stream import DataConfig, SourceConfig
from asrtk.runs.start import Start
from asrtk.runs.training_data import DataPaths
from asrtk.steps.texts import plain_texts
from asrtk.steps.train import train
from asrtk.training.config import TrainConfig

log = logging.getLogger(__name__)
_POSITIONAL = ("train_dump", "dev_dump", "exp_dir")


@dataclass(frozen=True)
class TrainingRun:
    """Each field has the name of its option."""

    train_dump: Path
    dev_dump: Path
    exp_dir: Path
    conf: Path | None = None
    set: Sequence[str] = ()
    encoder: Path | None = None
    init: Path | None = None
    seed: int = 0
    device: str = "cpu"
    continue_from: Path | None = None
    # The rest are short forms of data.sources.
    untranscribed: Path | None = None
    synthetic: Sequence[Path] = ()
    labelled: Path | None = None
    labelled_ratio: float = 1.0
    with_dev: bool = False
    voice: Path | None = None
    text: Sequence[Path] = ()
    exclude: Sequence[Path] = ()
    tier: Sequence[str] = ()

    def run(self) -> None:
        config = load_config(TrainConfig, self.conf, self.set)
        with plain_texts(self.text if self.voice else [], self.tier) as texts:
            paths = DataPaths(self.train_dump, self.dev_dump, [*self._sources(config.data, texts)])
            start = Start(self.encoder, self.init, self.continue_from)
            train(config, paths, self.exp_dir, self.seed, self.device, config_files(self.conf), start=start)

    def arguments(self) -> list[str]:
        """Return the command line, from `train` on."""
        options = []
        for field in fields(self):
            value = getattr(self, field.name)
            flag = "--" + field.name.replace("_", "-")
            if field.name in _POSITIONAL or value is None or value is False:
                continue
            values = value if isinstance(value, list | tuple) else [value]
            options += [flag] if value is True else [f"{flag}={item}" for item in values]
        return ["train", *options, "--", *(str(getattr(self, name)) for name in _POSITIONAL)]

    def _sources(self, data: DataConfig, texts: Sequence[Path]) -> Iterator[SourceConfig]:
        if self.untranscribed:
            yield SourceConfig(str(self.untranscribed), "untranscribed", data.untranscribed_ratio or None)
        if data.synthetic_ratio or data.paired_share:
            yield from (SourceConfig(str(dump), "synthetic", data.synthetic_ratio) for dump in self.synthetic)
        elif self.synthetic:
            log.warning("%s is not used, as data.synthetic_ratio is 0.", self.synthetic[0])
        if self.labelled:
            yield SourceConfig(str(self.labelled), "model-labelled", self.labelled_ratio or None)
        if self.with_dev:
            yield SourceConfig(str(self.dev_dump))
        if self.voice:
            excluded = [*map(str, self.exclude)]
            yield SourceConfig(kind="synthetic", tts=str(self.voice), text=[*map(str, texts)], exclude=excluded)
