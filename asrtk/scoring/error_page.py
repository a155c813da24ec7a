"""Stage 7: report.html, and the clips that it plays."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asrtk.audio.read import write_flac
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.scoring.errors import Scores
from asrtk.scoring.page import Utterance, page_lines, worst_first

log = logging.getLogger(__name__)

PAGE = "report.html"
MAX_CLIPS = 3000
_CLIP_RATE = 16000


def write_page(
    title: str, scores: Scores, references: Mapping[str, str], hypotheses: Mapping[str, str], data: DataDir, out: Path
) -> None:
    """A browser plays neither a pipe nor SPHERE, and the page should work once moved, so the audio is copied."""
    clips = _write_clips(data, worst_first(scores)[:MAX_CLIPS], out) if "wav.scp" in data.tables else {}
    utterances = {
        key: Utterance(data.speaker(key), references[key], hypotheses.get(key, ""), clips.get(key, ""))
        for key in scores.counts
    }
    write_lines(out / PAGE, page_lines(title, scores, utterances))


def _write_clips(data: DataDir, keys: list[str], out: Path) -> dict[str, str]:
    (out / "clips").mkdir()
    clips: dict[str, str] = {}
    try:
        for key, samples in read_utterances(data, sorted(keys), _CLIP_RATE):
            if isinstance(samples, np.ndarray) and len(samples):
                clips[key] = f"clips/{len(clips) + 1}.flac"
                write_flac(out / clips[key], samples, _CLIP_RATE)
    except UserError as error:
        log.warning("%s", error.cause)
    if len(clips) < len(keys):
        log.warning("%s has no audio for %d utterances, as it could not be read.", PAGE, len(keys) - len(clips))
    return clips
