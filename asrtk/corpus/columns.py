"""What a table's headings mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from asrtk.corpus.times import UNITS

# Without spaces and punctuation, the likeliest first.
_HEADINGS = {
    "audio": "path audiopath audiofilepath filepath wavpath wavfilename audiofilename audiofile wavfile soundfile "
    "filename file audio wav wave recording recordingid clip sound media source id uttid utteranceid key name",
    "text": "normalizedtext textnormalized normalizedtranscription sentence transcript transcription text txt wrd "
    "orthography utterance words",
    "speaker": "speaker speakerid speakername clientid spk spkid participant",
    "part": "split set subset part partition",
    "channel": "channel",
}
_TIME_WORDS = {
    "start": "start starts begin beginning onset tmin xmin starttime begintime",
    "end": "end ends stop tmax xmax endtime stoptime offset",
    "duration": "duration dur length",
}
_NO_TIME = {"date", "year", "day", "page", "line", "char", "word", "text", "token", "sentence"}
_UNKNOWN_UNITS = {"sample", "samples", "frame", "frames", "pal", "ntsc", "cs", "ticks", "us", "ns"}
_NO_TEXT = re.compile("translat|gloss|gender|sex|^age|lang|date|note|comment|english|french|spanish|emotion|topic")


class Columns(NamedTuple):
    """Each role's candidates, by their places."""

    names: list[str]
    places: dict[str, list[int]]

    @classmethod
    def of(cls, headings: Sequence[str], chosen_text: Sequence[str] = ()) -> "Columns":
        """`chosen_text` are the user's names for the transcript's column."""
        plain, words = [*map(_plain, headings)], [{*_words(heading)} for heading in headings]
        places = {
            role: [n for name in names.split() for n, own in enumerate(plain) if own == name]
            for role, names in _HEADINGS.items()
        }
        for role, names in _TIME_WORDS.items():
            places[role] = [n for n, own in enumerate(words) if own & {*names.split()} and not own & _NO_TIME]
        if not places["start"]:  # in NeMo's manifests, `offset` is the start
            places["start"] = [n for n in places["end"] if "offset" in words[n]]
            places["end"] = [n for n in places["end"] if n not in places["start"]]
        if not places["start"] and {"from", "to"} <= {*plain}:
            places |= {"start": [plain.index("from")], "end": [plain.index("to")]}
        if chosen := [n for n, name in enumerate(plain) if name and name in map(_plain, chosen_text)]:
            places |= {"text": chosen, "chosen": chosen}
        return cls([heading.strip() for heading in headings], {role: found for role, found in places.items() if found})

    def unit(self, place: int) -> float | None:
        """Of a column's plain numbers, in seconds. None if its heading names none, and 0 for one that is no time."""
        words = _words(re.sub(r"(?i)s+\.ms(ec)?\b", "s", self.names[place]))  # ELAN's ss.msec
        return 0.0 if _UNKNOWN_UNITS & {*words} else next((UNITS[word] for word in words if word in UNITS), None)

    @property
    def says_there_is_no_text(self) -> bool:
        """Of two columns, whether the second is headed as something other than a transcript."""
        is_other = any(1 in places for role, places in self.places.items() if role != "text")
        return len(self.names) > 1 and (is_other or _NO_TEXT.search(_plain(self.names[1])) is not None)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower())
