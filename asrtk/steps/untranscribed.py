"""Gathering a recipe's untranscribed speech, within a budget, for the rounds of stage 5."""

import logging
from collections.abc import Sequence
from pathlib import Path

from asrtk import progress
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.cutting import speech_within
from asrtk.corpus.scan.entries import SkipLog
from asrtk.corpus.scan.importing import read_speech
from asrtk.corpus.splits.origins import Origins, audio_of
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import combine, without_clashes
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.stamps import Step
from asrtk.steps.corpus import LEFTOVER, audio_state, config_for, without_repeats

log = logging.getLogger(__name__)

_LEAST_SHARE = 0.1  # of the transcribed speech. A stray recording is not worth the rounds.
_REMEDY = "Run stage 5 (run.sh --stage 5), which gathers the untranscribed speech."


def collect_untranscribed(
    sources: Sequence[Path],
    import_dir: Path | None,
    train_dirs: Sequence[Path],
    held_out: Sequence[Path],
    out_dir: Path,
    config: ImportConfig,
    minutes: float,
) -> bool:
    """From folders or data directories, and what the import of a corpus left over. Returns whether to use it.

    The first of `train_dirs` is the training set. The others have more speakers who are not held out.
    """
    skips = SkipLog()
    others = [*map(DataDir.load, held_out)]
    parts = []
    for source in sources:
        corpus = read_speech(source, config_for(source, config), cut=False)
        parts.append(corpus.data)
        skips.extend(corpus.scan)
    if import_dir and (import_dir / LEFTOVER / "wav.scp").is_file():
        parts.append(DataDir.load(import_dir / LEFTOVER))
    if not parts:
        return False
    trains = [*map(DataDir.load, train_dirs)]
    everything = _without_held_out_origins(combine(without_clashes(parts)), trains, others, skips)
    if not everything.utterances and not sources:
        return False

    def build(scratch: Path) -> None:
        with progress.showing("collect-untranscribed", len(everything.utterances), "recordings"):
            chosen = speech_within(everything, 60 * minutes, config.cut_seconds, config.detect_speech, skips)
        if chosen.utterances and (kept := without_repeats(chosen, skips, others)).utterances:
            kept.write(scratch)
        elif sources:
            raise UserError(
                "\n".join([f"There is no usable speech in {sources[0]}.", *skips.summary()]),
                "Give other recordings than dev's and test's, or pass --forget untranscribed.",
            )
        if skips.skipped:
            write_lines(scratch / "skipped", skips.skipped)
            log.warning("\n".join([f"Left out, and listed in {out_dir / 'skipped'}:", *skips.summary()]))

    settings = [config, minutes, everything.tables, [audio_state(one) for one in (everything, *others)]]
    Step("collect-untranscribed", out_dir, _REMEDY, settings, []).run(build, quiet=True)
    if not (out_dir / "wav.scp").is_file():
        return False
    taken, offered = (sum(utterance_seconds(one).values()) / 60 for one in (DataDir.load(out_dir), everything))
    log.info(
        "%s: %.1f minutes of speech, from %.1f minutes of untranscribed audio. The budget is %g.",
        *(out_dir, taken, offered, minutes),
    )
    if not sources and 60 * taken < _LEAST_SHARE * sum(utterance_seconds(trains[0]).values()):
        log.info("That is under %.0f%% of the transcribed speech, too little to train again for.", 100 * _LEAST_SHARE)
        return False
    return True


def _without_held_out_origins(
    data: DataDir, trains: Sequence[DataDir], held_out: Sequence[DataDir], skips: SkipLog
) -> DataDir:
    """A held-out speaker or recording must stay unheard, or the test would no longer be of new ones."""
    origins = Origins([*trains, *held_out])
    people = {origins.person(other, key) for other in held_out for key in other.utterances}
    may_be_unheard = origins.may_be_of(
        people - {origins.person(one, key) for one in trains for key in one.utterances}, held_out
    )
    recordings = {audio_of(other, key) for other in held_out for key in other.utterances}
    recordings -= {audio_of(train, key) for train in trains for key in train.utterances}
    left_out = [key for key in data.utterances if audio_of(data, key) in recordings or may_be_unheard(data, key)]
    for key in left_out:
        skips.skip("utterances of held-out speakers or recordings", f"{key}: dev or test must stay unheard.")
    return data.subset(set(data.utterances) - set(left_out))
