"""Stage 7: drafting a held-out set's recordings uncut, as a user would, and counting what is left to correct."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from asrtk import progress
from asrtk.errors import AudioError
from asrtk.features.store import FrameStore
from asrtk.files import file_digests, write_lines
from asrtk.inference.formats import Transcript
from asrtk.inference.passages import Passage, read_passages, uncut_passages
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.models.directory import find_model_dir, model_files
from asrtk.runs.directory import DRAFT_SCORES, SCORE_REMEDY
from asrtk.runs.leakage import model_without, require_fair_test, trained_on
from asrtk.scoring.drafts import DraftScores, where_present
from asrtk.speakers.clustering import MAX_SPEAKERS
from asrtk.speakers.networks import network_files
from asrtk.stamps import Step
from asrtk.text.leave_out import is_marked_out, without_marks
from asrtk.text.timed import TimedLabel
from asrtk.written.model import WRITTEN_FILE

log = logging.getLogger(__name__)
_MOST_SECONDS = 3600  # of a larger set, the first hour is drafted
_Segments = list[TimedLabel]


def score_drafts(model_dir: Path, data_dir: Path, other_dirs: Sequence[Path], out_dir: Path, device: str) -> None:
    """It leaves nothing for a set of clips. No stretch that holds a segment of `other_dirs` is drafted."""
    data = DataDir.load(data_dir, need_text=True)
    if "segments" not in data.tables or "wav.scp" not in data.tables:
        return
    passages = _first_hour(uncut_passages(data, [DataDir.load(path) for path in other_dirs if path.is_dir()]))
    if not passages:
        return
    model_dir = find_model_dir(model_dir)
    model_dir = model_without(model_dir, data) or model_dir
    require_fair_test(data_dir / "text", data.utterances, trained_on(model_dir, data))

    def build(scratch: Path) -> None:
        recogniser = Recogniser.load(model_dir, device)
        recogniser.store = FrameStore.of_model(model_dir, recogniser.features, fills=True)
        references = {}
        drafts = {}
        with progress.showing("score-drafts", len(passages), "passages"):
            for passage, typed, drafted in _drafted(recogniser, data, passages):
                references[passage.keys[0]] = [one for one in typed if not is_marked_out(one.text)]
                drafts[passage.keys[0]] = _outside(drafted, [one for one in typed if is_marked_out(one.text)])
                progress.advance()
        scores = DraftScores(references, drafts)
        write_table(scratch / DRAFT_SCORES, _figures(scores, recogniser))
        for name, side in {"reference.tsv": references, "draft.tsv": drafts}.items():
            rows = ((key, one) for key, own in side.items() for one in own)
            write_lines(scratch / name, (f"{k}\t{o.start:.2f}\t{o.end:.2f}\t{o.speaker}\t{o.text}" for k, o in rows))
        log.info("%s, drafted uncut: %s", data_dir, ". ".join(scores.summary()))

    optional = [model_dir / WRITTEN_FILE, *network_files(model_dir)]
    inputs = [*model_files(model_dir), *data.files("text", "segments", "utt2spk", "wav.scp")]
    settings = [passages, file_digests(optional)]
    Step("score-drafts", out_dir, SCORE_REMEDY, settings, [path for path in inputs if path.is_file()]).run(build)


def _first_hour(passages: Sequence[Passage]) -> list[Passage]:
    before = accumulate((passage.end - passage.start for passage in passages), initial=0.0)
    return [passage for passage, seconds in zip(passages, before, strict=False) if seconds < _MOST_SECONDS]


def _drafted(
    recogniser: Recogniser, data: DataDir, passages: Sequence[Passage]
) -> Iterator[tuple[Passage, _Segments, _Segments]]:
    """The model is told how many people speak, as a user who has made the recording can tell it."""
    for passage, recording, typed in read_passages(data, passages, recogniser.features.sample_rate):
        if len(data.by_speaker()) == len(data.utterances):  # the speakers are not known
            typed = [replace(one, speaker="") for one in typed]
        count = min(len({one.speaker for one in typed}), MAX_SPEAKERS)
        (result,) = recogniser.transcribe_all([recording], recogniser.diarisation(count) if count > 1 else None)
        yield passage, typed, [] if isinstance(result, AudioError) else Transcript.drafted(result).tiered


def _outside(drafted: _Segments, marked_out: _Segments) -> _Segments:
    """Where a person could not make the speech out, nothing can be scored."""
    inside = where_present({"": drafted}, {"": marked_out})[""]
    return [replace(one, text=without_marks(one.text)) for one in drafted if one not in inside]


def _figures(scores: DraftScores, recogniser: Recogniser) -> dict[str, str]:
    normalise = recogniser.model.tokenizer.normalizer
    breaks = scores.breaks()
    return {
        "wer": f"{scores.errors('wer', normalise).rate:.2f}",
        "cer": f"{scores.errors('cer', normalise).rate:.2f}",
        "wer_as_written": f"{scores.errors('wer').rate:.2f}",
        "breaks_f1": f"{breaks.f1:.3f}",
        "breaks_ratio": f"{breaks.hypothesis / max(1, breaks.reference):.2f}",
        "der": f"{scores.speakers().rate:.2f}",
    }
