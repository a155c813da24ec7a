"""The lines of an old transcript that were never said because they translate or gloss the others."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from statistics import median_low

from asrtk.alignment.typed import Line
from asrtk.text.normalize import plain_words

_LEAST_PARAGRAPHS = 3  # that were found. Fewer show no pattern.
_MOST_TRANSLATIONS = 4  # of one line

_Paragraph = list[int]  # the places of the lines that were typed as one


def find_translations(lines: Sequence[Line], is_found: Sequence[bool]) -> dict[int, list[list[int]]]:
    """Return, by the place of a line that was found, the places of the lines of each of its translations.

    There are some only if most lines that were found have unspoken ones beside them. Those of a paragraph go with its
    sentences if they are as many, and else with its first.
    """
    paragraphs = [[*places] for _, places in groupby(range(len(lines)), lambda place: lines[place].number)]
    spoken: list[_Paragraph] = []
    runs: list[list[_Paragraph]] = [[]]  # before each of those, and after the last
    for paragraph in paragraphs:
        if any(is_found[place] for place in paragraph):
            spoken.append(paragraph)
            runs.append([])
        else:
            runs[-1].append(paragraph)
    if len(spoken) < _LEAST_PARAGRAPHS:
        return {}
    come_first = _come_first(lines, spoken, runs)
    runs = runs[:-1] if come_first else runs[1:]
    count = median_low(map(len, runs))
    if not 0 < count <= _MOST_TRANSLATIONS:
        return {}
    beside = [run[-count:] if come_first else run[:count] for run in runs]

    def words_of(paragraph: _Paragraph) -> set[str]:
        return {word for place in paragraph for word in plain_words(lines[place].text)}

    said = {word for paragraph in spoken for word in words_of(paragraph)}
    unsaid = Counter(word for run in beside for paragraph in run for word in words_of(paragraph))

    def is_of_the_transcript(paragraph: _Paragraph) -> bool:
        words = words_of(paragraph)
        return len(words & said) > max(len(words) / 2, sum(unsaid[word] > 1 for word in words))

    translations: dict[int, list[list[int]]] = {}
    for own, run in zip(spoken, beside, strict=True):
        found = [place for place in own if is_found[place]]
        for paragraph in (paragraph for paragraph in run if not is_of_the_transcript(paragraph)):
            is_parallel = len(paragraph) == len(own) == len(found)
            for number, place in enumerate(found):
                share = paragraph[number : number + 1] if is_parallel else [] if number else paragraph
                translations.setdefault(place, []).append(share)
    return translations


def _come_first(lines: Sequence[Line], spoken: Sequence[_Paragraph], runs: Sequence[list[_Paragraph]]) -> bool:
    """Blank lines show which way a translation belongs. Without them, the file's first and last lines do."""

    def gap(first: _Paragraph, second: _Paragraph) -> int:
        return lines[second[0]].number - lines[first[0]].number

    inner = zip(spoken, runs[1:], spoken[1:], strict=False)
    lead = sum(gap(before, run[0]) - gap(run[-1], after) for before, run, after in inner if run)
    return lead > 0 if 2 * abs(lead) >= len(spoken) else bool(runs[0]) and not runs[-1]
