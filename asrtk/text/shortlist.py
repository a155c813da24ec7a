"""Keeping the best of a stream of sentences, in bounded memory."""

import heapq


class Shortlist:
    """The sentences with the highest scores whose sizes add up to `room` at most. A repeated one is kept once."""

    def __init__(self, room: float) -> None:
        self._room, self._heap, self._held = room, list[tuple[float, str, int, str]](), set[str]()

    def offer(self, sentence: str, score: float, size: int = 1, name: str = "") -> None:
        if sentence in self._held:
            return
        heapq.heappush(self._heap, (score, name, size, sentence))
        self._held.add(sentence)
        self._room -= size
        while self._room < 0 and self._heap:
            *_, size, sentence = heapq.heappop(self._heap)
            self._held.remove(sentence)
            self._room += size

    def best_first(self) -> list[tuple[str, str]]:
        """(name, sentence)"""
        return [(name, sentence) for _, name, _, sentence in sorted(self._heap, reverse=True)]
