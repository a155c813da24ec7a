"""Dev and test sentences, which must not reach a model through other text.

Text is compared as a run of letters, so that spaces, hyphens and line breaks make no difference.
"""

import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate
from pathlib import Path

from asrtk.kaldi.tables import read_rows
from asrtk.lm.corpus import MAX_TEXT_CHARS, read_text_lines
from asrtk.text.normalize import Normalizer
from asrtk.text.scripts import HAN, HANGUL, KANA, SENTENCE_END, is_unspaced

HELD_OUT_RULE = 2  # in the keys of steps, so that text is sifted again when the rule changes
# In words, or in letters of an alphabet. A shorter sentence, such as "thank you", recurs by nature, and only a line
# that is nothing else is left out.
_SHORTEST = (3, 12)  # that is looked for as a sentence of its own
_QUOTABLE = (5, 16)  # that is looked for anywhere
_KEY_LETTERS = 3
_UNSPACED = re.compile("[\u0e00-\U000323af]")  # a quick first test


@dataclass
class _Line:
    number: int
    text: str
    words: list[str]
    normalizer: Normalizer
    is_held_out: bool = False

    @cached_property
    def letters(self) -> str:
        return _letters(self.words)

    @cached_property
    def sentence_edges(self) -> set[int]:
        """Counted in letters."""
        sizes = (len(_letters(self.normalizer.words(part))) for part in SENTENCE_END.split(self.text))
        return {*accumulate(sizes, initial=0), len(self.letters)}

    def word_starts(self) -> Iterable[int]:
        if _UNSPACED.search(self.letters) and any(map(is_unspaced, self.letters)):
            return range(len(self.letters))
        return accumulate(map(len, map(_word_letters, self.words[:-1])), initial=0)


class HeldOut:
    def __init__(self, transcripts: Iterable[Path], normalizer: Normalizer) -> None:
        """`transcripts` are Kaldi text files. Each sentence of an utterance counts by itself too."""
        self._normalizer, self._longest = normalizer, 0
        self._by_start: dict[str, dict[str, bool]] = defaultdict(dict)  # the letters, and whether they are quotable
        self._whole: set[str] = set()
        for row in (row for path in transcripts for row in read_rows(path)):
            self._whole.add(_letters(normalizer.words(row.value)))
            for words in map(normalizer.words, {row.value, *SENTENCE_END.split(row.value)}):
                if _reaches(words, _SHORTEST) and len(letters := _letters(words)) >= _KEY_LETTERS:
                    self._by_start[letters[:_KEY_LETTERS]][letters] = _reaches(words, _QUOTABLE)
                    self._longest = max(self._longest, len(letters))

    def is_in(self, words: list[str]) -> bool:
        return next(self._marked([(0, " ".join(words), words)]))[2]

    def read(self, path: Path, most_chars: float = MAX_TEXT_CHARS) -> Iterator[tuple[int, list[str], bool]]:
        """Each line of plain text: its number, its words, and whether it holds some of a held-out sentence."""
        return self._marked(read_text_lines(path, self._normalizer, most_chars))

    def _marked(self, lines: Iterable[tuple[int, str, list[str]]]) -> Iterator[tuple[int, list[str], bool]]:
        waiting, ahead = deque[_Line](), 0  # a line waits until a sentence that starts in it must have ended
        for number, text, words in lines:
            waiting.append(_Line(number, text, words, self._normalizer))
            ahead += len(waiting[-1].letters)
            while waiting and ahead - len(waiting[0].letters) >= self._longest:
                ahead -= len(waiting[0].letters)
                yield self._take_first(waiting)
        while waiting:
            yield self._take_first(waiting)

    def _take_first(self, waiting: deque[_Line]) -> tuple[int, list[str], bool]:
        first, letters = waiting[0], "".join(line.letters for line in waiting)
        for start in first.word_starts() if self._by_start and first.letters else ():
            for sentence, is_quotable in self._by_start.get(letters[start : start + _KEY_LETTERS], {}).items():
                if letters.startswith(sentence, start):
                    _mark([*waiting], start, start + len(sentence), is_quotable)
        waiting.popleft()
        return first.number, first.words, first.is_held_out or first.letters in self._whole


def _mark(lines: Sequence[_Line], start: int, end: int, is_quotable: bool) -> None:
    """Mark the lines in which the letters from `start` to `end` lie. The first starts at 0."""
    count = 0
    while end > len(lines[count].letters):
        end, count = end - len(lines[count].letters), count + 1
    if is_quotable or (start in lines[0].sentence_edges and end in lines[count].sentence_edges):
        for line in lines[: count + 1]:
            line.is_held_out = True


def _letters(words: Iterable[str]) -> str:
    return "".join(map(_word_letters, words))


def _word_letters(word: str) -> str:
    return word if word.isalnum() else "".join(char for char in word if unicodedata.category(char)[0] in "LMN")


def _reaches(words: Sequence[str], size: tuple[int, int]) -> bool:
    return sum(map(_weight, _letters(words))) >= size[1] or (len(words) >= size[0] and not HAN.match(words[0]))


@cache
def _weight(letter: str) -> int:
    """A character that writes a syllable says as much as two or three letters."""
    return 3 if HAN.match(letter) else 2 if HANGUL.match(letter) or KANA.match(letter) else 1
