import random
import unicodedata

import pytest

from asrtk.errors import UserError
from asrtk.text.lexicon import read_lexicon
from asrtk.text.normalize import Normalizer, NormalizerConfig


def normalize(text, **settings):
    return Normalizer(NormalizerConfig(**settings))(text)


@pytest.mark.parametrize("text", ["me'e ka-u ta:ka", "ma˧ ma˥", "हिन्दी", "می\u200cخواهم", "<UNK> [noise]", "你好"])
def test_marks_that_are_letters_stay(text):
    assert normalize(text) == text


def test_case_punctuation_and_spaces_go():
    normalizer = Normalizer(NormalizerConfig())
    assert normalizer(unicodedata.normalize("NFD", "Él dijo:\u00a0«Sí» - no,\u3000no!")) == "él dijo sí no no"
    assert normalizer.removed == dict.fromkeys(":«»-,!", 1)


def test_settings():
    assert normalize("Вс+ё! А?", delete="+", map={"ё": "е"}, keep="!") == "все! а"
    assert normalize("March 3rd, 42", cleaner="english", lowercase=False) == "MARCH THIRD FORTY TWO"


def test_normalising_twice_changes_nothing():
    rng = random.Random(0)
    for _ in range(2000):
        once = normalize("".join(rng.choices("aÉİ e\u0301'-:.,▁1ш\t", k=8)))
        assert normalize(once) == once


def test_a_lexicon_takes_the_form_of_the_transcripts(tmp_path):
    (tmp_path / "dic").write_text(";;; comment\nA  AH\nA(2)\tEY\n\nBe B IY\n")
    lexicon = read_lexicon(tmp_path / "dic", Normalizer(NormalizerConfig()))
    assert lexicon == {"a": [("AH",), ("EY",)], "be": [("B", "IY")]}
    (tmp_path / "dic").write_text("A AH\nB\n")
    with pytest.raises(UserError, match="line 2"):
        read_lexicon(tmp_path / "dic")


def test_brackets_are_kept_or_dropped_by_a_setting():
    text = "Ka (he laughs [loudly]) <unk> ma"
    assert normalize(text) == "ka he laughs [loudly] <unk> ma" and normalize(text, brackets="drop_span") == "ka ma"
    strict = Normalizer(NormalizerConfig(brackets="drop_utterance"))
    assert strict.rejects(text) and not strict.rejects("ka ma") and not Normalizer(NormalizerConfig()).rejects(text)


def test_turkish_has_two_letters_i():
    assert normalize("IŞIK İYİ", dotless_i=True) == "ışık iyi"


def test_the_english_cleaner_spares_other_scripts():
    assert normalize("Žluťoučký, 你好 2 два!", cleaner="english", lowercase=False) == "ŽLUŤOUČKÝ 你好 TWO ДВА"


def test_a_clitics_mark_stays_inside_its_word_if_the_transcripts_have_one():
    text = "Ka=u ta~ta = a= =b"
    assert Normalizer(NormalizerConfig())(text) == "ka=u ta~ta a b"
    assert Normalizer(NormalizerConfig().for_transcripts(["x", "y=z"]))(text) == "ka=u ta~ta a b"
    assert Normalizer(NormalizerConfig().for_transcripts(["x = y"]))(text) == "ka u ta ta a b"


def test_runs_in_brackets_are_found_among_the_words():
    normalizer, text = Normalizer(NormalizerConfig()), "A, (in audible) [noise] b [no se entiende]. {LG} () c"
    words = normalizer.words(text)
    assert [words[span.start : span.stop] for span in normalizer.bracketed(text)] == [
        ["in", "audible"],
        ["no", "se", "entiende"],
    ]
