"""The hits of a query in many recordings, best first."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from asrtk.keywords.query import Query
from asrtk.keywords.recording import Hit, IndexedRecording, Matches

MIN_SCORE = 0.2  # the best term-weighted value for new words, on Killkan's dev episode
MAX_HITS = 1000


class Hits(list[Hit]):
    """`total` also counts those past the limit."""

    total = 0


def search(
    recordings: Sequence[tuple[str, IndexedRecording]],
    typed: str,
    min_score: float = MIN_SCORE,
    max_hits: int = MAX_HITS,
) -> Hits:
    """Each recording comes after its name. Hits of one score keep the order of the recordings, and of time."""

    def matches_in(recording: IndexedRecording) -> Matches:
        return recording.matches(Query.parse(typed, recording.normalizer), min_score)

    with ThreadPoolExecutor(os.cpu_count()) as pool:  # the compiled search releases the GIL
        found = [*pool.map(matches_in, (recording for _, recording in recordings))]
    scores = np.concatenate([np.zeros(0), *(matches.scores for matches in found)])
    starts = np.concatenate([np.zeros(0), *(matches.spans[:, 0] for matches in found)])
    firsts = np.cumsum([0, *(len(matches.scores) for matches in found)])
    owners = np.repeat(np.arange(len(found)), np.diff(firsts))
    hits = Hits()
    hits.total = len(scores)
    for place in np.lexsort((starts, owners, -scores))[:max_hits]:
        name, recording = recordings[owner := owners[place]]
        hits.append(recording.hit(found[owner], place - firsts[owner], typed, name))
    return hits
