"""With --pretrained: a local copy of an encoder, cut into a frozen extractor and the layers that are to be trained."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

from asrtk.config import added
from asrtk.errors import require
from asrtk.features.frontend import FrontEnd
from asrtk.features.splice import PAIRS, SpliceConfig
from asrtk.stamps import Step

log = logging.getLogger(__name__)
_REMEDY = "Run stage 4 with the same --pretrained (run.sh --stage 4), which fetches the encoder."


@dataclass(frozen=True)
class ImportSettings:
    frozen: bool = False  # make a Whisper or wav2vec2 encoder's output the features, as w2v-BERT's lower layers' is
    layers: list[int] = field(default_factory=lambda: [6, 8])  # whose outputs are joined, from 1
    splice: SpliceConfig = PAIRS
    telephone_share: float = 0.25  # of the training utterances, which are stored through 8 kHz too
    cut: int = added(4)  # w2v-BERT's last frozen layer, where those above it are adapted

    def __post_init__(self) -> None:
        require(min(self.layers, default=0) > 0, "layers needs at least one layer, and they count from 1.")
        require(self.cut > 0, "cut must be above zero.")
        require(0 <= self.telephone_share <= 1, "telephone_share must be from 0 to 1.")


def part_for_adapters(frozen_dir: Path, out_dir: Path, cut: int) -> None:
    """From an imported w2v-BERT, make one whose layers above `cut` can be trained. That needs no network."""

    def build(scratch: Path) -> None:
        from asrtk.models.encoder_import import cut_lower  # loads torch

        log.info("%s: %s.", out_dir, cut_lower(frozen_dir, scratch, cut))

    Step("part-encoder", out_dir, _REMEDY, [cut], FrontEnd.files(frozen_dir)).run(build, quiet=True)


def import_encoder(source: str, out_dir: Path, settings: ImportSettings) -> None:
    """Once made from a name, the copy is kept: later runs need no network, and see no newer revision."""

    def build(scratch: Path) -> None:
        from asrtk.models.encoder_import import (
            cut_encoder,
        )  # loads torch, which a copy that is up to date does not need

        summary = cut_encoder(
            source, scratch, settings.layers, settings.frozen, settings.splice, settings.telephone_share
        )
        log.info("%s: %s, %s.", out_dir, source, summary)

    files = sorted(path for path in Path(source).iterdir() if path.is_file()) if Path(source).is_dir() else []
    key: list[object] = [source, [[path.name, path.stat().st_size, path.stat().st_mtime_ns] for path in files]]
    settings = replace(settings, cut=ImportSettings().cut)  # which this step does not use
    if settings != ImportSettings():  # any change to the usual key would fetch every recipe's encoder again
        key.append(settings)
    Step("import-encoder", out_dir, _REMEDY, key, []).run(build)
