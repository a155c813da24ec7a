"""Stage 4: normalised, spliced and downsampled features, with tokens, their spans and frame labels."""

import logging
import math
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.alignment.spans import (
    ALIGN_REMEDY,
    SLACK,
    SUSPECTS,
    TICK_MS,
    Alignment,
    alignment_files,
    frame_labels,
    read_alignments,
    read_comments,
    ticks,
    token_spans,
)
from asrtk.data.dump import DUMP_REMEDY, FRAME_FILES, TELEPHONE_FILES
from asrtk.errors import UserError
from asrtk.features.cmvn import Cmvn
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.features.source import FeatureSource
from asrtk.features.splice import NO_SPLICING, SpliceConfig
from asrtk.gmm.comments import without
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.runs.leakage import describe_audio
from asrtk.runs.lineage import describe_stretches
from asrtk.stamps import Step, require_files
from asrtk.steps.features import FEATURES_REMEDY, require_feature_config
from asrtk.steps.tokens import TOKENS_REMEDY
from asrtk.text.leave_out import is_marked_out
from asrtk.text.tokens import UNKNOWN, Tokenizer

log = logging.getLogger(__name__)
_ROUNDING_TICKS = 2  # by which the lengths of two kinds of features may differ


def dump(
    data_dir: Path,
    ali_dir: Path | None,
    out_dir: Path,
    lang_dir: Path,
    cmvn_path: Path,
    splice: SpliceConfig,
    configs: Sequence[Path] = (),
    remedy: str = DUMP_REMEDY,
) -> None:
    """Dump the features of stage 1. Without `ali_dir`, the speech is dumped as untranscribed."""
    require_files([data_dir], "Run stage 1 (run.sh --stage 1). For synthetic speech, run stage 3 or pass --tts false.")
    features = require_feature_config(data_dir)
    require_files([cmvn_path], FEATURES_REMEDY)
    front_end = FrontEnd(FrontEndConfig(features, splice), Cmvn.load(cmvn_path))
    if len(front_end.cmvn.mean) != features.dim:
        raise UserError(f"{cmvn_path} is for other features than those of {data_dir}.", FEATURES_REMEDY)
    _dump(data_dir, ali_dir, out_dir, lang_dir, front_end, [cmvn_path], configs, remedy)


def dump_for_encoder(
    data_dir: Path, ali_dir: Path | None, out_dir: Path, lang_dir: Path, encoder_dir: Path, for_tts: bool = False
) -> None:
    """Dump the features that a pretrained encoder or a trained model reads. A TTS gets them unspliced."""
    require_files(FrontEnd.files(encoder_dir), "Name a model directory, or one from asrtk import-encoder.")
    front_end = FrontEnd.load(encoder_dir)
    is_model = Tokenizer.files(encoder_dir)[0].is_file()
    if not is_model:  # a new model is levelled, whenever its encoder was imported
        front_end.config = replace(front_end.config, features=replace(front_end.features, level=True))
    if for_tts:
        front_end.config = FrontEndConfig(front_end.features, NO_SPLICING)
    _dump(data_dir, ali_dir, out_dir, lang_dir, front_end, FrontEnd.files(encoder_dir), (), DUMP_REMEDY)


def _dump(
    data_dir: Path,
    ali_dir: Path | None,
    out_dir: Path,
    lang_dir: Path,
    front_end: FrontEnd,
    front_end_files: list[Path],
    configs: Sequence[Path],
    remedy: str,
) -> None:
    data = DataDir.load(data_dir, need_text=ali_dir is not None)
    require_files(Tokenizer.files(lang_dir)[:2], TOKENS_REMEDY)
    require_files(alignment_files(ali_dir) if ali_dir else [], ALIGN_REMEDY)
    if out_dir.resolve() == data_dir.resolve():
        raise UserError(f"The dump would replace the features of {data_dir}.", "Give it a directory of its own.")
    source = FeatureSource(data, replace(front_end.extractor(), for_stream=False), must_store=True)
    listings = [ali_dir / name for name in (SUSPECTS, SLACK) if (ali_dir / name).is_file()] if ali_dir else []
    listings += data.files(MODEL_LABELLED) if ali_dir and MODEL_LABELLED in data.tables else []
    telephone = source.store.telephone_paths(data, front_end.config.telephone_share) if source.store else {}
    copies = _relative({key: path for key, path in telephone.items() if path.is_file()}, out_dir)

    def build(scratch: Path) -> None:
        if copies:
            write_table(scratch / TELEPHONE_FILES, copies)
        tokenizer = Tokenizer.load(lang_dir)
        front_end.save(scratch)
        tokenizer.save(scratch)
        for listing in listings:
            shutil.copy(listing, scratch)
        with progress.showing("dump", len(data.utterances), "utterances"):
            _write_utterances(source, ali_dir, front_end, tokenizer, scratch, out_dir)
        describe_audio(data, scratch)
        describe_stretches(data, scratch)

    labels = [*data.files("text"), *alignment_files(ali_dir), *listings] if ali_dir else []
    inputs = [*source.inputs(), *data.files("utt2spk"), *labels, *Tokenizer.files(lang_dir), *front_end_files]
    Step("dump", out_dir, remedy, [front_end.config, source.audio_state(), copies], inputs, configs).run(build)


def _write_utterances(
    source: FeatureSource, ali_dir: Path | None, front_end: FrontEnd, tokenizer: Tokenizer, scratch: Path, out_dir: Path
) -> None:
    data = source.data
    tables: dict[str, dict[str, str]] = {"utt2dur": {}, "utt2num_frames": {}, "utt2spk": {}, "text": {}}
    lengths = {}
    unknown = 0
    frame_ticks = source.config.frame_ms // TICK_MS
    with ExitStack() as stack:
        names = ["tokens", "spans", "ali"] if source.store else ["tokens", "spans", "ali", "feats"]
        is_wide = front_end.features.encoder is not None
        writers = {n: stack.enter_context(ArchiveWriter(scratch, out_dir, n, is_wide and n == "feats")) for n in names}
        comments = read_comments(ali_dir) if ali_dir else {}
        rejected = _rejected(data, tokenizer, comments) if ali_dir else {}
        source.skipped |= rejected
        for key, feats in source.read([key for key in data.utterances if key not in rejected]):
            if source.store is None:
                writers["feats"].write(key, feats if is_wide else front_end(feats))
            lengths[key] = len(feats)
            progress.advance()
            tables["utt2dur"][key] = f"{source.config.seconds(len(feats)):.2f}"
            tables["utt2num_frames"][key] = str(math.ceil(len(feats) / front_end.config.splice.stride))
            tables["utt2spk"][key] = data.speaker(key)
        for key, alignment in _with_alignments(data, ali_dir) if ali_dir else ():
            if key not in lengths:
                continue
            all_ticks = lengths[key] * frame_ticks
            words = without(tokenizer.normalizer.words(data.text[key]), comments.get(key, ()))
            pieces = tokenizer.split(words)
            tokens = [piece.token for piece in pieces]
            unknown += tokens.count(UNKNOWN)
            writers["tokens"].write(key, np.array(tokens, dtype=np.int32))
            if alignment is not None:
                has_same_length = abs(ticks(alignment.units[-1].end) - all_ticks) <= _ROUNDING_TICKS
                if [word.text for word in alignment.words] != words or not has_same_length:
                    raise UserError(f"{ali_dir} aligns other words or audio than {key} now has.", ALIGN_REMEDY)
                spans = token_spans(alignment, pieces)
                writers["spans"].write(key, spans.ravel())
                writers["ali"].write(key, front_end.downsample(frame_labels(tokens, spans, all_ticks)[::frame_ticks]))
            tables["text"][key] = " ".join(words)
    if source.store:
        tables[FRAME_FILES] = _relative(source.store.paths(data, [*lengths]), out_dir)
    report_skipped(source.skipped, len(data.utterances), scratch, out_dir / "skipped")
    for name, table in (tables | {f"{name}.scp": writer.entries for name, writer in writers.items()}).items():
        write_table(scratch / name, table)
    count = len(lengths)
    unaligned = len(lengths) - len(writers["ali"].entries)
    log.info("%s: %d utterances, %d without an alignment; %d unknown tokens.", out_dir, count, unaligned, unknown)


def _rejected(data: DataDir, tokenizer: Tokenizer, comments: Mapping[str, set[int]]) -> dict[str, str]:
    """The utterances whose text must not train, with the reasons."""
    reasons = {}
    for key, text in data.text.items():
        if is_marked_out(text):
            reasons[key] = "Its text is marked to be left out."
        elif tokenizer.normalizer.rejects(text):
            reasons[key] = "It has brackets, and normalize.brackets is drop_utterance."
        elif key in comments and not without(tokenizer.normalizer.words(text), comments[key]):
            reasons[key] = "Its text is only a comment."
    return reasons


def _relative(paths: dict[str, Path], out_dir: Path) -> dict[str, str]:
    """So that a copied recipe reads its own store."""
    return {key: os.path.relpath(path, out_dir.resolve()) for key, path in paths.items()}


def _with_alignments(data: DataDir, ali_dir: Path) -> Iterator[tuple[str, Alignment | None]]:
    waiting = set(data.utterances)
    for key, alignment in read_alignments(ali_dir):
        if key in waiting:
            waiting.remove(key)
            yield key, alignment
    if len(waiting) == len(data.utterances):
        raise UserError(f"{ali_dir} aligns none of the utterances of {data.path}.", ALIGN_REMEDY)
    for key in sorted(waiting):
        yield key, None
