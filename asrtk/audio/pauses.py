"""Cutting a long recording at its pauses, as it streams by."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.audio.speech import Span, SpeechDetector, speech_spans

FRAMES_PER_SECOND = 100
_WINDOW_SECONDS = 120  # over which the level of the noise is judged
_NO_SIGNAL_DB = 80.0  # below the loudest frame
_QUIET_DB = 6.0  # above the noise. Without a detector, anything louder is kept, as it may be a distant speaker.
_OTHER_VOICE_DB = 12.0  # speech this much louder or softer gets an excerpt of its own, and so its own gain
_FAINT_DB = 15.0  # below the speech
_NO_SIGNAL_FRAMES, _LONG_PAUSE_FRAMES, _MARGIN_FRAMES, _SHORTEST_FRAMES, _LOUD_FRAMES = 20, 100, 30, 5, 20
_VOICE_FRAMES = 40  # of speech, from which its loudness can be judged
_SCALES = (11, 31, 81)  # frames. Judged at all of these, a longer pause is a better place to cut.

_Run = tuple[int, int]  # frames


class Excerpt(NamedTuple):
    start: float  # seconds into the recording
    samples: np.ndarray  # (N,)


def cut_at_pauses(
    blocks: Iterable[np.ndarray], sample_rate: int, most_seconds: float, network: Path | None = None
) -> Iterator[Excerpt]:
    """Excerpts of at most `most_seconds`, in order. Only the middles of long pauses are left out.

    A pause is whatever is quiet, or with a speech detector's `network` whatever is not speech.
    """
    hop = sample_rate // FRAMES_PER_SECOND
    most = round(most_seconds * FRAMES_PER_SECOND)
    held = np.zeros(0, dtype=np.float32)
    offset = 0
    detector = SpeechDetector(sample_rate, network=network) if network else None
    for block in chain(blocks, [None]):
        if block is not None and detector:
            detector.hear(block)
        if block is not None and len(held := np.concatenate([held, block])) < _WINDOW_SECONDS * sample_rate:
            continue
        levels = frame_levels(held, sample_rate)
        is_speech = _mask(detector.spans(offset / FRAMES_PER_SECOND), offset, len(levels)) if detector else None
        # What lies near the end may go on in the next block.
        done = len(levels) if block is None else len(levels) - max(most, _LONG_PAUSE_FRAMES + _MARGIN_FRAMES)
        for start, end in _parts(levels, is_speech, most):
            if end > done:
                done = min(done, start)
                break
            yield Excerpt((offset + start) / FRAMES_PER_SECOND, held[start * hop : end * hop].copy())
        held = held[done * hop :]
        offset += done


def speech_in(samples: np.ndarray, sample_rate: int, network: Path | None = None) -> list[Excerpt]:
    """A short recording: whole if it is one voice with nothing loud around it, and else its stretches of speech."""
    levels = frame_levels(samples, sample_rate)
    hop = sample_rate // FRAMES_PER_SECOND
    if not (parts := _spoken_parts(samples, sample_rate, levels, network)):
        return []
    turns = [part for part in parts if part[1] - part[0] >= _LONG_PAUSE_FRAMES] or parts[:1]
    spoken = [_level(levels[start:end]) for start, end in turns]
    rest = np.delete(levels, np.concatenate([np.arange(*part) for part in parts]))
    is_noisy = len(rest) >= _LONG_PAUSE_FRAMES and _level(rest) >= max(spoken) - _FAINT_DB
    if np.ptp(spoken) < _OTHER_VOICE_DB + _QUIET_DB and not is_noisy:  # one voice's last word may be soft too
        return [Excerpt(0.0, samples)]
    return [Excerpt(start / FRAMES_PER_SECOND, samples[start * hop : end * hop]) for start, end in parts]


def quiet_times(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """For each 10 ms of an excerpt (T,), whether it is far quieter than the speech."""
    levels = moving_mean(frame_levels(samples, sample_rate), 3)
    return levels < _level(levels) - 2 * _FAINT_DB


def closing_pause(samples: np.ndarray, sample_rate: int) -> float:
    """The seconds at the end that are near the noise, or far below the loudest sound. Without speech, all are."""
    if not len(levels := frame_levels(samples, sample_rate)):
        return 0.0
    smooth = moving_mean(levels, 5)
    loud = np.flatnonzero(smooth > max(np.percentile(smooth, 5) + _QUIET_DB, _level(smooth) - 2 * _FAINT_DB))
    return (len(levels) - (loud[-1] + 1 if len(loud) else 0)) / FRAMES_PER_SECOND


def share_found(samples: np.ndarray, sample_rate: int) -> float:
    """How much of an utterance's louder part would be kept as speech, if it lay in a long recording."""
    if not len(levels := frame_levels(samples, sample_rate)):
        return 0.0
    is_kept = np.zeros(len(levels), dtype=bool)
    for start, end in _spoken_parts(samples, sample_rate, levels):
        is_kept[start:end] = True
    return float(is_kept[levels >= _level(levels) - _FAINT_DB].mean())


def _spoken_parts(samples: np.ndarray, sample_rate: int, levels: np.ndarray, network: Path | None = None) -> list[_Run]:
    """A lone word may be as steady as a note, but is too brief for a melody."""
    may_be_music = len(levels) > 0 and (levels >= _level(levels) - _FAINT_DB).sum() >= _LONG_PAUSE_FRAMES
    return _parts(
        levels, _mask(speech_spans(samples, sample_rate, bool(may_be_music), network), 0, len(levels)), len(levels)
    )


def frame_levels(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """(N,) -> dB (T,). Differencing takes out hum and wind."""
    hop = sample_rate // FRAMES_PER_SECOND
    frames = samples[: len(samples) // hop * hop].reshape(-1, hop)
    return 10 * np.log10(np.square(frames[:, 1:] - 0.95 * frames[:, :-1]).mean(axis=1) + 1e-20)


def _level(levels: np.ndarray) -> float:
    return float(np.sort(levels)[-min(_LOUD_FRAMES, 1 + len(levels) // 4)])


def _mask(spans: Sequence[Span], offset: int, frames: int) -> np.ndarray:
    mask = np.zeros(frames, dtype=bool)
    for span in spans:
        start, end = (max(0, round(time * FRAMES_PER_SECOND) - offset) for time in span)
        mask[start:end] = True
    return mask


def _parts(levels: np.ndarray, is_speech: np.ndarray | None, most: int) -> list[_Run]:
    if not len(levels):
        return []
    has_signal = levels > levels.max() - _NO_SIGNAL_DB
    quiet = np.percentile(moving_mean(levels[has_signal], 5), 5) + _QUIET_DB
    is_pause = moving_mean(levels, 5) < quiet
    if is_speech is not None:
        is_pause = ~_with_own_sound(is_speech, moving_mean(~is_pause, _SCALES[0]) > 0)
    is_kept = np.ones(len(levels), dtype=bool)
    for start, end in _runs(~has_signal):  # as between joined files: no model has heard this
        is_kept[start:end] = end - start < _NO_SIGNAL_FRAMES
    for start, end in _runs(is_pause):
        if end - start >= _LONG_PAUSE_FRAMES:
            is_kept[start + _MARGIN_FRAMES : end - _MARGIN_FRAMES] = False
    loudness = np.sum([moving_mean(np.maximum(levels, quiet), scale) for scale in _SCALES], axis=0)
    stretches = [run for run in _runs(is_kept) if run[1] - run[0] >= _SHORTEST_FRAMES]
    if is_speech is not None:
        stretches = [part for run in stretches for part in _by_voice(levels, is_speech, *run)]
        loudness += _OTHER_VOICE_DB * moving_mean(is_speech, _SCALES[0])
    parts = (part for run in stretches for part in pairwise([*_starts(loudness, *run, most), run[1]]))
    return [(start, end) for start, end in parts if not is_pause[start:end].all()]


def _with_own_sound(is_speech: np.ndarray, is_sound: np.ndarray) -> np.ndarray:
    """The detector may miss a phrase's edge. So speech takes in a sound that runs on from it, if that soon ends."""
    grown = is_speech.copy()
    for start, end in _runs(is_sound & ~is_speech):
        if end - start < _LONG_PAUSE_FRAMES and is_speech[max(0, start - 1) : end + 1].any():
            grown[start:end] = True
    return grown


def _by_voice(levels: np.ndarray, is_speech: np.ndarray, start: int, end: int) -> Iterator[_Run]:
    """Cut a stretch in each pause after which the speech is far louder or softer."""
    cuts = [start]
    smooth = moving_mean(levels, _SCALES[0])
    runs = [(start + a, start + b) for a, b in _runs(is_speech[start:end]) if b - a >= _VOICE_FRAMES]
    for (_, stop), (first, last) in pairwise(runs):
        so_far = levels[cuts[-1] : stop][is_speech[cuts[-1] : stop]]
        if abs(_level(levels[first:last]) - _level(so_far)) >= _OTHER_VOICE_DB:
            cuts.append(stop + int(smooth[stop:first].argmin()))
    return pairwise([*cuts, end])


def _starts(loudness: np.ndarray, start: int, end: int, most: int) -> list[int]:
    """Cut at the best pause, and then each half at its own, until the parts are short enough."""
    if end - start <= most:
        return [start]
    edge = most // 5
    cut = start + edge + int(loudness[start + edge : end - edge].argmin())
    return [*_starts(loudness, start, cut, most), *_starts(loudness, cut, end, most)]


def moving_mean(values: np.ndarray, size: int) -> np.ndarray:
    return np.convolve(np.pad(values, size // 2, mode="edge"), np.full(size, 1 / size), mode="valid")


def _runs(flags: np.ndarray) -> list[_Run]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
