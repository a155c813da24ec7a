"""Stage 1: cutting long recordings into the sentences of their untimed transcripts."""

import hashlib
import json
import logging
from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

from asrtk.alignment.long_text import TextAlignment
from asrtk.alignment.typed import typed_lines
from asrtk.config import load_config
from asrtk.corpus.formats.tiers import NO_PERSON
from asrtk.corpus.ids import plain
from asrtk.corpus.scan.entries import ALIGNED_TABLE, PART_TABLE, TYPED_TABLE, SkipLog
from asrtk.corpus.scan.kaldi_dirs import without_marked_out
from asrtk.corpus.scan.naming import one_spelling
from asrtk.corpus.splits.record import Split
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.datadir import DRAFTED, DataDir, Table
from asrtk.kaldi.utterance_audio import file_state, utterance_seconds
from asrtk.stamps import Step
from asrtk.steps.corpus import UNTIMED, audio_state, timed_speech, without_repeats
from asrtk.steps.split import assign_parts, can_hold_out
from asrtk.steps.untimed_features import UntimedFeatures
from asrtk.stored import load_json, save_json
from asrtk.text.normalize import Normalizer
from asrtk.text.timed import TimedLabel, with_margins
from asrtk.text.tokens import TextConfig, Tokenizer
from asrtk.training.bootstrap import Bootstrap

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_CUTS = "cuts.json"  # by recording. Kept cuts keep their stored frames, and their places in dev and test.
_MARGIN_SECONDS = 0.1
_REMEDY = "Run stage 1 (run.sh --stage 1), which cuts the untimed transcripts."


def cut_untimed(
    import_dir: Path, record: Path, out_dir: Path, encoder_dir: Path | None, text_conf: Path | None, launcher: Launcher
) -> None:
    """Only a recording that is new, or whose transcript has changed, is cut again."""
    untimed = DataDir.load(import_dir / UNTIMED)
    config = replace(load_config(TextConfig, text_conf), units="char")
    states = {key: _state(untimed, key) for key in untimed.utterances}
    timed = timed_speech(import_dir)
    speakers = {*timed.by_speaker(), *untimed.by_speaker()}

    def build(scratch: Path) -> None:
        cuts = {key: cut for key, cut in _earlier_cuts(out_dir).items() if states.get(key) == cut["state"]}
        if len(cuts) < len(states):
            features = UntimedFeatures(encoder_dir, out_dir / "excerpts", launcher)
            aligned = _align(untimed, _training_part(timed, untimed, record), config, features)
            features.discard()
            cuts = {key: _cut(alignment) | {"state": states[key]} for key, alignment in aligned.items()} | cuts
        save_json(scratch / _CUTS, FORMAT_VERSION, {"recordings": cuts}, indent=None)
        if not (sentences := _sentences(untimed, cuts, speakers)).utterances:
            raise UserError(
                f"No line of {untimed.path} was found in its recording.", "Check that they belong together."
            )
        repeats = SkipLog()
        without_repeats(without_marked_out(sentences, repeats), repeats, [timed] if timed.utterances else []).write(
            scratch
        )
        misfits = [f"{key}, {line}" for key, cut in cuts.items() for line in cut["unplaced"]]
        if misfits or repeats.skipped:
            write_lines(scratch / "skipped", misfits + repeats.skipped)
            log.warning(
                "%d lines are not in their recordings, and %d repeat other speech or have a mark such as xxx. "
                "They are listed in %s.",
                *(len(misfits), len(repeats.skipped), out_dir / "skipped"),
            )

    Step("cut-untimed", out_dir, _REMEDY, [states, untimed.tables, audio_state(timed), sorted(speakers)], []).run(
        build, quiet=True
    )
    found, whole = (utterance_seconds(data) for data in (DataDir.load(out_dir), untimed))
    log.info(
        "%s: %d sentences, %.1f of the %.1f minutes with untimed text.",
        *(out_dir, len(found), sum(found.values()) / 60, sum(whole.values()) / 60),
    )


def _state(untimed: DataDir, key: str) -> str:
    source = untimed.source(untimed.segment(key).recording)
    return hashlib.sha256(json.dumps([file_state(source), untimed.tables[TYPED_TABLE][key]]).encode()).hexdigest()


def _earlier_cuts(out_dir: Path) -> dict[str, Any]:
    path = out_dir / _CUTS
    return load_json(path, FORMAT_VERSION, itemgetter("recordings"), "Delete it.") if path.exists() else {}


def _training_part(timed: DataDir, untimed: DataDir, record: Path) -> DataDir:
    """The timed speech that is sure to be trained on. Of too little to hold out, any may become dev or test."""
    named = timed.tables.get(PART_TABLE, {})
    pool = timed.subset(key for key in timed.utterances if named.get(key, "train") == "train")
    given = {*named.values(), *untimed.tables.get(PART_TABLE, {}).values()} - {"train"}
    if given >= {"dev", "test"}:
        return pool
    if not can_hold_out(pool):
        return pool.subset([])
    if record.exists() and any(map((split := Split.load(record)).holds, untimed.tables["wav.scp"])):
        return pool.subset(key for key in pool.utterances if not split.holds(pool.segment(key).recording))
    parts = assign_parts(pool, record, sum(utterance_seconds(untimed).values()), given)
    return pool.subset(key for key, part in parts.items() if part == "train")


def _align(untimed: DataDir, timed: DataDir, config: TextConfig, features: UntimedFeatures) -> dict[str, TextAlignment]:
    lines = {key: typed_lines(json.loads(typed)) for key, typed in untimed.tables[TYPED_TABLE].items()}
    texts = [*(line.text for own in lines.values() for line in own), *timed.tables.get("text", {}).values()]
    tokenizer = Tokenizer.train(config, [*map(Normalizer(config.normalize).words, texts)])
    recordings = features.of_recordings(untimed, lines)
    aligned = Bootstrap(tokenizer, features.frame_ms, features.context_ms).align(recordings, features.of_timed(timed))
    return {key: aligned.get(key, TextAlignment([], lines[key], [], 0.0)) for key in lines}


def _cut(alignment: TextAlignment) -> dict[str, Any]:
    phrases = with_margins(alignment.phrases, alignment.seconds, _MARGIN_SECONDS)
    return {
        "sentences": [
            [round(p.start, 3), round(p.end, 3), _said(p), p.speaker, round(p.confidence, 3)] for p in phrases
        ],
        "unplaced": [f"line {line.number}: {line.text}" for line in alignment.unplaced],
    }


def _said(phrase: TimedLabel) -> str:
    """Without the remarks in brackets that nobody said."""
    return " ".join(word.text for word in phrase.words) or phrase.text


def _sentences(untimed: DataDir, cuts: Mapping[str, Any], known_speakers: set[str]) -> DataDir:
    """A name in a prefix is one person throughout the corpus, but every interview has its own Q and A."""
    names = {plain(name) for cut in cuts.values() for *_, name, _ in cut["sentences"]}
    people = one_spelling(names, known_speakers)
    tables: dict[str, Table] = {"wav.scp": untimed.tables["wav.scp"]}
    for key, cut in cuts.items():
        recording = untimed.segment(key).recording
        for start, end, text, name, confidence in (row for row in cut["sentences"] if row[0] < row[1]):
            is_person = plain(name) in known_speakers or not NO_PERSON.fullmatch(name)
            speaker = (
                people[plain(name)] if is_person else f"{recording}_{plain(name)}" if name else untimed.speaker(key)
            )
            prefix = f"{speaker}-{recording}" if is_person else speaker if name else key
            row = {"segments": f"{recording} {start:.3f} {end:.3f}", "text": text, "utt2spk": speaker}
            row |= {"utt2dur": f"{end - start:.3f}", ALIGNED_TABLE: f"{confidence:.3f}"}
            row |= {PART_TABLE: untimed.tables[PART_TABLE][key]} if PART_TABLE in untimed.tables else {}
            row |= {DRAFTED: untimed.tables[DRAFTED][key]} if key in untimed.tables.get(DRAFTED, {}) else {}
            for table, value in row.items():
                tables.setdefault(table, {})[f"{prefix}-{round(start * 1000):08}-{round(end * 1000):08}"] = value
    data = DataDir(untimed.path, {"segments": {}} | tables)
    return data.subset(data.utterances)
