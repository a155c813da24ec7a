"""The CHAT transcripts of CLAN and TalkBank."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.text.timed import TimedLabel

_BULLET = re.compile(r"(?<= )[•·]?(\d+_\d+)[•·]?$", re.MULTILINE)  # one that has lost its control characters
_TURN = re.compile(r"^\*.*(?:\n[\t ].*)*", re.MULTILINE)
_TIMES = re.compile("\x15(\\d+)_(\\d+)\x15")
_INTERPOSED = re.compile(r"&\*[^\s:]+:\S*")  # another speaker's word, as in &*MOT:mhm
_TERMINATOR = re.compile(r"(?<!\S)\+[^\w\s]*|(?<!\S)0(?!\S)")


class Chat(NamedTuple):
    tiers: list[Tier]  # one for each participant. An utterance without times is from 0 to 0.
    typed: str  # all of it in order, with prefixes for the speakers
    media: str


def read_chat(path: Path) -> Chat:
    import pylangacq

    text = _BULLET.sub("\x15\\1\x15", read_text(path, MAX_ANNOTATION_BYTES))
    text = _TURN.sub(lambda turn: _with_one_span(_INTERPOSED.sub("", turn[0])), text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the tiers of morphology
            chat = pylangacq.CHAT.from_strs([text], parallel=False, strict=False)
        (header,) = chat.headers()
        utterances = chat.utterances()
    except ValueError as error:
        raise UserError(f"{path} is not a valid CHAT file: {error}", "Run CLAN's check on it.") from None
    names = {person.code: person.name for person in header.participants}
    said: dict[str, list[TimedLabel]] = defaultdict(list)
    lines = []
    for utterance in (one for one in utterances if one.participant):
        words = re.sub(r"&=(\S+)", r"[\1]", _TERMINATOR.sub("", utterance.audible or "")).replace("+", " ")
        start, end = (ms / 1000 for ms in utterance.time_marks or (0, 0))
        said[str(utterance.participant)].append(TimedLabel(start, end, " ".join(words.split()).rstrip(" .?!")))
        lines.append(f"[{utterance.participant}]: {said[str(utterance.participant)][-1].text}")
    tiers = [Tier(code, annotations, participant=names.get(code) or code) for code, annotations in said.items()]
    return Chat(tiers, "\n".join(lines), (header.media or {}).get("filename") or "")


def _with_one_span(turn: str) -> str:
    """Each line of a turn may have its own times. Words after the last of them have none, and so the turn has none."""
    if not (spans := _TIMES.findall(turn)):
        return turn
    has_untimed_end = any(map(str.isalpha, re.sub(r"\[[^\]]*\]|&=\S+", "", turn.rpartition("\x15")[2])))
    whole = f" \x15{min(int(start) for start, _ in spans)}_{max(int(end) for _, end in spans)}\x15"
    return _TIMES.sub("", turn).rstrip() + ("" if has_untimed_end else whole)
