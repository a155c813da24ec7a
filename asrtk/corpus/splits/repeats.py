"""Counting the same speech once, when a corpus holds it twice: copied, re-encoded, or cut from a longer recording."""

import filecmp
import tempfile
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from asrtk.audio.fingerprint import FingerprintIndex
from asrtk.audio.kinds import format_rank
from asrtk.audio.sources import source_file
from asrtk.corpus.scan.duplicates import disagreement
from asrtk.corpus.scan.entries import PART_TABLE, PARTS
from asrtk.corpus.splits.same_speech import utterance_codes
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.text.normalize import plain_words

_WHOLLY = 0.8  # of the longer: then the two are copies, and otherwise one is a part of the other


def repeated_utterances(data: DataDir, origins: Mapping[str, str]) -> dict[str, str]:
    """The utterances to leave out, each with a line that names the one that is kept.

    Two copies of one file that people have transcribed differently stop the import.
    """
    seconds, shared = _shared_seconds(data)
    sizes = Counter(data.segment(key).recording for key in data.utterances)

    def rank(key: str) -> tuple:
        """A held-out part first, then the fuller recording, the better format and the plainer name."""
        recording = data.segment(key).recording
        file = source_file(data.source(data.segment(key).recording))
        part = PARTS.index(data.tables.get(PART_TABLE, {}).get(key, "train"))
        quality = format_rank(file) if file else 0
        return key in data.tables.get(MODEL_LABELLED, {}), -part, -sizes[recording], quality, len(recording), key

    left_out: dict[str, str] = {}
    for copies_only in (True, False):
        kept: set[str] = set()
        for key in sorted(shared, key=rank if copies_only else lambda k: (rank(k)[:2], -seconds[k], rank(k))):
            for other in sorted(shared[key].keys() & kept) if key not in left_out else ():
                if not copies_only or shared[key][other] >= _WHOLLY * max(seconds[key], seconds[other]):
                    left_out[key] = _reason(data, key, other, origins, is_copy=copies_only)
                    break
            if key not in left_out:
                kept.add(key)
    return left_out


def _shared_seconds(data: DataDir) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Each utterance's length, and how much it shares with others. Voices that overlap in a recording do not count."""
    shared: dict[str, dict[str, float]] = defaultdict(dict)
    prints = {}
    with tempfile.TemporaryFile() as all_codes:  # on disk, so that memory holds only the fingerprints
        for key, codes, fingerprint in utterance_codes(data, data.utterances):
            prints[key] = fingerprint
            all_codes.write(codes.tobytes())
        all_codes.seek(0)
        index = FingerprintIndex(prints)
        for key, own in prints.items():
            recording, start, end = data.segment(key)
            for match in index.matches(np.frombuffer(all_codes.read(8 * own.frames), np.uint64)):
                other = data.segment(match.key)
                if other.recording != recording or other.end <= start or end <= other.start:
                    shared[key][match.key] = shared[match.key][key] = match.shared
    return {key: prints[key].seconds for key in shared}, shared


def _reason(data: DataDir, key: str, kept: str, origins: Mapping[str, str], is_copy: bool) -> str:
    reason = f"{origins.get(key, key)}: the same speech is in {origins.get(kept, kept)}."
    is_typed = "text" in data.tables and key not in data.tables.get(MODEL_LABELLED, {})
    if not (is_copy and is_typed) or plain_words(data.text[key]) == plain_words(data.text[kept]):
        return reason
    ours, theirs = (source_file(data.source(data.segment(name).recording)) for name in (key, kept))
    if ours and theirs and ours != theirs and filecmp.cmp(ours, theirs, shallow=False):
        raise disagreement(*((origins.get(name, name), data.text[name]) for name in (kept, key)))
    return f"{reason} It reads {data.text[kept]!r} there, and {data.text[key]!r} here."
