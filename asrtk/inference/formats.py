"""A hypothesis in the formats that other programs read."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.drafts import signed_cues
from asrtk.corpus.elan_writing import new_elan
from asrtk.corpus.srt import srt_lines
from asrtk.corpus.textgrid import textgrid_lines
from asrtk.corpus.tiers import DRAFT_MARKS, TRANSCRIPT, Annotation, Tier
from asrtk.inference.hypothesis import Hypothesis, Word
from asrtk.kaldi.ctm import Interval, ctm_line

_PAUSE_SECONDS = 0.6  # ends a phrase
_PHRASE_SECONDS, _PHRASE_CHARS = 7.0, 84  # what fits two lines of subtitles
_MARGIN_SECONDS = 0.1  # so that a phrase plays whole


class Transcript(NamedTuple):
    hypothesis: Hypothesis
    audio: str  # as the user named it
    key: str  # a short name that no other file of the call has
    out: Path  # where the result will lie


class Format(NamedTuple):
    suffix: str
    render: Callable[[Transcript], bytes]
    is_document: bool  # whether each recording needs a file of its own


def ctm_lines(key: str, hypothesis: Hypothesis) -> list[str]:
    return [ctm_line(key, Interval(word.text, word.start, word.end, word.confidence)) for word in hypothesis.words]


def subtitle_lines(hypothesis: Hypothesis) -> list[str]:
    """SRT, with each cue marked as a draft."""
    cues = signed_cues([phrase for phrase, _ in phrases_of(hypothesis)], hypothesis.seconds)
    return [*srt_lines(cues, max([hypothesis.seconds, *(cue.end for cue in cues)]))]


def phrases_of(hypothesis: Hypothesis) -> list[tuple[Annotation, list[Word]]]:
    """Runs of words between pauses, short enough to read at a glance. They never overlap."""
    words = hypothesis.words
    cuts = [n for n in range(1, len(words)) if words[n].start - words[n - 1].end >= _PAUSE_SECONDS]
    runs = [part for a, b in zip([0, *cuts], [*cuts, len(words)], strict=True) if a < b for part in _short(words[a:b])]
    edges = [0.0, *((a[-1].end + b[0].start) / 2 for a, b in zip(runs, runs[1:], strict=False)), hypothesis.seconds]
    return [
        (
            Annotation(
                max(low, run[0].start - _MARGIN_SECONDS), min(high, run[-1].end + _MARGIN_SECONDS), _text_of(run)
            ),
            run,
        )
        for run, low, high in zip(runs, edges, edges[1:], strict=False)
    ]


def _short(words: list[Word]) -> Iterator[list[Word]]:
    if len(words) == 1 or (words[-1].end - words[0].start <= _PHRASE_SECONDS and len(_text_of(words)) <= _PHRASE_CHARS):
        yield words
        return
    middle = range(max(1, len(words) // 4), len(words) - len(words) // 4)
    cut = max(middle, key=lambda n: words[n].start - words[n - 1].end)
    yield from _short(words[:cut])
    yield from _short(words[cut:])


def _text_of(words: Sequence[Word]) -> str:
    return " ".join(word.text for word in words)


def _timed(words: Sequence[Word]) -> list[Annotation]:
    return [Annotation(word.start, word.end, word.text) for word in words]


def _confidences(words: Sequence[Word]) -> list[Annotation]:
    return [Annotation(word.start, word.end, f"{word.confidence:.3f}") for word in words]


def _encoded(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")


def _text(transcript: Transcript) -> bytes:
    name = transcript.audio.translate({9: "\\t", 10: "\\n", 13: "\\r"})
    return _encoded([f"{name}\t{transcript.hypothesis.text}"])


def _ctm(transcript: Transcript) -> bytes:
    return _encoded(ctm_lines("_".join(transcript.key.split()), transcript.hypothesis))


def _json(transcript: Transcript) -> bytes:
    hypothesis = transcript.hypothesis
    words = [
        {"text": word.text} | {name: round(getattr(word, name), 3) for name in ("start", "end", "confidence")}
        for word in hypothesis.words
    ]
    name = transcript.audio.encode(errors="replace").decode()
    record = {"audio": name, "seconds": round(hypothesis.seconds, 3), "text": hypothesis.text, "words": words}
    return _encoded([json.dumps(record, ensure_ascii=False)])


def _srt(transcript: Transcript) -> bytes:
    return _encoded(subtitle_lines(transcript.hypothesis))


def _textgrid(transcript: Transcript) -> bytes:
    hypothesis = transcript.hypothesis
    phrases = [phrase for phrase, _ in phrases_of(hypothesis)]
    tiers = [
        Tier(TRANSCRIPT, phrases),
        Tier("words", _timed(hypothesis.words)),
        Tier("confidence", _confidences(hypothesis.words)),
        Tier(DRAFT_MARKS, phrases),
    ]
    return _encoded(textgrid_lines(tiers, hypothesis.seconds))


def _eaf(transcript: Transcript) -> bytes:
    hypothesis = transcript.hypothesis
    phrases = [(phrase, _timed(words), _confidences(words)) for phrase, words in phrases_of(hypothesis)]
    return new_elan(phrases, hypothesis.seconds, Path(transcript.audio), transcript.out)


FORMATS = {
    "text": Format(".txt", _text, False),
    "ctm": Format(".ctm", _ctm, False),
    "json": Format(".json", _json, False),
    "srt": Format(".srt", _srt, True),
    "textgrid": Format(".TextGrid", _textgrid, True),
    "eaf": Format(".eaf", _eaf, True),
}
