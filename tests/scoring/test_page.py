import random
from html.parser import HTMLParser
from pathlib import Path

import pytest
import soundfile

from asrtk.scoring.errors import Scores
from asrtk.scoring.page import Utterance, page_lines, wrong_breaks


class Page(HTMLParser):
    """Each start tag, and the text under each chain of classes."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.open, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.open += [dict(attributes).get("class")] if tag == "span" else []

    def handle_endtag(self, tag):
        if tag == "span":
            self.open.pop()

    def handle_data(self, text):
        self.texts.append((tuple(self.open), text))


def page(reference, hypothesis, metric, name="u"):
    scores = Scores.of({name: reference}, {name: hypothesis}, metric, "all", Path())
    return Page("\n".join(page_lines(name, scores, {name: Utterance(name, reference, hypothesis, "")}))), scores


@pytest.mark.parametrize("metric", ["wer", "cer"])
def test_the_colours_are_the_counted_errors_and_no_text_is_lost(metric):
    rng = random.Random(0)
    for _ in range(200):
        texts = ["".join(rng.choices("ab 你<&", k=rng.randrange(9))) for _ in range(2)]
        parsed, scores = page(*texts, metric)
        shown = [(classes[-1], text) for classes, text in parsed.texts if classes[:1] == ("pair",)]
        counts = scores.total
        assert [sum(kind == name for kind, _ in shown) for name in "IDS"] == [*counts[1:3], 2 * counts.substitutions]
        assert sorted("".join(text for _, text in shown).replace(" ", "")) == sorted("".join(texts).replace(" ", ""))


def test_markup_stays_text():
    markup = '"></td><script>alert(1)</script><img/src=x>'
    marked, plain = (page(text, f"{text} b", "wer", text)[0] for text in (markup, "a"))
    assert marked.tags == plain.tags and sum(text == markup for _, text in marked.texts) == 6


def test_each_row_of_a_recipes_report_plays_its_own_audio(recipe):
    directory = recipe.path / "exp/rnnt/decode_test"
    parsed = Page((directory / "report.html").read_text(encoding="utf-8"))
    keys = [text for _, text in parsed.texts if text in recipe.truth]
    clips = [attributes["href"] for tag, attributes in parsed.tags if tag == "a"]
    assert len(keys) == 9
    for key, clip in zip(keys, clips, strict=True):
        assert soundfile.read(directory / clip)[0] == pytest.approx(
            soundfile.read(recipe.corpus / f"test/audio/{key}.wav")[0], abs=1e-4
        )


@pytest.mark.parametrize(
    ("hypothesis", "expected"),
    [("wasi kunapi", ({9}, set())), ("wa si kunap i", (set(), {2})), ("wasi i", (set(), set()))],
)
def test_a_wrong_break_is_a_space_that_only_one_side_has(hypothesis, expected):
    assert wrong_breaks("wasi kunap i", hypothesis) == expected
