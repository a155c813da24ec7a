"""The files of a scoring: `wer` or `cer`, and the details beside it."""

import hashlib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import kaldialign

from asrtk.files import write_lines
from asrtk.kaldi.tables import read_rows, read_table
from asrtk.scoring.bootstrap import error_rate
from asrtk.scoring.errors import Counts, Metric, Scores, total

GAP = " "  # no unit holds a space
_SHOWN_GAP = "***"


def write_report(scores: Scores, speakers: Mapping[str, str], directory: Path) -> None:
    """Write <metric> and <metric>_details/. Without `speakers`, there are no rates by speaker."""
    details = directory / f"{scores.metric}_details"
    alignments = {key: aligned(*pair) for key, pair in scores.pairs.items()}
    estimate = error_rate(scores.counts)
    write_lines(directory / scores.metric, scores.summary())
    write_lines(details / "counts", (" ".join(map(str, [key, *counts])) for key, counts in scores.counts.items()))
    write_lines(details / "per_utt", (line for item in alignments.items() for line in _alignment_lines(*item)))
    write_lines(details / "confusions", _confusion_lines(alignments))
    interval = f"{estimate.value:.2f}, 95% interval {estimate.low:.2f} to {estimate.high:.2f}"
    write_lines(details / "bootstrap", [f"%{scores.metric.upper()} {interval}"])
    if speakers:
        write_lines(details / "per_spk", _speaker_lines(scores, speakers))
    if scores.missing:
        write_lines(details / "missing", scores.missing)


def read_counts(directory: Path, metric: Metric) -> dict[str, Counts]:
    table = read_table(directory / f"{metric}_details" / "counts")
    return {key: Counts(*map(int, value.split())) for key, value in table.items()}


def references_digest(directory: Path) -> str:
    """What tells the references of a scoring from others, whatever their ids."""
    rows = (row.value.split() for row in read_rows(directory / "wer_details/per_utt"))
    texts = sorted(" ".join(word for word in row[1:] if word != _SHOWN_GAP) for row in rows if row[0] == "ref")
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def aligned(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    return list(kaldialign.align(reference, hypothesis, GAP))


def operation(ref: str, hyp: str) -> str:
    return "C" if ref == hyp else "I" if ref == GAP else "D" if hyp == GAP else "S"


def _shown(unit: str) -> str:
    return _SHOWN_GAP if unit == GAP else unit


def _width(text: str) -> int:
    """Columns in a terminal."""
    visible = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def _alignment_lines(key: str, alignment: list[tuple[str, str]]) -> Iterator[str]:
    columns = [(_shown(ref), _shown(hyp), operation(ref, hyp)) for ref, hyp in alignment]
    for row, name in enumerate(("ref", "hyp", "op ")):
        cells = (column[row] + " " * (max(map(_width, column)) - _width(column[row])) for column in columns)
        yield " ".join([key, name, *cells]).rstrip()
    operations = Counter(column[2] for column in columns)
    yield " ".join([key, "#csid", *(str(operations[name]) for name in "CSID")])


def _confusion_lines(alignments: Mapping[str, list[tuple[str, str]]]) -> Iterator[str]:
    confusions = Counter(pair for alignment in alignments.values() for pair in alignment if pair[0] != pair[1])
    for (ref, hyp), count in sorted(confusions.items(), key=lambda item: (-item[1], item[0])):
        yield f"{count} {operation(ref, hyp)} {_shown(ref)} {_shown(hyp)}"


def _speaker_lines(scores: Scores, speakers: Mapping[str, str]) -> Iterator[str]:
    groups = defaultdict(list)
    for key, counts in scores.counts.items():
        groups[speakers.get(key, key)].append(counts)
    width = max(len("speaker"), *map(len, groups))
    heads = ("utts", "length", "ins", "del", "sub", scores.metric)
    yield "speaker".ljust(width) + "".join(f" {head:>7}" for head in heads)
    for speaker, group in sorted(groups.items()):
        numbers = "".join(f" {number:7}" for number in (len(group), *total(group)))
        yield f"{speaker.ljust(width)}{numbers} {total(group).rate:7.2f}"
