"""Who speaks in each frame of a recording, and from that its turns, its overlaps and the speaker of each word."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrtk.corpus.formats.tiers import UNNAMED_SPEAKER
from asrtk.speakers.clustering import MOST_FOUND
from asrtk.speakers.linking import Voice, link_voices
from asrtk.speakers.windows import FRAME_SECONDS, LocalSpeaker, WindowCollector
from asrtk.text.timed import TimedLabel

_SPEECH = 0.5  # the probability from which someone speaks,
_OVERLAP = 0.12  # and from which two do. The network is slow to believe that.
_TURN_GAP_SECONDS = 0.5  # a shorter pause is part of a turn
_SHORTEST_OVERLAP_SECONDS = 0.2
_NEARBY_SECONDS = (0.0, 0.5, 2.0, np.inf)  # around a word, until someone speaks there
_STILL_SPEAKING = 0.7  # of the leading speaker's activity
_LABELLED_SHARE = 0.7  # of a local speaker's speech, which must lie in one person's segments to get her name
_KNOWN_SECONDS = 20.0  # what the embedding of a known voice is worth


@dataclass(frozen=True)
class SpeakerActivity:
    names: Sequence[str]
    activity: np.ndarray  # (T, K) the probability that each speaks
    counts: np.ndarray  # (T,) how many do: 0, 1 or 2

    @classmethod
    def of(
        cls,
        windows: WindowCollector,
        count: int | None,
        labelled: Sequence[TimedLabel] = (),
        known: Mapping[str, np.ndarray] | None = None,
    ) -> "SpeakerActivity | None":
        """`labelled` are segments whose speakers a person has named, and `known` has embeddings by name.

        Returns None if the networks have heard no speech.
        """
        at_least = windows.finish()
        if not (locals_ := windows.speakers):
            return None
        named = _named_frames(labelled, len(at_least))
        voices = [Voice(one.embedding, one.clean_seconds, one.window, _name_of(one, named)) for one in locals_]
        voices += [Voice(embedding, _KNOWN_SECONDS, -1, name) for name, embedding in (known or {}).items()]
        labels, names = link_voices(voices, count, MOST_FOUND)
        present = [*dict.fromkeys(labels[: len(locals_)].tolist())]
        columns = np.eye(len(present), dtype=np.float32)
        parts = [
            (one.first_frame, np.outer(one.activity, columns[present.index(label)]))
            for one, label in zip(locals_, labels.tolist(), strict=False)
        ]
        activity = windows.averaged(parts, len(at_least), len(present))
        counts = (at_least > [_SPEECH, _OVERLAP]).sum(axis=1).clip(max=len(present))
        return cls([names[label] for label in present], activity, counts)._numbered()

    def _numbered(self) -> "SpeakerActivity":
        """Those without a name get a number, in the order in which they first speak alone."""
        leaders = self.activity[self.counts > 0].argmax(axis=1).tolist()
        order = [column for column in dict.fromkeys([*leaders, *range(len(self.names))]) if not self.names[column]]
        names = [name or UNNAMED_SPEAKER.format(order.index(column) + 1) for column, name in enumerate(self.names)]
        return replace(self, names=names)

    def speakers_of(self, words: Sequence[TimedLabel]) -> list[str]:
        """Where two speak at once, the words go on with the one who had them."""
        speakers = []
        before = 0
        for word in words:
            for margin in _NEARBY_SECONDS:
                sums = self.activity[self._frames(word.start - margin, word.end + margin)].sum(axis=0)
                if sums.max() >= 1:
                    break
            if sums[before] <= _STILL_SPEAKING * sums.max():
                before = int(sums.argmax())
            speakers.append(self.names[before])
        return speakers

    def is_overlapped(self, word: TimedLabel) -> bool:
        return bool((self.counts[self._frames(word.start, word.end)] > 1).mean() > 0.5)

    def _frames(self, start: float, end: float) -> slice:
        first, last = (np.array([start, end]) / FRAME_SECONDS).clip(0, len(self.activity) - 1).astype(int)
        return slice(first, last + 1)

    def turns(self) -> list[TimedLabel]:
        """They may overlap."""
        return self._runs(self._speaks(), _TURN_GAP_SECONDS)

    def overlaps(self) -> list[TimedLabel]:
        """Return a label for each of the two speakers, wherever two speak at once."""
        runs = self._runs(self._speaks() & (self.counts > 1)[:, None], _SHORTEST_OVERLAP_SECONDS)
        return [run for run in runs if run.end - run.start >= _SHORTEST_OVERLAP_SECONDS]

    def _speaks(self) -> np.ndarray:
        """(T, K)"""
        ranks = (-self.activity).argsort(axis=1).argsort(axis=1)
        return (ranks < self.counts[:, None]) & (self.activity > 0)

    def _runs(self, flags: np.ndarray, bridged_seconds: float) -> list[TimedLabel]:
        runs = []
        for name, own in zip(self.names, flags.T, strict=True):
            edges = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2) * FRAME_SECONDS
            is_gap = edges[1:, 0] - edges[:-1, 1] >= bridged_seconds
            starts = np.append(edges[:1, 0], edges[1:, 0][is_gap])
            ends = np.append(edges[:-1, 1][is_gap], edges[-1:, 1])
            runs += [TimedLabel(*span, "", speaker=name) for span in zip(starts.tolist(), ends.tolist(), strict=True)]
        return sorted(runs)


def _named_frames(labelled: Sequence[TimedLabel], frames: int) -> dict[str, np.ndarray]:
    """Return, by name, which frames (T,) lie in a person's segments."""
    named = {name: np.zeros(frames, dtype=bool) for name in {label.speaker for label in labelled}}
    for label in labelled:
        first, last = (max(0, round(time / FRAME_SECONDS)) for time in (label.start, label.end))
        named[label.speaker][first:last] = True
    return named


def _name_of(local: LocalSpeaker, named: Mapping[str, np.ndarray]) -> str:
    """A long segment often holds another's short word, so only the window's main voice in it takes its name."""
    activity = local.activity.astype(np.float32)
    names = []
    for name, is_own in named.items():
        inside = is_own[local.first_frame :][: len(activity)]
        shared = activity[: len(inside)] @ inside
        if shared > _LABELLED_SHARE * activity.sum() and shared > inside.sum() / 3:
            names.append(name)
    return names[0] if len(names) == 1 else ""
