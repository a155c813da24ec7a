"""The files that the page offers of a result. Each has every line that she typed, and none has her file's name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from asrtk.corpus.formats.phrase_tiers import translations_of
from asrtk.corpus.formats.tiers import LINE_NUMBER
from asrtk.inference.destination import aligned_name, draft_name
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.text.timed import TimedLabel

_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.1, 3.0  # of a line that was not found


def file_stem(audio: str, transcript: str, began_as_draft: bool) -> str:
    """`audio` and `transcript` are the names of her files. She may have added none of the second."""
    stem = draft_name(Path(audio).stem)
    if not transcript:
        return stem
    stems = (aligned_name(f"{stem}.asrtk{f'-{n}' if n > 1 else ''}", began_as_draft) for n in count(1))
    return next(one for one in stems if one.casefold() != Path(transcript).stem.casefold())


def downloads(transcript: Transcript, lines: Sequence[TimedLabel], audio: str, stem: str) -> list[dict[str, str]]:
    """`lines` are its phrases and those that were not found, as she typed them. Those have no words.

    An ELAN file links to the recording as if the two lay side by side. No path of the server's is in it.
    """
    target = Target(audio, Path(audio).stem, None)
    not_found = [*_in_pauses(lines, transcript.seconds)]
    tiered = replace(transcript, not_found=not_found)
    # A subtitle has no tiers. An import takes words in brackets that were not said for a comment.
    cues = [*map(_with_translations, transcript.phrases), *(replace(one, text=f"[{one.text}]") for one in not_found)]
    files = [
        ("ELAN", ".eaf", FORMATS["eaf"].render(tiered, target)),
        ("TextGrid", ".TextGrid", FORMATS["textgrid"].render(tiered, target)),
        ("SRT", ".srt", FORMATS["srt"].render(replace(transcript, phrases=sorted(cues)), target)),
        ("Text", ".txt", _text(lines, audio if transcript.is_draft else "").encode(errors="replace")),
    ]
    return [
        {"label": label, "name": stem + suffix, "content": data.decode(errors="replace")}
        for label, suffix, data in files
    ]


def _with_translations(phrase: TimedLabel) -> TimedLabel:
    return replace(phrase, text=" ".join([phrase.text, *(f"[{text}]" for text in translations_of(phrase))]))


def _in_pauses(lines: Sequence[TimedLabel], seconds: float) -> Iterator[TimedLabel]:
    """Yield each run of the lines that were not found as one, between the lines around it."""
    for is_found, run in groupby(range(len(lines)), lambda place: bool(lines[place].words)):
        places = [*run]
        if is_found:
            continue
        start = lines[places[0] - 1].end if places[0] else 0.0
        end = lines[places[-1] + 1].start if places[-1] + 1 < len(lines) else seconds
        start = max(0.0, min(start, end - _SHORTEST_SECONDS))
        end = min(max(end, start + _SHORTEST_SECONDS), start + _LONGEST_SECONDS)
        yield TimedLabel(start, end, " ".join(lines[place].text for place in places), is_checked=True)


def _text(lines: Sequence[TimedLabel], drafted_audio: str) -> str:
    """A draft starts as a line of `transcribe` does, by which an import knows a model's text."""
    rows = [f"{drafted_audio}\t"] if drafted_audio else []
    is_mixed = bool(drafted_audio) and any(line.is_checked for line in lines)
    for line in lines:
        number = dict(line.notes).get(LINE_NUMBER)
        before = [f"{number}." if number else "", f"[{line.speaker}]:" if line.speaker else ""]
        after = "[unchecked]" if is_mixed and not line.is_checked else ""
        rows += [" ".join(filter(None, [*before, line.text, after])), *translations_of(line)]
    return "".join(f"{row}\n" for row in rows)
