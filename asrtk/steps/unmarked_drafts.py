"""Stage 1: finding drafts that have lost their marks, by comparing a corpus's new text with the recipe's own models."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from operator import itemgetter
from pathlib import Path

from asrtk.corpus.provenance import DraftRecord, Provenance, provenance_of
from asrtk.corpus.scan.entries import TYPED_TABLE
from asrtk.corpus.splits.leakage import held_out_utterances
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DRAFTED, MODEL_LABELLED, DataDir
from asrtk.runs.directory import WITHOUT_DEV
from asrtk.scoring.errors import total
from asrtk.scoring.reports import read_counts
from asrtk.stored import load_json, save_json
from asrtk.text.normalize import plain_words
from asrtk.text.timed import TimedLabel

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
RECORD = "data/drafts.json"  # in a recipe. The text stays known after the model that wrote it has gone.
_MOST_MODELS = 4
_ENDLESS = 1e9  # seconds, as JSON has no infinity


class UnmarkedDrafts:
    def __init__(self, recipe: Path, earlier_imports: Sequence[Path]) -> None:
        """Text that `earlier_imports` have is not new."""
        self._recipe = recipe
        self._earlier_imports = earlier_imports
        self._found = _read_record(recipe / RECORD)

    @cached_property
    def _known_texts(self) -> set[tuple[str, ...]]:
        known = set[tuple[str, ...]]()
        for directory in self._earlier_imports:
            with suppress(UserError):  # there is none, or it has been edited
                texts = DataDir.load(directory, need_text=True).text.values()
                known.update(tuple(plain_words(text)) for text in texts)
        return known

    def provenances(self, data: DataDir) -> dict[str, Provenance]:
        """Of the utterances that seemed to be a person's own text, and are not."""
        states = data.tables.get(DRAFTED, {})
        keys = [key for key in data.utterances if states.get(key, "edited") == "edited"]
        keys = [key for key in keys if key not in data.tables.get(MODEL_LABELLED, {})]
        # One corrected word does not check a whole recording's untimed text.
        settled = ("draft",) if TYPED_TABLE in data.tables else ("draft", "corrected")
        recorded = self._recorded(data, keys)
        if not (models := _models(self._recipe)):
            return recorded
        new = [key for key in keys if recorded.get(key) not in settled]
        new = [key for key in new if tuple(plain_words(data.text[key])) not in self._known_texts]
        for model_dir, dev_cer in models if new else ():
            try:
                drafts = self._record_drafts(data, self._not_trained_on(data, new, model_dir), model_dir, dev_cer)
            except UserError as error:
                log.warning("The new text is not compared with %s, which cannot be used. %s", model_dir, error.cause)
                continue
            if not (new := [key for key in new if key not in drafts]):
                break
        return self._recorded(data, keys)

    def _recorded(self, data: DataDir, keys: Sequence[str]) -> dict[str, Provenance]:
        provenances: dict[str, Provenance] = {}
        for recording, own in data.by_recording(keys).items():
            if found := self._found.get(recording):
                marks, others = ([TimedLabel(*row) for row in found[kind]] for kind in ("drafts", "edited"))
                segments = [_annotation(data, key) for key in own]
                provenances.update(
                    zip(own, provenance_of(segments, DraftRecord([marks], others, "edited")), strict=True)
                )
        return {key: provenance for key, provenance in provenances.items() if provenance != "typed"}

    def _not_trained_on(self, data: DataDir, keys: Sequence[str], model_dir: Path) -> list[str]:
        """A model agrees with the text that it learnt. Speech that it learnt from its own labels is still compared."""
        from asrtk.runs.leakage import trained_on

        learnt = set(trained_on(model_dir, data.subset(keys)))
        if learnt and (unlabelled := self._recipe / "data/unlabelled/speech/wav.scp").is_file():
            learnt -= held_out_utterances(data.subset(learnt), [DataDir.load(unlabelled.parent)]).keys()
        return [key for key in keys if key not in learnt]

    def _record_drafts(self, data: DataDir, keys: Sequence[str], model_dir: Path, dev_cer: float) -> set[str]:
        if not keys:
            return set()
        from asrtk.inference.agreement import Agreement  # slow to import, as is the next
        from asrtk.inference.recogniser import Recogniser

        log.info("Comparing %d new utterances with what %s recognises.", len(keys), model_dir)
        agreement = Agreement(Recogniser.load(model_dir), dev_cer)
        drafts = set[str]()
        if TYPED_TABLE in data.tables:
            drafts.update(key for key in keys if agreement.is_untimed_draft(data, key))
        else:
            drafts.update(key for own in _transcripts(data, keys) for key in agreement.drafts_among(data, own))
        for recording, own in data.by_recording(keys).items():
            if not drafts.isdisjoint(own):
                found = self._found.setdefault(recording, {"drafts": [], "edited": []})
                for key in own:
                    label = _annotation(data, key)
                    found["drafts" if key in drafts else "edited"].append([label.start, label.end, label.text])
        if drafts:
            save_json(self._recipe / RECORD, FORMAT_VERSION, {"recordings": self._found}, indent=None)
        return drafts


def _read_record(path: Path) -> dict[str, dict[str, list[list]]]:
    remedy = "Delete it. The drafts that it lists are then looked for again."
    return load_json(path, FORMAT_VERSION, itemgetter("recordings"), remedy) if path.exists() else {}


def _annotation(data: DataDir, key: str) -> TimedLabel:
    _, start, end = data.segment(key)
    return TimedLabel(start, min(end, _ENDLESS), data.text[key])


def _transcripts(data: DataDir, keys: Sequence[str]) -> Iterator[list[str]]:
    """Each recording's utterances in order of time. A clip says too little alone, so those of a folder are one."""
    clips: dict[Path, list[str]] = defaultdict(list)
    for recording, own in data.by_recording(keys).items():
        if len(own) > 1:
            yield sorted(own, key=lambda key: data.segment(key).start)
        else:
            clips[Path(data.source(recording)).parent] += own
    for folder in [folder for folder, own in clips.items() if len(own) == 1]:  # each may have a folder of its own
        alone = clips.pop(folder)
        clips[folder.parent] += alone
    yield from clips.values()


def _models(recipe: Path) -> list[tuple[Path, float]]:
    """The newest recognisers, each with its CER on dev. One that has learnt from dev has its forerunner's."""
    places = ("exp/*/model/weights.pt", "exp/*/previous/*/model/weights.pt")
    weights = sorted((path for place in places for path in recipe.glob(place)), key=lambda path: -path.stat().st_mtime)
    rated = [(path.parent, _dev_cer(path.parents[1])) for path in weights]
    return [(model_dir, rate) for model_dir, rate in rated if rate][:_MOST_MODELS]


def _dev_cer(run: Path) -> float:
    for directory in (run / "decode_dev", run / WITHOUT_DEV / "decode_dev"):
        if (directory / "cer").is_file():
            return total(read_counts(directory, "cer").values()).rate
    return 0.0
