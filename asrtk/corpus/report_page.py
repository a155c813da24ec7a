"""The corpus report as a page, with plots, and with the audio of the transcripts that are probably wrong."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from asrtk.audio.read import mp3_bytes
from asrtk.audio.sources import source_file, without_speed
from asrtk.corpus.report import Part, visible
from asrtk.corpus.splits.choosing import has_speakers
from asrtk.errors import UserError
from asrtk.html_page import Column, audio_address, bars, clock, table
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances

log = logging.getLogger(__name__)
_MOST_CLIPS, _CLIP_SECONDS, _CLIP_RATE = 200, 60, 16000
_MOST_BARS = 60
_LENGTH_EDGES = (0, 1, 2, 3, 5, 8, 12, 20, 30)
_COLUMNS = [
    Column("Audio", "audio"),
    Column("Set"),
    Column("Utterance"),
    Column("File"),
    Column("Time"),
    Column("Why"),
    Column("Transcript", "text"),
]


class Suspect(NamedTuple):
    part: str
    key: str
    why: str
    data: DataDir

    @property
    def cells(self) -> list[str]:
        """Its set, its id, its recording's name, its time in that, the reason and its text."""
        recording, start, end = self.data.segment(self.key)
        source, speed = without_speed(self.data.source(recording)) if "wav.scp" in self.data.tables else ("", 1.0)
        file = source_file(source) if source else None
        time = "all of it" if np.isinf(end) and not start else clock(start * speed)
        return [self.part, self.key, file.name if file else recording, time, self.why, self.data.text.get(self.key, "")]


def speech_plots(train: Part) -> Iterator[str]:
    counts = np.bincount(np.searchsorted(_LENGTH_EDGES[1:], [*train.seconds.values()]), minlength=len(_LENGTH_EDGES))
    names = [f"{low} to {high} s" for low, high in zip(_LENGTH_EDGES, _LENGTH_EDGES[1:], strict=False)]
    yield from bars("Training utterances, by length", dict(zip([*names, "longer"], counts.tolist(), strict=True)))
    if has_speakers(train.data):
        by_speaker = train.data.by_speaker().items()
        minutes = {name: round(sum(train.seconds.get(key, 0) for key in keys) / 60, 1) for name, keys in by_speaker}
        yield from _highest("Minutes of training speech, by speaker", minutes)


def character_plot(train: Part) -> Iterator[str]:
    return _highest("Characters in train", {visible(letter): count for letter, count in train.letter_counts().items()})


def _highest(title: str, values: Mapping[str, float]) -> Iterator[str]:
    shown = dict(Counter(values).most_common(_MOST_BARS))
    return bars(title + (f": the first {len(shown)} of {len(values)}" if len(shown) < len(values) else ""), shown)


def suspects_table(suspects: Sequence[Suspect]) -> Iterator[str]:
    """The page holds the clips of the first of them."""
    clips = {}
    for part in dict.fromkeys(suspect.part for suspect in suspects[:_MOST_CLIPS]):
        own = [
            suspect for suspect in suspects[:_MOST_CLIPS] if suspect.part == part and "wav.scp" in suspect.data.tables
        ]
        try:
            for key, samples in read_utterances(own[0].data, sorted(one.key for one in own), _CLIP_RATE) if own else ():
                if isinstance(samples, np.ndarray) and len(samples):
                    clips[part, key] = audio_address(mp3_bytes(samples[: _CLIP_SECONDS * _CLIP_RATE], _CLIP_RATE))
        except UserError as error:
            log.warning("%s", error.cause)
    return table(_COLUMNS, ([clips.get((one.part, one.key), ""), *one.cells] for one in suspects))
