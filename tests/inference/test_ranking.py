import math
import random
from collections import Counter

import pytest

from asrtk.inference.ranking import most_teaching
from asrtk.text.timed import Phrase, Word


def phrase(text, confidence, seconds=2.0):
    return Phrase(0, seconds, text, [Word(word, 0, seconds, confidence) for word in text.split()])


def worth(phrases):
    counts = Counter()
    for word in (word for one in phrases for word in one.words):
        letters = f" {word.text} "
        for run in zip(letters, letters[1:], letters[2:], strict=False):
            counts[run] += 1 - word.confidence
    return sum(map(math.sqrt, counts.values()))


def test_doubt_comes_first_but_not_the_same_one_twice_nor_noise():
    phrases = [phrase("kama", 0.95), phrase("sini", 0.3), phrase("sini", 0.31), phrase("turo", 0.5), phrase("xx", 0.01)]
    assert most_teaching(phrases, 3) == [1, 3]
    assert most_teaching([*phrases, phrase("ruku", 0.2, seconds=0.4)], 99) == [1, 3, 2, 0]


@pytest.mark.parametrize("seed", range(5))
def test_each_choice_gains_most_for_its_time(seed):
    rng = random.Random(seed)
    texts = (" ".join("".join(rng.choices("aks", k=rng.randint(1, 5))) for _ in range(3)) for _ in range(25))
    phrases, chosen = [phrase(text, rng.uniform(0.1, 1), rng.uniform(1, 6)) for text in texts], []
    while sum(phrases[place].end for place in chosen) < 30:
        taken = [phrases[place] for place in chosen]
        gains = {n: (worth([*taken, one]) - worth(taken)) / one.end for n, one in enumerate(phrases) if n not in chosen}
        chosen.append(max(gains, key=gains.get))
    assert most_teaching(phrases, 30) == chosen
