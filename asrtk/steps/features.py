"""Stage 1: features and their global statistics."""

import logging
from collections.abc import Sequence
from pathlib import Path

from asrtk import progress
from asrtk.config import config_files, load_config, load_stored, save_config
from asrtk.errors import UserError
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FORMAT_VERSION, FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.source import FeatureSource, stored_feature_config
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.archives import Archive, ArchiveWriter
from asrtk.kaldi.datadir import FEATURE_SETTINGS, DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.stamps import Step

log = logging.getLogger(__name__)

CMVN_FILE = "cmvn.mat"
FEATURES_REMEDY = "Run stage 1 (run.sh --stage 1), which computes the features."


def compute_feats(data_dir: Path, conf: Path | None, overrides: Sequence[str], launcher: Launcher) -> None:
    """Write feats.scp, utt2num_frames, feats.yaml and the CMVN statistics into a data directory."""
    config = load_config(FeatureConfig, conf, overrides)
    if not config.is_by_frame:
        kind = "an encoder's" if config.encoder else config.kind
        raise UserError(f"The aligner cannot read {kind} features.", "Use fbank here, and run.sh --pretrained.")
    data = DataDir.load(data_dir)
    if "wav.scp" not in data.tables:
        raise UserError(
            f"{data_dir / 'wav.scp'} does not exist.", "Features are computed from the audio that it lists."
        )
    source = FeatureSource(data, Extractor(config), use_archives=False)

    def build(scratch: Path) -> None:
        save_config(config, scratch / FEATURE_SETTINGS, FORMAT_VERSION)
        calls = [
            {"data_dir": str(data_dir), "scratch": str(scratch), "utterances": shard}
            for shard in launcher.shards(list(data.by_recording(data.utterances).values()))
        ]
        entries: dict[str, str] = {}
        frames: dict[str, int] = {}
        skipped: dict[str, str] = {}
        for result in launcher.map(compute_shard, calls, data_dir / "log", "compute-feats"):
            entries |= result["entries"]
            frames |= result["frames"]
            skipped |= result["skipped"]
        report_skipped(skipped, len(data.utterances), scratch, data_dir / "feats.skipped")
        write_table(scratch / "feats.scp", entries)
        write_table(scratch / "utt2num_frames", {key: str(count) for key, count in frames.items()})
        # Summed here, in one order, so that the statistics do not depend on the number of jobs.
        Cmvn.estimate(Archive(scratch / "feats.scp").values(), config.dim).save(scratch / CMVN_FILE)
        log.info("%s: %d utterances, %.1f minutes.", data_dir, len(frames), config.seconds(sum(frames.values())) / 60)

    settings = [config, source.audio_state()]
    Step("compute-feats", data_dir, FEATURES_REMEDY, settings, source.inputs(), config_files(conf)).run(build)


def compute_shard(data_dir: str, scratch: str, utterances: list[str]) -> dict[str, dict]:
    config = load_stored(FeatureConfig, Path(scratch, FEATURE_SETTINGS), FORMAT_VERSION)
    source = FeatureSource(DataDir.load(Path(data_dir)), Extractor(config), use_archives=False)
    frames = {}
    with ArchiveWriter(Path(scratch), Path(data_dir), "feats") as writer:
        for utterance, feats in source.read(utterances):
            writer.write(utterance, feats)
            frames[utterance] = len(feats)
            progress.advance()
    return {"entries": writer.entries, "frames": frames, "skipped": source.skipped}


def require_feature_config(data_dir: Path) -> FeatureConfig:
    if (config := stored_feature_config(data_dir)) is None:
        raise UserError(f"{data_dir} has no feats.scp with its {FEATURE_SETTINGS}.", FEATURES_REMEDY)
    return config
