"""Measures `asrtk search` on uncut recordings, beside an exact and a fuzzy search of the same model's drafts.

The queries are every word of six letters or more in the references, new or known to the model's LM, and the 30
commonest endings of four letters. A hit is right if a reference segment within 0.5 s holds the query, and has not
been used up by better hits. TWV is NIST's term-weighted value, with its weight of 999.9 for a false alarm.
"""

import argparse
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import kaldialign
import numpy as np

import asrtk
from asrtk.corpus.formats.documents import is_annotation_file
from asrtk.corpus.formats.turns import read_turns
from asrtk.keywords.calibration import right_hits
from asrtk.keywords.index import Index
from asrtk.keywords.query import Query
from asrtk.keywords.ranking import MIN_SCORE
from asrtk.lm.models import LanguageModels
from asrtk.markup import table
from asrtk.scoring.calibration import calibration_error
from asrtk.text.timed import TimedLabel

APART = 1e5  # seconds, by which each recording is moved along one clock
FALSE_ALARM_WEIGHT = 999.9
Found = list[TimedLabel]  # hits, whose confidence is their score


def queries_of(references: Sequence[TimedLabel], known: set[str]) -> dict[str, list[Query]]:
    words = [word for one in references for word in one.text.split() if len(word) >= 6 and word.isalpha()]
    endings = Counter(word[-4:] for word in set(words))
    return {
        "New words": [Query((word,)) for word in sorted(set(words) - known)],
        "Known words": [Query((word,)) for word in sorted(set(words) & known)],
        "Suffixes": [Query((end,), False) for end in sorted(endings, key=lambda end: (-endings[end], end))[:30]],
    }


def in_drafts(drafts: Sequence[TimedLabel], query: Query, most_edits: int) -> Found:
    """A fuzzy search also tries two neighbouring words as one."""
    (wanted,) = query.words
    found: Found = []
    for place, word in enumerate(drafts):
        runs = [drafts[place : place + size] for size in ((1, 2) if most_edits and query.starts_word else (1,))]
        texts = ["".join(one.text for one in run) for run in runs]
        texts = texts if query.starts_word else [texts[0][-len(wanted) :]]
        near = [
            text
            for text in texts
            if abs(len(text) - len(wanted)) <= most_edits and len(set(text) ^ set(wanted)) <= 2 * most_edits
        ]
        edits = min((kaldialign.edit_distance(list(text), list(wanted))["total"] for text in near), default=99)
        if edits <= most_edits and not (found and query.starts_word and found[-1].end >= drafts[place - 1].end):
            found.append(TimedLabel(word.start, word.end, wanted, 1 - edits / 10))
    return found


def judged(
    queries: Sequence[Query], search: Callable[[Query], Found], references: Sequence[TimedLabel]
) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """Yield for each query its hits' scores (N,), whether they are right (N,), and how often it was said."""
    for query in queries:
        hits = sorted(search(query), key=lambda hit: -hit.confidence)
        spans = np.array([[hit.start, hit.end] for hit in hits]).reshape(-1, 2)
        said = sum(len(query.places_in(f" {one.text} ")) for one in references)
        yield np.array([hit.confidence for hit in hits]), right_hits(query, spans, references, 0.5), said


def measures(results: Sequence[tuple[np.ndarray, np.ndarray, int]], least: float, seconds: float) -> list[str]:
    right = np.array([is_right[scores >= least].sum() for scores, is_right, _ in results])
    wrong = np.array([(~is_right)[scores >= least].sum() for scores, is_right, _ in results])
    said = np.array([count for _, _, count in results])
    value = np.mean(right / said - FALSE_ALARM_WEIGHT * wrong / (seconds - said))
    return [
        f"{100 * right.sum() / said.sum():.1f}",
        f"{100 * right.sum() / max(1, (right + wrong).sum()):.1f}",
        f"{value:.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--references", type=Path, help="a folder of timed transcripts, if they are not beside the audio"
    )
    parser.add_argument("--tier", action="append", default=[])
    parser.add_argument("--min-score", type=float, action="append", default=[])
    parser.add_argument("model", type=Path)
    parser.add_argument("work", type=Path, help="a folder for the index")
    parser.add_argument("audio", type=Path, nargs="+")
    args = parser.parse_args()

    (bare := args.work / "audio").mkdir(parents=True, exist_ok=True)
    for path in (path for path in args.audio if not (bare / path.name).exists()):
        os.symlink(path.resolve(), bare / path.name)  # away from its transcript
    model = asrtk.load(args.model)
    index: Index = asrtk.index(model, bare, args.work / "index")
    offsets = {path: number * APART for number, (path, _) in enumerate(index.recordings)}
    seconds = sum(recording.seconds for _, recording in index.recordings)
    drafts = [word.shifted(offsets[path]) for path, one in index.recordings for word in one.heard.draft.labels()]
    references = []
    for path in args.audio:
        file = next(filter(is_annotation_file, (args.references or path.parent).glob(f"{path.stem}.*")))
        for turn in read_turns(file, args.tier):
            own = turn.annotation.shifted(offsets[str(path.resolve())])
            references.append(TimedLabel(own.start, own.end, model.model.tokenizer.normalizer(own.text)))

    def in_index(query: Query) -> Found:
        hits = index.search("*" * (not query.starts_word) + query.words[0], min_score=0.01, max_hits=10**6)
        return [TimedLabel(hit.start, hit.end, "", hit.score).shifted(offsets[hit.recording]) for hit in hits]

    lm = LanguageModels.load(model.directory or args.model).words
    rows = [["Queries", "Search", "Found", "Right", "TWV"]]
    for kind, queries in queries_of(references, {*(lm.vocabulary if lm else ())}).items():
        ours = [*judged(queries, in_index, references)]
        name = f"{kind} ({len(queries)}, said {sum(count for _, _, count in ours)} times)"
        rows += [
            [name, f"Index, from {least}", *measures(ours, least, seconds)] for least in args.min_score or [MIN_SCORE]
        ]
        for edits, search in ((0, "Drafts, exact"), (1, "Drafts, one edit"), (2, "Drafts, two edits")):
            results = [*judged(queries, lambda query: in_drafts(drafts, query, edits), references)]  # noqa: B023
            rows.append(["", search, *measures(results, 0, seconds)])
        scores, is_right = (np.concatenate([one[part] for one in ours]) for part in (0, 1))
        print(f"{kind}: the scores' calibration error is {calibration_error(scores.tolist(), is_right.tolist()):.3f}.")
    print("\n".join(table(rows)))
    size = sum(path.stat().st_size for path in index.directory.rglob("*.npz"))
    print(f"The index takes {size / 1e6 / (seconds / 3600):.2f} MB an hour.")


if __name__ == "__main__":
    main()
