"""Speech from stored pieces. They meet in the middle of a character, so that every transition is a real one."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from asrtk.models.unit_selection import UnitStore, origin_of

_MOST_CANDIDATES = 200
# Beside one point for each character that matches, and noise of about that size.
_SAME_SPEAKER, _SPECTRAL_JUMP, _PAUSE_AGAINST_NONE, _SAME_PLACE = 8.0, -8.0, -4.0, -100.0
_SMOOTHING = (0.35, 0.2, 0.08)  # the share of a join's jump that each frame beside it gives up
_NO_TOKEN = -2
_COMPARED_VALUES = 128  # of a frame, on which a join is judged


class Joiner:
    def __init__(self, store: UnitStore) -> None:
        self._frames, self._speakers, self._longest = (
            store.frames.numpy(),
            store.speakers.numpy(),
            store.config.longest_piece,
        )
        self._tokens = np.pad(store.tokens.numpy(), (0, self._longest + 1), mode="edge")
        self._ends = store.durations.numpy().cumsum()
        self._starts = self._ends - store.durations.numpy()
        self._middles = (self._starts + self._ends) // 2
        self._origins, self._step = store.origins.numpy(), np.float32(store.frame_step)
        compared = self._frames[:, :: max(1, self._frames.shape[1] // _COMPARED_VALUES)]
        self._sounds = compared[self._middles.clip(max=len(compared) - 1)].astype(np.float32) * self._step
        places: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for place, pair in enumerate(pairwise(store.tokens.tolist())):
            places[pair].append(place)
            places[pair[:1]].append(place)
        self._places = {tokens: np.array(found) for tokens, found in places.items()}

    def has(self, token: int, without: str = "") -> bool:
        return len(self._candidates([token], without)) > 0

    def _candidates(self, tokens: list[int], without: str) -> np.ndarray:
        places = self._places.get(tuple(tokens), np.zeros(0, dtype=int))
        return places[self._origins[places] != origin_of(without)] if without and len(self._origins) else places

    def speak(
        self, tokens: list[int], speaker: int, rng: np.random.Generator, without: str = ""
    ) -> tuple[np.ndarray, np.ndarray]:
        """A sentence between two blanks -> normalised frames (T, D), and each token's duration.

        No piece comes from the utterance `without`.
        """
        wanted, durations = (
            np.pad(tokens, (0, self._longest + 1), constant_values=_NO_TOKEN),
            np.zeros(len(tokens), dtype=int),
        )
        pieces: list[np.ndarray] = []
        here, last = 0, None  # the token in whose middle the speech ends, and the stored unit that it came from

        def take(edges: list) -> None:
            durations[here : here + len(edges) - 1] += np.diff(edges)
            pieces.append(self._frames[edges[0] : edges[-1]])

        while here < len(tokens) - 1:
            if len(places := self._candidates(tokens[here : here + 2], without)):
                place, matching = self._choose(places, wanted, here, speaker, last, rng)
                size = min(matching, int(rng.integers(2, self._longest + 1)))
                take(
                    [
                        (self._middles if here else self._starts)[place],
                        *self._ends[place : place + size],
                        self._middles[place + size],
                    ]
                )
                here, last = here + size, place + size
            else:  # the corpus never has these two in a row, so they meet at their edges
                if last is not None:
                    take([self._middles[last], self._ends[last]])
                here += 1
                last, _ = self._choose(self._candidates([tokens[here]], without), wanted, here, speaker, None, rng)
                take([self._starts[last], self._middles[last]])
        take([self._middles[last], self._ends[last]])
        return _smoothed([piece for piece in pieces if len(piece)]) * self._step, durations

    def _choose(
        self,
        places: np.ndarray,
        wanted: np.ndarray,
        here: int,
        speaker: int,
        last: int | None,
        rng: np.random.Generator,
    ) -> tuple[int, int]:
        """A unit for `wanted[here]`, and how many of those after it match too."""
        if len(places) > _MOST_CANDIDATES:
            places = places[rng.integers(len(places), size=_MOST_CANDIDATES)]
        ahead = np.arange(1, self._longest + 2)
        matching = (self._tokens[places[:, None] + ahead] == wanted[here + ahead]).cumprod(axis=1).sum(axis=1)
        scores = matching + (self._tokens[places - 1] == wanted[here - 1]) + rng.gumbel(size=len(places))
        scores += _SAME_SPEAKER * (self._speakers[places] == speaker)
        if last is not None:
            scores += _SPECTRAL_JUMP * np.abs(self._sounds[places] - self._sounds[last]).mean(axis=1)
            scores += _PAUSE_AGAINST_NONE * (
                (self._ends[places] > self._starts[places]) != (self._ends[last] > self._starts[last])
            )
            scores += _SAME_PLACE * (places == last)  # or one long piece would bring nothing new
        return int(places[best := scores.argmax()]), int(matching[best])


def _smoothed(pieces: list[np.ndarray]) -> np.ndarray:
    frames, joins = np.concatenate(pieces, dtype=np.float32), np.cumsum([len(piece) for piece in pieces])[:-1]
    jumps = frames[joins] - frames[joins - 1]
    for distance, share in enumerate(_SMOOTHING):
        frames[(joins + distance).clip(max=len(frames) - 1)] -= share * jumps
        frames[(joins - 1 - distance).clip(min=0)] += share * jumps
    return frames
