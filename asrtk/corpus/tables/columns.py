"""What a table's headings mean, and which cells are no transcript."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrtk.audio.kinds import has_audio_suffix
from asrtk.corpus.tables.times import UNITS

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
_DICTIONARY_HEADINGS = {
    "headword",
    "lexeme",
    "lexemeform",
    "lemma",
    "citationform",
    "word",
    "form",
    "lx",
    "example",
    "xv",
}
_TIME_WORDS = {
    "start": "start starts begin beginning onset tmin xmin starttime begintime",
    "end": "end ends stop tmax xmax endtime stoptime offset",
    "duration": "duration dur length",
}
_NO_TIME = {"date", "year", "day", "page", "line", "char", "word", "text", "token", "sentence"}
_UNKNOWN_UNITS = {"sample", "samples", "frame", "frames", "pal", "ntsc", "cs", "ticks", "us", "ns"}
_NO_TEXT = re.compile("translat|gloss|gender|sex|^age|lang|date|note|comment|english|french|spanish|emotion|topic")
# As spreadsheets, pandas, R and databases write them.
_MISSING = re.compile(r"#[^\W\d_][\w/]*[!?]|#N/[ADV]|#NV|Err:\d{3}|NaN|nan|NA|<NA>|N/A|n/a|NULL|None|\\N")
# What a catalogue says of a recording's transcript.
_STATUS = re.compile(
    r"yes|no|y|n|true|false|x|[-?✓✔]|none|done|not (yet|done|started)|partial(ly)?|partly|in progress|complete(d)?"
    r"|pending|to ?do|s[ií]|oui|non|ja|nein|sim|não|да|нет",
    re.IGNORECASE,
)
_CATALOGUE_FIELD = re.compile(
    r"(?P<transcript>transcri\w+)|title|date|place|location|language|speakers?|participants?|genre|duration|notes?"
    r"|record(ed|er|ing)( \w+)?|consent|access|description|file ?(name)?|translat\w+",
    re.IGNORECASE,
)


class Columns(NamedTuple):
    """Each role's candidates, by their places."""

    names: list[str]
    places: dict[str, list[int]]

    @classmethod
    def of(cls, headings: Sequence[str], chosen_text: Sequence[str] = ()) -> "Columns":
        """`chosen_text` are the user's names for the transcript's column."""
        plain = [*map(_plain, headings)]
        words = [{*_words(heading)} for heading in headings]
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


def word_columns(headings: Sequence[str], chosen: Sequence[str]) -> list[int]:
    """The places of those that the user chose, or else of the likeliest for sentences and of a dictionary's own."""
    places = Columns.of(headings, chosen).places
    own = [n for n, heading in enumerate(headings) if _plain(heading) in _DICTIONARY_HEADINGS]
    return places.get("chosen") or places.get("text", [])[:1] + own


def is_missing_value(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def fault_of(cells: Sequence[str]) -> str:
    """What a column holds instead of transcripts, if most of these cells of it do."""
    cells = [cell for cell in cells if not is_missing_value(cell)]
    if 2 * sum(re.fullmatch(r"[-+\d.,:_eE]*\d[.)]?", cell) is not None for cell in cells) > len(cells):
        return "numbers"
    if 2 * sum(has_audio_suffix(Path(cell)) for cell in cells) > len(cells):
        return "the names of recordings"
    if 3 * sum(_STATUS.fullmatch(cell) is not None for cell in cells) > 2 * len(cells):
        return "answers such as yes and no"
    return "" if cells else "nothing"


def is_catalogue_entry(text: str) -> bool:
    """Whether its lines describe a recording, as in "Date: 2019" and "Transcription: no"."""
    pairs = [line.partition(":") for line in text.split("\n") if line.strip()]
    found = [
        (field, value.strip(" ."))
        for key, colon, value in pairs
        if colon and (field := _CATALOGUE_FIELD.fullmatch(key.strip()))
    ]
    if any(field["transcript"] and _STATUS.fullmatch(value) for field, value in found):
        return 4 * len(found) >= len(pairs)
    return len({field[0].lower() for field, _ in found}) > 2 and 2 * len(found) > len(pairs)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower())
