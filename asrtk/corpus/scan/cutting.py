"""Recordings with no transcripts, as utterances that are cut at their pauses."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from pathlib import Path

from asrtk import progress
from asrtk.audio.kinds import is_audio
from asrtk.audio.pauses import cut_at_pauses, speech_in
from asrtk.audio.sources import probe_source, read_source, source_blocks, source_file, with_channel
from asrtk.audio.speech import installed_detector
from asrtk.corpus.scan.entries import Entry, SkipLog
from asrtk.errors import AudioError
from asrtk.kaldi.datadir import DataDir, Table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.seeds import derive_seed

_RATE = 16000  # at which pauses are looked for
_SHORTEST_SECONDS = 0.5
_LEAST_RECORDINGS = 40  # that share a budget, if there are so many: one voice for hours teaches little
_WHOLE = (0.0, inf)


def cut_recordings(
    files: Iterable[Path], most_seconds: float, channel: int | None, detect_speech: bool, skips: SkipLog
) -> list[Entry]:
    """Return an entry for each stretch of speech in them."""
    entries = []
    for path in filter(is_audio, files):
        try:
            spans = [*_spoken_spans(with_channel(path, channel), most_seconds, detect_speech)]
        except AudioError as error:
            skips.skip("unreadable recordings", str(error))
            continue
        whole = Entry.untranscribed(path)
        for start, end in spans:
            stretch = replace(whole, origin=f"{path} at {start:g} s", start=start, end=end, file=path)
            entries.append(whole if end == inf else stretch)
        if not spans:
            skips.skip("recordings without speech", f"{path}: no speech was found in it.")
    return entries


def speech_within(
    data: DataDir, budget_seconds: float, most_seconds: float, detect_speech: bool, skips: SkipLog
) -> DataDir:
    """A share of the speech that fits the budget, from many recordings. Only what is taken is listened to.

    An utterance that is a whole recording is cut at its pauses, and one with times is taken as it is.
    """
    seconds = utterance_seconds(data)
    left = budget_seconds
    unread = sum(seconds.values())
    tables: dict[str, Table] = {name: {} for name in ("wav.scp", "segments", "utt2spk", "utt2dur")}
    for key in sorted(data.utterances, key=derive_seed):
        recording, first, given_end = data.segment(key)
        source = data.source(recording)
        last = first + seconds[key]
        is_uncut = (first, given_end) == _WHOLE
        spans = _spoken_spans(source, most_seconds, detect_speech) if is_uncut else iter([(first, last)])
        share = min(left, max(budget_seconds / _LEAST_RECORDINGS, left * seconds[key] / max(unread, 1e-9)))
        unread = unread - seconds[key]
        taken = 0.0
        try:
            while taken < share and (span := next(spans, None)):
                start, end = span[0], min(span[1], last)
                name = f"{key}-{round(start * 1000):08}" if given_end == inf and span != _WHOLE else key
                tables["segments"][name] = f"{recording} {_times(source, start, end)}"
                tables["wav.scp"][recording] = source
                tables["utt2dur"][name] = f"{end - start:.3f}"
                tables["utt2spk"][name] = data.speaker(key)
                taken += end - start
        except AudioError as error:
            skips.skip("unreadable recordings", str(error))
        else:
            if share > 0 and not taken:
                skips.skip("recordings without speech", f"{source}: no speech was found in it.")
        left -= taken
        progress.advance()
    return DataDir(data.path, tables)


def _times(source: str, start: float, end: float) -> str:
    """A whole file has no end time, so that its stored frames serve it again once it has a transcript."""
    is_whole = start == 0 and source_file(source) and end > probe_source(source).seconds - 0.001
    return "0 -1" if is_whole else f"{start:.3f} {end:.3f}"


def _spoken_spans(source: str, most_seconds: float, detect_speech: bool) -> Iterator[tuple[float, float]]:
    """In seconds. A recording that is short enough stays whole, if it has any speech."""
    if probe_source(source).seconds > most_seconds:
        detector = installed_detector() if detect_speech else None
        for start, samples in cut_at_pauses(source_blocks(source, _RATE), _RATE, most_seconds, detector):
            if len(samples) >= _SHORTEST_SECONDS * _RATE:
                yield start, start + len(samples) / _RATE
    elif not detect_speech or speech_in(read_source(source, _RATE), _RATE):
        yield _WHOLE
