"""Adding recordings to an index. Each is recognised once, however often it is moved or its transcript changes."""

import hashlib
import json
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asrtk import progress
from asrtk.audio.read import forecast_seconds
from asrtk.config import to_tree
from asrtk.corpus.scan.entries import Entry
from asrtk.errors import AudioError, UserError
from asrtk.files import file_digest, file_digests, locked
from asrtk.inference.index_builder import IndexBuilder
from asrtk.inference.recogniser import Recogniser
from asrtk.keywords.index import Index, Origin, file_state
from asrtk.keywords.recording import IndexedRecording
from asrtk.keywords.transcripts import find_recordings, with_transcript

log = logging.getLogger(__name__)
_NETWORK_FILES = ("weights.pt", "encoder.onnx", "lm_tokens.npz", "lm_words.npz")


def update_index(
    recogniser: Recogniser,
    places: Sequence[Path],
    directory: Path,
    tiers: Sequence[str] = (),
    channel: int | None = None,
) -> Iterator[UserError]:
    """Yield why any could not be added. What has gone from these places leaves the index, and all else stays."""
    wanted: dict[Path, list[Entry]] = {}
    for place in places:
        wanted |= {path: own for path, own in find_recordings(place, tiers).items() if own or path not in wanted}
    index = Index.create(directory)
    with locked(directory):
        update = _Update(recogniser, index, wanted, channel)
        unheard = []
        for path in wanted:
            try:
                unheard += update.reuse(path)
            except OSError as error:
                yield UserError(f"{path} cannot be read: {error.strerror}.")
        yield from update.recognise(unheard)
        gone = [
            file
            for file, origin in index.origins.items()
            if not os.path.exists(origin.path) and any(Path(origin.path).is_relative_to(p.resolve()) for p in places)
        ]
        for file in gone:
            index.remove(file)
    log.info(
        "%s holds %d recordings. Of these %d, %d had to be recognised, and %d have a person's transcript.",
        *(directory, len(index.origins), len(wanted), len(unheard), sum(map(bool, wanted.values()))),
    )


class _Update:
    def __init__(
        self, recogniser: Recogniser, index: Index, entries: Mapping[Path, list[Entry]], channel: int | None
    ) -> None:
        self._recogniser = recogniser
        self._index = index
        self._entries = entries
        self._channel = channel
        files = [recogniser.directory / name for name in _NETWORK_FILES] if recogniser.directory else []
        weights = file_digests(files)
        self._model = _digest([weights, to_tree(recogniser.search, for_key=True), channel])
        self._by_path = {origin.path: file for file, origin in index.origins.items()}
        self._by_digest = {origin.digest: file for file, origin in index.origins.items() if origin.model == self._model}

    def reuse(self, path: Path) -> list[Origin]:
        """Bring it up to date from what the index holds. If that cannot be done, return its origin."""
        own = self._by_path.get(str(path))
        old = self._index.origins[own] if own else None
        texts = [[entry.start, entry.end, entry.speaker, entry.text, entry.typed] for entry in self._entries[path]]
        digest = old.digest if old and old.state == file_state(path) else file_digest(path)
        origin = Origin(str(path), file_state(path), digest, self._model, _digest(texts))
        if origin == old:
            return []
        same = self._by_digest.get(digest)
        if same is None or self._index.origins[same].digest != digest:  # that file may have been replaced since
            return [origin]
        has_moved = not own and not os.path.exists(self._index.origins[same].path)
        self._store(origin, self._index.read(same), same if has_moved else own)
        return []

    def recognise(self, origins: Sequence[Origin]) -> Iterator[UserError]:
        recogniser = self._recogniser
        recordings = (recogniser.open(origin.path, channel=self._channel) for origin in origins)
        results = recogniser.build_all(
            recordings, lambda _: IndexBuilder(recogniser.model.tokenizer, recogniser.search.keyword_weights)
        )
        with progress.showing("index", sum(forecast_seconds(Path(origin.path)) for origin in origins), "seconds"):
            for origin, result in zip(origins, results, strict=True):
                own = self._by_path.get(origin.path)
                if not isinstance(result, AudioError):
                    self._store(origin, result, own)
                    continue
                if own:  # its hits are in audio that is no longer there
                    self._index.remove(own)
                yield result

    def _store(self, origin: Origin, recording: IndexedRecording, file: Path | None) -> None:
        recording = with_transcript(recording, self._entries[Path(origin.path)], self._recogniser.model.tokenizer)
        self._by_path[origin.path] = self._index.write(origin, recording, file)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
