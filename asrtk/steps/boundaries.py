"""Stage 1: mending the boundaries of training segments that were set inside a word."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from asrtk.audio.pauses import FRAMES_PER_SECOND, quiet_times
from asrtk.errors import AudioError
from asrtk.inference.passages import spans_by_source
from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import FEATURE_TABLES, DataDir
from asrtk.kaldi.tables import write_table

log = logging.getLogger(__name__)

MENDED = "mended_segments"  # in the data directory: the lines of `segments` that were changed, as they were
_RATE = 16000
_REACH_SECONDS = 0.25  # a boundary moves no further, so that it does not pass a whole word
_PAUSE_FRAMES = 10  # a stop's closure is shorter
_CONTEXT_SECONDS = 2.0
_SHORTEST_SECONDS = 1.0
_SHARED_SECONDS = 0.05  # two segments this close have one boundary
_NEIGHBOURS = 5  # earlier segments, of which one may reach past the others
_Span = tuple[float, float]


def mend_boundaries(data_dir: Path, held_out: Sequence[Path] = ()) -> None:
    """A boundary that two segments share moves either way. Any other moves only outwards, and into no segment."""
    data = DataDir.load(data_dir)
    taken = spans_by_source([DataDir.load(path) for path in held_out if path.is_dir()])
    old = data.tables.get("segments", {}) if "wav.scp" in data.tables else {}
    new = dict(old)
    for recording, keys in data.by_recording([*old]).items():
        keys = sorted(keys, key=data.segment)
        spans = [data.segment(key)[1:] for key in keys]
        with suppress(AudioError):  # the next step says what is wrong with it
            for key, span, (start, end) in zip(keys, spans, _mended(data.source(recording), spans), strict=True):
                is_clear = all(b <= start or end <= a for a, b in taken.get(data.source(recording), []))
                if (start, end) != span and is_clear:
                    new[key] = f"{recording} {start:.3f} {end:.3f}"
    (data_dir / MENDED).unlink(missing_ok=True)
    if changed := {key: line for key, line in old.items() if new[key] != line}:
        tables = {name: table for name, table in data.tables.items() if name not in (*FEATURE_TABLES, "utt2dur")}
        DataDir(data_dir, tables | {"segments": new}).write(data_dir)
        write_table(data_dir / MENDED, changed)
        log.info("%s: moved the boundaries of %d of %d segments to a pause.", data_dir, len(changed), len(old))


def _mended(source: str, spans: Sequence[_Span]) -> list[_Span]:
    times = sorted({time for span in spans for time in span if _CONTEXT_SECONDS <= time < math.inf})
    around = [(time - _CONTEXT_SECONDS, time + _CONTEXT_SECONDS) for time in times]
    stretches = Recording.of_source(source, _RATE).stretches(around)
    shifts = {time: _shift_to_pause(one.samples()) for time, one in zip(times, stretches, strict=True)}
    mended = []
    for place, (start, end) in enumerate(spans):
        before = max((other[1] for other in spans[max(0, place - _NEIGHBOURS) : place]), default=-math.inf)
        after = spans[place + 1][0] if place + 1 < len(spans) else math.inf
        first = before + shifts.get(before, 0.0) if abs(start - before) < _SHARED_SECONDS else start
        if start - before > 2 * _REACH_SECONDS:
            first += min(0.0, shifts.get(start, 0.0))
        last = end + shifts.get(end, 0.0) if abs(after - end) < _SHARED_SECONDS else end
        if after - end > 2 * _REACH_SECONDS:
            last += max(0.0, shifts.get(end, 0.0))
        is_moved = max(abs(first - start), abs(last - end)) >= _SHARED_SECONDS
        mended.append((first, last) if is_moved and end - start >= _SHORTEST_SECONDS else (start, end))
    return mended


def _shift_to_pause(samples: np.ndarray) -> float:
    """Return the seconds from a boundary, `_CONTEXT_SECONDS` into the samples, to the nearest pause, or 0."""
    middle = round(_CONTEXT_SECONDS * FRAMES_PER_SECOND)
    if len(samples) < (_CONTEXT_SECONDS + 2 * _REACH_SECONDS) * _RATE:
        return 0.0
    is_quiet = quiet_times(samples, _RATE)
    pauses = np.flatnonzero(np.convolve(is_quiet, np.ones(_PAUSE_FRAMES), "same") == _PAUSE_FRAMES)
    shift = min(pauses - middle, key=abs, default=0) / FRAMES_PER_SECOND
    return float(shift) if not is_quiet[middle] and abs(shift) <= _REACH_SECONDS else 0.0
