"""Stage 1 with a frozen encoder: filling the store with the frames that it lacks."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk import progress
from asrtk.errors import UserError
from asrtk.features.extractor import Extractor
from asrtk.features.frontend import FrontEnd
from asrtk.features.source import FeatureSource
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.datadir import DataDir
from asrtk.stamps import require_files
from asrtk.steps.devices import on_device

log = logging.getLogger(__name__)


def has_frozen_layers(directory: Path | None) -> bool:
    """Return whether the frames of that imported encoder or model come from pretrained layers."""
    return directory is not None and bool(FrontEnd.load(directory).features.cut_layer)


def frozen_front_end(encoder_dir: Path) -> FrontEnd:
    require_files(FrontEnd.files(encoder_dir), "Name a directory from asrtk import-encoder, or a model's.")
    front_end = FrontEnd.load(encoder_dir)
    if not front_end.features.cut_layer:
        raise UserError(f"{encoder_dir} has no frozen encoder.", "Import one with --set frozen=true.")
    return front_end


def compute_frames(
    encoder_dir: Path, data_dirs: Sequence[Path], launcher: Launcher, device: str, with_copies: bool = True
) -> None:
    """If `with_copies`, the first directory is the training set, which gets the copies through 8 kHz.

    A stopped run loses nothing, as each utterance is stored when it is done.
    """
    share = frozen_front_end(encoder_dir).config.telephone_share
    passes = [(data_dir, False) for data_dir in data_dirs]
    if with_copies and share:
        passes.append((data_dirs[0], True))
    for data_dir, telephone in passes:
        source = _source(encoder_dir, data_dir, "cpu")
        data = source.data
        store = source.store
        assert store is not None
        data.refuse(data.audio_problems())
        paths = store.telephone_paths(data, share) if telephone else store.paths(data, data.utterances)
        missing = [*{path: key for key, path in paths.items() if not path.is_file()}.values()]
        results = []
        if missing:
            fitted, job_device = on_device(launcher, device)
            common = {
                "encoder_dir": str(encoder_dir),
                "data_dir": str(data_dir),
                "device": job_device,
                "telephone": telephone,
            }
            # A long recording is parted too: decoding it twice costs far less than a job that has nothing to do.
            calls = [common | {"utterances": shard} for shard in fitted.shards([[key] for key in missing])]
            results = fitted.map(
                frames_shard, calls, data_dir / "log", "telephone-frames" if telephone else "compute-frames"
            )
        count, seconds = (sum(result[name] for result in results) for name in ("count", "seconds"))
        log.info(
            "%s%s: the encoder ran on %d utterances, %.1f minutes. %d were stored already.",
            *(data_dir, " through 8 kHz" if telephone else "", count, seconds / 60, len(paths) - len(missing)),
        )


def frames_shard(
    encoder_dir: str, data_dir: str, device: str, telephone: bool, utterances: Sequence[str]
) -> dict[str, float]:
    source = _source(Path(encoder_dir), Path(data_dir), device, telephone)
    lengths = []
    for _, frames in source.read(utterances):
        lengths.append(len(frames))
        progress.advance()
    return {"count": len(lengths), "seconds": source.config.seconds(sum(lengths))}


def _source(encoder_dir: Path, data_dir: Path, device: str, telephone: bool = False) -> FeatureSource:
    features = replace(frozen_front_end(encoder_dir).features, telephone=telephone)
    return FeatureSource(DataDir.load(data_dir), Extractor(features, encoder_dir, device), must_store=True)
