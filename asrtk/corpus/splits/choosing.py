"""Holding out dev and test utterances, and keeping them as the corpus changes."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from asrtk.corpus.splits.origins import Origins
from asrtk.corpus.splits.record import Place, Split, Unit
from asrtk.errors import UserError
from asrtk.kaldi.datadir import PROVENANCE_TABLES, DataDir
from asrtk.seeds import derive_seed

SET_ASIDE = "test_new"  # for what may neither train, nor change the test set
ENOUGH_SPEAKERS = 8
_SHARE, _SHARE_OF_LITTLE, _LITTLE_SECONDS, _MOST_SECONDS = 0.06, 0.1, 120, 1200  # for each of dev and test
_MOST_SHARE = 0.3  # of the speech that a person timed
_GOOD_FIT = 0.4  # the time that a speaker's utterances and a held-out place share, over the time of either


def choose_split(data: DataDir, seconds: Mapping[str, float], parts: list[str], other_seconds: float = 0.0) -> Split:
    """By speaker if there are enough, else by recording; of a few long recordings, the end of each.

    `other_seconds` is speech that only trains, beside which more of this can be held out.
    """
    unfit = _unfit_to_score(data, seconds)
    drafted = drafted_utterances(data)
    data = data.subset(key for key in data.utterances if key not in unfit)
    if unfit and len(data.utterances) <= len(parts):
        raise UserError(
            "Nearly all the text began as a model's draft, and such text cannot be the reference of dev or test.",
            "Transcribe a few minutes without a draft, and add them to the corpus.",
        )
    total = sum(seconds[key] for key in data.utterances)
    whole = total + other_seconds + sum(seconds[key] for key in drafted)
    wanted = min(
        _MOST_SECONDS, _MOST_SHARE * total, max(_SHARE * whole, min(_LITTLE_SECONDS, _SHARE_OF_LITTLE * whole))
    )
    origins = Origins([data])
    speakers = defaultdict[str, list[str]](list)
    for key in data.utterances:
        speakers[origins.person(data, key)].append(key)
    recordings = data.by_recording(data.utterances)
    by: Unit = "speaker"
    held = _take_groups(speakers, seconds, parts, wanted) if len(speakers) >= ENOUGH_SPEAKERS else None
    if held is None or not has_speakers(data):
        by = "recording"
        held = _take_groups(recordings, seconds, parts, wanted)
    if held is None:
        by = "stretch"
        held = _take_ends(data, seconds, parts, wanted / max(total, 1e-9))
    return Split(by, {part: [place_of(data, seconds, key) for key in keys] for part, keys in held.items()})


def apply_split(split: Split, data: DataDir, seconds: Mapping[str, float]) -> dict[str, str]:
    """Each utterance's part. Another voice within a held-out place is set aside, and takes nothing along."""
    origins = Origins([data])
    groups: dict[str, Callable[[str], str]] = {
        "speaker": lambda key: origins.person(data, key),
        "recording": lambda k: data.segment(k).recording,
    }
    group = groups.get(split.by, str)
    claims = _claims(split, data, seconds)
    sure = {key: part for key, (fit, part) in claims.items() if fit >= _GOOD_FIT}
    held = {group(key): part for key, part in sorted(sure.items(), key=lambda item: item[1])}  # test comes last
    parts = {}
    unfit = _unfit_to_score(data, seconds)
    drafted = drafted_utterances(data)
    for key in data.utterances:
        if key in claims:
            fit, part = claims[key]
            is_own = key in sure or (fit > 0 and (split.by != "speaker" or held.get(group(key)) == part))
            parts[key] = part if is_own and key not in drafted else SET_ASIDE
        else:
            part = held.get(group(key), "train")
            parts[key] = SET_ASIDE if part == "test" or (part == "dev" and key in unfit) else part
    if split.by == "speaker":
        may_be_held_out = origins.may_be_of({*held}, [data])
        parts |= {key: SET_ASIDE for key, part in parts.items() if part == "train" and may_be_held_out(data, key)}
    return parts


def _claims(split: Split, data: DataDir, seconds: Mapping[str, float]) -> dict[str, tuple[float, str]]:
    """The fit and part of each utterance that shares half of a place or of itself. Other voices' fit is 0."""
    own = {key: place_of(data, seconds, key) for key in data.utterances}
    by_recording = data.by_recording(data.utterances)
    claims = dict[str, tuple[float, str]]()
    for part, place in ((part, place) for part, places in split.places.items() for place in places):
        voices = defaultdict(list)
        for key in by_recording.get(place.recording, ()):
            if 2 * _overlap(place, own[key]) >= min(seconds[key], place.end - place.start):
                voices[data.speaker(key)].append(key)
        fits = {}
        for speaker, keys in voices.items():
            shared = sum(_overlap(place, own[key]) for key in keys)
            fits[speaker] = shared / max(place.end - place.start + sum(seconds[key] for key in keys) - shared, 1e-9)
        for speaker, keys in voices.items():
            fit = fits[speaker] if fits[speaker] == max(fits.values()) else 0.0
            claims |= {key: max((fit, part), claims.get(key, (0.0, ""))) for key in keys}
    return claims


def drafted_utterances(data: DataDir) -> set[str]:
    """Whoever corrects a draft lets some of its errors pass, so it would flatter the model as a reference."""
    return {key for name in PROVENANCE_TABLES for key in data.tables.get(name, {})}


def _unfit_to_score(data: DataDir, seconds: Mapping[str, float]) -> set[str]:
    """Text that began as a model's, and an "mm" or the like that lies mostly within another speaker's long turn."""
    unfit = drafted_utterances(data)
    for keys in data.by_recording(data.utterances).values():
        places = {key: place_of(data, seconds, key) for key in keys}
        still_open = list[str]()
        for key in sorted(keys, key=lambda key: places[key].start):
            still_open = [other for other in still_open if places[other].end > places[key].start]
            for other in still_open:
                short, long = sorted((key, other), key=seconds.__getitem__)
                is_inside = (
                    2 * _overlap(places[key], places[other]) >= seconds[short] and 2 * seconds[short] <= seconds[long]
                )
                if is_inside and data.speaker(key) != data.speaker(other):
                    unfit.add(short)
            still_open.append(key)
    return unfit


def _overlap(a: Place, b: Place) -> float:
    return min(a.end, b.end) - max(a.start, b.start)


def has_speakers(data: DataDir) -> bool:
    """Where they are not known, each recording or utterance stands as its own."""
    return any(
        not key.startswith(data.speaker(key)) or data.speaker(key) not in (key, data.segment(key).recording)
        for key in data.utterances
    )


def place_of(data: DataDir, seconds: Mapping[str, float], key: str) -> Place:
    recording, start, _ = data.segment(key)
    return Place(recording, round(start, 3), round(start + seconds[key], 3))


def _take_groups(
    groups: Mapping[str, list[str]], seconds: Mapping[str, float], parts: list[str], wanted: float
) -> dict[str, list[str]] | None:
    """About `wanted` seconds for each part, in a fixed random order. None if the groups are too large for that."""
    sizes = {name: sum(seconds[key] for key in groups[name]) for name in sorted(groups, key=derive_seed)}
    most = 2.2 * wanted if len(groups) >= ENOUGH_SPEAKERS else 1.5 * wanted
    held: dict[str, list[str]] = {}
    for part in parts:
        size = 0.0
        held[part] = []
        for name, length in [*sizes.items()]:
            if size < wanted and size + length <= most and len(sizes) > 1:
                size += sizes.pop(name)
                held[part] += groups[name]
        if not held[part] or size < wanted / 2:
            return None
    return held


def _take_ends(data: DataDir, seconds: Mapping[str, float], parts: list[str], share: float) -> dict[str, list[str]]:
    if (spare := len(data.utterances) - len(parts)) < 1:
        raise UserError(
            f"{len(data.utterances)} utterances are too few to train on and to hold some out.",
            "Give ten minutes or more.",
        )
    held: dict[str, list[str]] = {part: [] for part in parts}
    owed = dict.fromkeys(parts, 0.0)
    left = []
    for keys in data.by_recording(data.utterances).values():
        keys.sort(key=lambda key: data.segment(key).start)
        total = sum(seconds[key] for key in keys)
        for part in parts:
            owed[part] += share * total
            while keys and owed[part] > seconds[keys[-1]] / 2 and spare > 1:
                held[part].append(keys.pop())
                owed[part] = owed[part] - seconds[held[part][-1]]
                spare = spare - 1
        left += keys
    return {part: keys or [left.pop()] for part, keys in held.items()}
