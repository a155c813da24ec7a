import random

import pytest

from asrtk.lm.held_out import HeldOut
from asrtk.text.normalize import Normalizer, NormalizerConfig

TEST_SET = [
    "The river was high after the rain.",
    "Ñukanchik ayllullaktapi kawsanchik",
    "we went home",
    "Thank you.",
    "yes",
    "今天 天气 很 好 我们 去 公园",
    "谢谢",
    "Nobody knows. Her brother tells it differently!",
]


@pytest.fixture
def left_out(tmp_path):
    """From text to the numbers of the lines that are left out of it."""
    (tmp_path / "test").write_text("".join(f"u{n} {text}\n" for n, text in enumerate(TEST_SET)), encoding="utf-8")
    held_out = HeldOut([tmp_path / "test"], Normalizer(NormalizerConfig()))

    def run(text):
        (tmp_path / "text").write_text(text, encoding="utf-8")
        lines = [*held_out.read(tmp_path / "text")]
        assert len(lines) == sum(bool(line.strip()) for line in text.split("\n"))
        return [number for number, _, is_held_out in lines if is_held_out]

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("one\nThey said the river was high after the rain, and left.\nthree", [2]),
        ("Chaymanta ñukanchik ayllullaktapi kawsanchik nirka", [1]),
        ("It was late. We went home. It rained.", [1]),
        ("It was late. We went\nhome. It rained.\nmore", [1, 2]),
        ("one\nthe river was\n\nhigh af-\nter the rain\nsix", [2, 4, 5]),
        ("他说今天天气很好，我们去公园吧。\n别的句子", [1]),
        ("他说今天天气\n很好我们去公园吧", [1, 2]),
        ("But her brother tells it differently", [1]),
        ("so we went home early\nOh, thank you. Yes. I said yes\n我说谢谢你\nthe river was low after the rain", []),
    ],
)
def test_a_test_sentence_is_found_and_a_common_phrase_stays(left_out, text, expected):
    assert left_out(text) == expected


def test_however_the_lines_break(left_out):
    rng = random.Random(0)
    for _ in range(100):
        words = [f"w{rng.randrange(99)}" for _ in range(40)]
        place = rng.randrange(41)
        words[place:place] = sentence = TEST_SET[rng.randrange(2)].split()
        numbers = [1]
        for _ in words[1:]:
            numbers.append(numbers[-1] + (rng.random() < 0.3))
        text = "\n".join(
            " ".join(w for w, n in zip(words, numbers, strict=True) if n == line) for line in sorted({*numbers})
        )
        assert left_out(text) == sorted({*numbers[place : place + len(sentence)]})
