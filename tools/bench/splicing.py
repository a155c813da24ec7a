"""Putting stretches of other recordings into a story, at the boundaries between its segments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asrtk.audio.pauses import quiet_times
from asrtk.audio.sources import read_source
from asrtk.kaldi.datadir import DataDir
from asrtk.text.timed import TimedLabel

RATE = 16000


def stories(data: DataDir) -> Iterator[tuple[np.ndarray, list[TimedLabel]]]:
    """Yield each recording's samples, with its segments in order."""
    for recording, keys in data.by_recording(data.utterances).items():
        labels = [TimedLabel(*data.segment(key)[1:], data.text[key], speaker=data.speaker(key)) for key in keys]
        yield read_source(data.source(recording), RATE), sorted(labels)


def speech_from(samples: np.ndarray, segment: TimedLabel, most_seconds: float) -> np.ndarray:
    """Return a segment's samples from its first sound, for at most that long."""
    clip = samples[round(segment.start * RATE) : round(segment.end * RATE)]
    loud = np.flatnonzero(~quiet_times(clip, RATE)) * RATE // 100
    return clip[loud[0] : loud[-1] + RATE // 100][: round(most_seconds * RATE)]


def spliced(
    samples: np.ndarray, segments: list[TimedLabel], clips: list[np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, list[TimedLabel], list[TimedLabel]]:
    """Return the new samples, the story's segments at their new times, and the clips' spans. All have one loudness."""
    places = rng.choice(np.arange(1, len(segments)), min(len(clips), len(segments) - 1), replace=False)
    by_place = dict(zip(places.tolist(), clips, strict=False))
    parts = []
    moved = []
    added = []
    taken = 0
    shift = 0.0
    for place, segment in enumerate(segments):
        if (clip := by_place.get(place)) is not None:
            parts += [samples[taken : round(segment.start * RATE)], clip * (samples.std() / clip.std())]
            taken = round(segment.start * RATE)
            added.append(
                TimedLabel(segment.start + shift, segment.start + shift + len(clip) / RATE, "", speaker="other")
            )
            shift += len(clip) / RATE
        moved.append(replace(segment.shifted(shift), speaker="narrator"))
    return np.concatenate([*parts, samples[taken:]]), moved, added
