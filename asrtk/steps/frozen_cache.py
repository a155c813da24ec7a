"""The output of a pretrained encoder's frozen layers, computed once and kept in compressed archives."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import torch
from tqdm import tqdm

from asrtk.data.batches import bucket
from asrtk.data.dump import CachedDump, Dump
from asrtk.data.stream import plain_batches
from asrtk.files import file_digest
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.tables import write_table
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.pretrained import PretrainedEncoder
from asrtk.stamps import Step
from asrtk.steps.encoder import encoder_files
from asrtk.steps.experiment import TRAIN_REMEDY

_PART_SECONDS = 600  # of audio: the most that a stopped run does again
_BATCH_SECONDS = 60


def cache_frozen_layers(
    dump: Dump, keys: Sequence[str], encoder: PretrainedEncoder, encoder_dir: Path, device: torch.device
) -> CachedDump:
    """The cache lies in the dump, so that runs which freeze the same layers share it."""
    directory = dump.path / "cache" / f"layer_{encoder.frozen}{'_pooled' if encoder.config.pool else ''}"

    def build(part: list[str], out_dir: Path, scratch: Path) -> None:
        with ArchiveWriter(scratch, out_dir, "feats", compress=True) as writer:
            for batch in plain_batches(dump, part, _BATCH_SECONDS):
                with using(fastest_path(device), device):
                    outputs, lengths = encoder.run_frozen(batch.feats.to(device), batch.lengths.to(device))
                for key, output, length in zip(batch.keys, outputs.cpu(), lengths.tolist(), strict=True):
                    writer.write(key, output[:length].numpy())
        write_table(scratch / "feats.scp", writer.entries)

    encoder.to(device)
    parts = bucket({key: dump.seconds[key] for key in keys}, _PART_SECONDS)
    digests = [file_digest(path) for path in (dump.path / "feats.scp", *encoder_files(encoder_dir))]
    with tqdm(total=len(keys), desc=f"Caching {directory}", unit="utterance", disable=None, leave=False) as bar:
        for number, part in enumerate(parts):
            out_dir = directory / str(number)
            step = Step("cache", out_dir, TRAIN_REMEDY, [digests, part], [])
            step.run(partial(build, part, out_dir), quiet=True)
            bar.update(len(part))
    tables = [directory / str(number) / "feats.scp" for number in range(len(parts))]
    return CachedDump(dump.path, tables, dump.front_end.frame_ms * encoder.subsampling)
