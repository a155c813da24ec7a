"""Searching an index, and writing the hits as lines, as JSON, as ELAN tiers or as a page."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from asrtk import progress
from asrtk.audio.read import audio_blocks, mp3_bytes
from asrtk.corpus.formats.elan_phrases import ElanDraft
from asrtk.corpus.formats.tiers import HITS, OWN_KINDS
from asrtk.errors import UserError
from asrtk.inference.destination import STANDARD_OUTPUT, emit, place_for, short_names, tab_separated
from asrtk.inference.recordings import Recording
from asrtk.keywords.concordance import concordance_lines
from asrtk.keywords.index import Index
from asrtk.keywords.query import Query
from asrtk.keywords.ranking import Hits
from asrtk.keywords.recording import Hit
from asrtk.text.timed import TimedLabel

log = logging.getLogger(__name__)
FORMATS = ("text", "json", "eaf", "html")
_CLIP_RATE, _CLIP_MARGIN_SECONDS = 16000, 1.0
_MOST_CLIPS = 5000  # on a page, which they make about 70 MB


def search_index(
    directory: Path, queries: Sequence[str], format_name: str, out_dir: Path | None, min_score: float, max_hits: int
) -> None:
    index = Index(directory)
    if not index.recordings:
        raise UserError(f"{directory} holds no recording yet.", "Run asrtk index again.")
    for query in queries:  # so that a mistake stops it before any work
        Query.parse(query, index.recordings[0][1].normalizer)
    with progress.showing("search", len(queries), "queries"):
        found = {query: _search(index, query, min_score, max_hits) for query in dict.fromkeys(queries)}
    hits = [hit for own in found.values() for hit in own]
    with_hits = {hit.recording for hit in hits}
    stale = {origin.path for origin in index.origins.values() if origin.path in with_hits and not origin.is_unchanged}
    if stale:
        log.warning(
            "%d recordings with hits have changed or gone since they were indexed, such as %s. Run asrtk index again.",
            *(len(stale), min(stale)),
        )
    if format_name == "eaf":
        _write_tiers(hits, index, out_dir)
    elif format_name == "html":
        _write_page(found, [hit for hit in hits if hit.recording not in stale], out_dir)
    else:
        lines = map(_as_json if format_name == "json" else _as_line, hits)
        emit(_encoded(lines), place_for(out_dir, "hits", ".jsonl" if format_name == "json" else ".txt", False))


def _search(index: Index, query: str, min_score: float, max_hits: int) -> Hits:
    hits = index.search(query, min_score, max_hits)
    if hits.total > len(hits):
        log.info("%s: these are the best %d of %d hits. --max-hits gives more.", query, len(hits), hits.total)
    if not hits:
        log.info(
            "%s: no hit has a score of %g. Try a lower --min-score, or '*' for the rest of a word.", query, min_score
        )
    progress.advance()
    return hits


def _encoded(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


def _as_json(hit: Hit) -> str:
    return json.dumps(asdict(hit), ensure_ascii=False)


def _as_line(hit: Hit) -> str:
    context = f"{hit.before} «{hit.text}» {hit.after}".strip()
    fields = [hit.query, hit.recording, f"{hit.start:.2f}", f"{hit.end:.2f}", f"{hit.score:.3f}", hit.source, context]
    return tab_separated(fields)


def _by_recording(hits: Iterable[Hit]) -> dict[str, list[Hit]]:
    groups = defaultdict(list)
    for hit in sorted(hits, key=lambda hit: (hit.recording, hit.start)):
        groups[hit.recording].append(hit)
    return groups


def _write_tiers(hits: Sequence[Hit], index: Index, out_dir: Path | None) -> None:
    """Write a file for each recording, with a tier for each query. Its type says that it is no transcript."""
    groups = _by_recording(hits)
    names = short_names([*groups])
    seconds = {path: recording.seconds for path, recording in index.recordings}
    for path, own in groups.items():
        out = place_for(out_dir, f"{names[path]}.hits", ".eaf", is_document=True)
        file = ElanDraft.new(Path(path), None if out == STANDARD_OUTPUT else out, None, ())
        for query in dict.fromkeys(hit.query for hit in own):
            found = (hit for hit in own if hit.query == query)
            labels = [TimedLabel(hit.start, hit.end, f"{query} ({hit.score:.2f}, {hit.source})") for hit in found]
            file.add_labels(f"{OWN_KINDS[HITS]} {query.replace('@', ' ')}", HITS, labels, seconds[path])
        emit(file.serialised(), out)


def _write_page(found: Mapping[str, Hits], audible: Sequence[Hit], out_dir: Path | None) -> None:
    if len(audible) > _MOST_CLIPS:
        raise UserError(
            f"A page can hold {_MOST_CLIPS} hits, and these are {len(audible)}.", "Lower --max-hits, or ask for less."
        )
    clips = {}
    with progress.showing("clips", len(audible), "hits"):
        for path, own in _by_recording(audible).items():
            recording = Recording(path, audio_blocks(Path(path), _CLIP_RATE), _CLIP_RATE)
            recording.is_counted = True
            spans = [(hit.start - _CLIP_MARGIN_SECONDS, hit.end + _CLIP_MARGIN_SECONDS) for hit in own]
            for hit, stretch in zip(own, recording.stretches(spans), strict=True):
                clips[hit] = mp3_bytes(stretch.samples(), _CLIP_RATE)
                progress.advance()
    names = short_names([hit.recording for hits in found.values() for hit in hits])
    emit(_encoded(concordance_lines(found, names, clips)), place_for(out_dir, "concordance", ".html", is_document=True))
