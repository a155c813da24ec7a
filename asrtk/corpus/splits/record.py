"""conf/split.json: the held-out utterances, by their place in the audio and by their sound."""

import base64
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from asrtk.audio.fingerprint import Fingerprint
from asrtk.corpus.splits.same_speech import shared_speech, utterance_codes
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.stored import load_json

FORMAT_VERSION = 2  # version 1 has no fingerprints
_STORED_CODE = np.dtype([("time", "<i4"), ("code", "<u8")])

Unit = Literal["speaker", "recording", "stretch"]


class Place(NamedTuple):
    recording: str
    start: float
    end: float
    sound: str = ""  # its fingerprint, in base 64

    def fingerprint(self) -> Fingerprint:
        stored = np.frombuffer(base64.b64decode(self.sound), _STORED_CODE)
        return Fingerprint(int((self.end - self.start) * 100), stored["time"].copy(), stored["code"].copy())

    def with_fingerprint(self, fingerprint: Fingerprint) -> "Place":
        stored = np.rec.fromarrays([fingerprint.times, fingerprint.codes], dtype=_STORED_CODE)
        return self._replace(sound=base64.b64encode(stored.tobytes()).decode())


@dataclass(frozen=True)
class Split:
    """A place outlives corrections to text, speakers and times. Its sound outlives a new name or format."""

    by: Unit
    places: dict[str, list[Place]]  # by part

    def holds(self, recording: str) -> bool:
        return any(place.recording == recording for places in self.places.values() for place in places)

    def following(self, data: DataDir, own: dict[str, Place]) -> "Split":
        """With each place moved to where its speech now is, and with the fingerprints that it lacks.

        `own` has each utterance's place.
        """
        places = {f"{part}/{n}": place for part, rows in self.places.items() for n, place in enumerate(rows)}
        lost = {name: place.fingerprint() for name, place in places.items() if place.sound}
        unheard = {place[:3]: name for name, place in places.items() if not place.sound}
        for key, _, fingerprint in utterance_codes(data, [key for key in own if own[key][:3] in unheard]):
            places[unheard[own[key][:3]]] = own[key].with_fingerprint(fingerprint)
        held = {place.recording for place in places.values()}
        for is_held in (True, False):  # the whole corpus is read only if something has moved
            keys = [key for key in own if (own[key].recording in held) == is_held]
            matches = [*shared_speech(data, keys, lost)]
            for key, match in sorted(matches, key=lambda pair: own[pair[0]].recording != places[pair[1].key].recording):
                old = places[match.key]
                start = own[key].start - match.offset
                has_moved = own[key].recording != old.recording or abs(start - old.start) > 0.1
                if lost.pop(match.key, None) is not None and has_moved:
                    end = round(start + old.end - old.start, 3)
                    places[match.key] = Place(own[key].recording, round(start, 3), end, old.sound)
        rows = {part: [places[f"{part}/{n}"] for n in range(len(old))] for part, old in self.places.items()}
        return replace(self, places=rows)

    def save(self, path: Path) -> None:
        record = {"by": self.by, "places": self.places, "format_version": FORMAT_VERSION}
        write_lines(path, [json.dumps(record, ensure_ascii=False).replace('"], [', '"],\n[')])

    @classmethod
    def load(cls, path: Path) -> "Split":
        def build(record: dict[str, Any]) -> "Split":
            places = {part: [_place(*row) for row in rows] for part, rows in record["places"].items()}
            return cls(record["by"], places)

        return load_json(path, FORMAT_VERSION, build, "Restore it, or delete it to split afresh.")


def _place(recording: Any, start: Any, end: Any, sound: Any = "") -> Place:
    place = Place(str(recording), float(start), float(end), sound)
    place.fingerprint()  # so that a damaged one is refused here
    return place
