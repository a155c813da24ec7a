import random
import unicodedata

import numpy as np
import pytest

from asrtk.corpus.tables.orthography import read_orthography
from asrtk.errors import UserError
from asrtk.text.line_numbers import without_numbers
from asrtk.text.normalize import Normalizer, NormalizerConfig, symbols
from asrtk.text.pronunciation import Pronouncer

NORMALIZER = Normalizer(NormalizerConfig())
TABLE = {"ng": [("ŋ",)], "x": [("k", "s")], "h": [()], "aa": [("aː",)], "'": [("ʔ",)], "e$": [("ə",)]}


def phones(word, pronouncer=None):
    return " ".join((pronouncer or Pronouncer()).pronunciations(unicodedata.normalize("NFC", word))[0])


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("m̃aa", "m̃ aa"),
        ("ma˥˩ta³³", "m a t a"),
        ("ma55", "m a"),
        ("ɛ́ɛ̀ta", "ɛ́ɛ̀ t a"),
        ("t͡ʃʰa:", "t͡ʃʰ a:"),
        ("ka-u=ni", "k a u n i"),
        ("me'e", "m e ' e"),
        ("किस्", "क ि स्"),
        ("妈妈", "妈 妈"),
        ("[noise]", "[noise]"),
        ("˥", "˥"),
    ],
)
def test_a_letter_keeps_its_marks_and_a_tone_takes_no_time(word, expected):
    assert phones(word) == unicodedata.normalize("NFC", expected)


def test_a_table_gives_the_longest_spelling_its_sounds():
    pronouncer = Pronouncer({"one": [("w", "ʌ", "n")]}, TABLE)
    found = [phones(word, pronouncer) for word in ("ngáa", "haxe", "ee'e", "one", "nng", "hh")]
    assert found == ["ŋ aː", "a k s ə", "ee ʔ ə", "w ʌ n", "n ŋ", "hh"]
    assert pronouncer.places("haxe", ()).tolist() == [0, 2, 2.5, 3, 4]


def test_the_places_of_any_words_phones_run_from_its_start_to_its_end():
    rng = random.Random(0)
    words = ["".join(rng.choices("aaenghx'-˥̃́ː1", k=rng.randint(1, 9))) for _ in range(500)]
    lexicon = {word: [tuple(rng.choices("pqrs", k=rng.randint(1, 9)))] for word in words[::5]}
    for pronouncer in (Pronouncer(), Pronouncer({}, TABLE), Pronouncer(lexicon, TABLE)):
        for word in words:
            (sounds,) = pronouncer.pronunciations(word)
            places = pronouncer.places(word, sounds)
            assert len(places) == len(sounds) + 1 > 1 and (np.diff(places) > 0).all()
            assert (places[0], places[-1]) == (0, len(symbols(word)))


def test_a_lexicon_in_another_script_shows_which_letters_spell_which_phones():
    rng = random.Random(0)
    sounds = {"ша": "SH", "к": "K", "о": "OW", "м": "M", "и": "IY", "ть": "T"}
    spellings = [rng.choices([*sounds], k=rng.randint(3, 7)) for _ in range(300)]
    pronouncer = Pronouncer({"".join(one): [tuple(sounds[part] for part in one)] for one in spellings})
    near = [
        abs(pronouncer.places(word := "".join(one), pronouncer.lexicon[word][0]) - np.cumsum([0, *map(len, one)])) <= 1
        for one in spellings
    ]
    assert np.concatenate(near).mean() > 0.98
    assert pronouncer.places("шатькоми", ["SH", "T", "K", "OW", "M", "IY"]).tolist() != np.linspace(0, 8, 7).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "ng ŋ\nx k s\nh -\n' ʔ\n",
        "\ufeffGrapheme\tIPA\tNote\r\nNG\tŋ\tas in sing\r\nx\tk s\t\r\nh\tNULL\t\r\n'\tʔ\t",
        "Our alphabet\nExample;Spelling;Sound\nsing;ng;/ŋ/\nsix;x;[k s]\nhour;h;\noh;';ʔ\n",
        '# a comment\nOrth,Phon\nng,ŋ\n"x","k s"\nh,∅\n\',ʔ\n',
        "<ng> → /ŋ/\n⟨x⟩ -> k s\n\nH, h = -\n' > ʔ\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    (tmp_path / "table").write_bytes(text.encode())
    expected = {"ng": [("ŋ",)], "x": [("k", "s")], "h": [()], "'": [("ʔ",)]}
    assert read_orthography(tmp_path / "table", NORMALIZER) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c k\nc s\n", "line 2: 'c' has more than one"),
        ("a a\nc k, s\n", "line 2: 'c' has more than one"),
        ("a a\nng\n", "line 2: there is no sound"),
        ("a a\n? ʔ\n", "line 2: no word can hold"),
        ("", "gives no spelling a sound"),
    ],
)
def test_a_faulty_table_is_refused_by_its_line(tmp_path, text, cause):
    (tmp_path / "table").write_text(text, encoding="utf-8")
    with pytest.raises(UserError, match=cause):
        read_orthography(tmp_path / "table", NORMALIZER)


@pytest.mark.parametrize("style", ["{}. ", "({}) ", "{}\t", "{}) ", "[{}] ", "{} ", "3.{} ", "{}.", "{:03} "])
def test_line_numbers_are_told_from_numbers_that_were_said(style):
    texts = ["wasi", "1984 watapi", "ñan", "3 runa", "tuta", "puncha"]
    texts = [text.lstrip("0123456789 ") if style == "{}." else text for text in texts]
    lines = [style.format(number) + text for number, text in enumerate(texts, 7)]
    found = without_numbers([*lines[:3], "1492 is not one", *lines[3:]])
    assert [rest for _, rest in found] == [*texts[:3], "1492 is not one", *texts[3:]]
    assert [label.endswith("7") for label, _ in found[:2]] == [True, False]
    assert without_numbers(texts) == [("", text) for text in texts]
