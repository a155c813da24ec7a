"""Checking entries against their audio, which settles their lengths and tells timed text from untimed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path

from asrtk.audio.read import probe_audio
from asrtk.audio.sources import is_command
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.duplicates import merge_duplicate_transcripts
from asrtk.corpus.scan.entries import MARKED_OUT, Entry, SkipLog
from asrtk.errors import AudioError
from asrtk.kaldi.utterance_audio import MAX_OVERSHOOT_SECONDS
from asrtk.text.leave_out import is_marked_out
from asrtk.text.normalize import plain_words

_NEARLY_ALL = 0.9


class AudioCheck:
    """It opens each recording once."""

    def __init__(self, config: ImportConfig) -> None:
        self._config = config
        self._lengths: dict[Path, float] = {}

    def transcribed(self, entries: Sequence[Entry], skips: SkipLog) -> list[Entry]:
        """Check people's text. It is untimed where it is that of a whole recording over `max_seconds`."""
        long_entries: list[Entry] = []
        timed: list[Entry] = []
        for entry in entries:
            try:
                length = self._length(entry) if entry.is_whole else 0.0
            except AudioError:  # `usable` lists it
                length = 0.0
            if length > self._config.max_seconds:
                long_entries.append(replace(entry, status="untimed", seconds=length))
            else:
                timed.append(entry)
        untimed = _not_covered(merge_duplicate_transcripts(long_entries, skips), timed, skips)
        return self.usable(timed, skips, self._config.max_seconds) + untimed

    def usable(self, entries: Iterable[Entry], skips: SkipLog, max_seconds: float = inf) -> list[Entry]:
        """Return the entries that their audio bears out, each stretch once. A recording's fault is listed once."""
        usable = []
        unreadable: set[Path] = set()
        for entry in (entry for entry in entries if entry.audio not in unreadable):
            if is_marked_out(entry.text):
                skips.skip(MARKED_OUT, f"{entry.origin}: it reads {entry.text[:80]!r}.")
                continue
            try:
                length = self._length(entry)
            except AudioError as error:
                unreadable.add(entry.audio)
                skips.skip("unreadable recordings", str(error))
                continue
            seconds = min(entry.end, length) - entry.start
            if seconds < 0.01 or length + MAX_OVERSHOOT_SECONDS < entry.end < inf:
                skips.skip("annotations past the end", f"{entry.origin}: {entry.audio} lasts only {length:.2f} s.")
            elif seconds > max_seconds:
                skips.skip(
                    "utterances that are too long",
                    f"{entry.origin}: it lasts {seconds:.0f} s, and the limit is {max_seconds:g}. "
                    "Mark its sentences in ELAN or Praat, or cut the recording.",
                )
            else:
                usable.append(replace(entry, end=inf if entry.is_whole else entry.start + seconds, seconds=seconds))
        return merge_duplicate_transcripts(usable, skips)

    def _length(self, entry: Entry) -> float:
        if entry.audio not in self._lengths:
            _require_plain_name(str(entry.audio))
            channel = entry.channel or self._config.channel or None
            self._lengths[entry.audio] = probe_audio(entry.audio, channel).seconds
        return self._lengths[entry.audio]


def _require_plain_name(name: str) -> None:
    is_one_line = name == name.strip() and len(name.splitlines()) == 1
    is_unicode = name == name.encode(errors="replace").decode()
    if is_command(name) or not is_one_line or not is_unicode:
        raise AudioError(f"{name!r} cannot stand in wav.scp.", "Rename it.")


def _not_covered(untimed: Sequence[Entry], timed: Sequence[Entry], skips: SkipLog) -> list[Entry]:
    """Untimed text is used beside any timed segments of its recording, unless those have nearly all of its words."""
    recordings = {entry.audio for entry in untimed}
    timed_words: dict[Path, Counter[str]] = defaultdict(Counter)
    for entry in timed:
        if entry.audio in recordings:
            timed_words[entry.audio].update(plain_words(entry.text))
    kept = []
    for entry in untimed:
        words = Counter(plain_words(entry.text))
        if words and (words & timed_words[entry.audio]).total() >= _NEARLY_ALL * words.total():
            skips.skip("second transcripts", f"{entry.origin}: a transcript with times says the same.")
        else:
            kept.append(entry)
    return kept
