"""How far the recognition of a file is, between the moments at which a segment says so."""

import math
from dataclasses import dataclass

_LONGEST_STEP_SECONDS = 60.0  # of audio, between two segments
_NEARLY = 0.99
_SURPRISE, _SURPRISE_SECONDS = 1.5, 10.0  # by which a new estimate must pass the old, to take its place


@dataclass
class Estimate:
    """The share only rises. A time left that was too short waits for the truth, unless it was far too short."""

    seconds: float  # of the audio
    pace: float | None  # seconds of work for a second of audio, on earlier files
    _share: float = 0.0
    _left: float | None = None

    def at(self, elapsed: float, done: float, done_after: float) -> tuple[float, int | None]:
        """Return the share that is done, and the seconds left if they are known.

        The work began `elapsed` seconds ago, and had reached `done` seconds of the audio after `done_after` of those.
        """
        pace = done_after / done if done else self.pace
        if not pace or not self.seconds:
            return self._share, None
        reached = done + min((elapsed - done_after) / pace, _LONGEST_STEP_SECONDS)
        self._share = max(self._share, min(reached / self.seconds, _NEARLY))
        left = pace * max(0.0, self.seconds - reached)
        if self._left is None or left < self._left or left > _SURPRISE * self._left + _SURPRISE_SECONDS:
            self._left = left
        return self._share, math.ceil(self._left) or None
