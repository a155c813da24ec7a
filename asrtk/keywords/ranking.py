"""The hits of a query in many recordings, best first."""

from collections.abc import Sequence

import numpy as np

from asrtk.keywords.query import Query
from asrtk.keywords.recording import Hit, IndexedRecording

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
    found = [recording.matches(Query.parse(typed, recording.normalizer), min_score) for _, recording in recordings]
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
