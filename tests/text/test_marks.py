import pytest

from asrtk.scoring.errors import units_of
from asrtk.text.normalize import Normalizer, NormalizerConfig


@pytest.mark.parametrize(
    ("typed", "normal"),
    [
        ("Tog‘ go‘zal.", "tog‘ go‘zal"),
        ("‘Ōlelo Hawai’i, ‘ae", "‘ōlelo hawai’i ‘ae"),
        ("she said ‘don’t go’", "she said don’t go’"),
        ("ᎣᏏᏲ ꮳꮃꭹ", "ᎣᏏᏲ ᏣᎳᎩ"),
        ('צ׳יפס ארה"ב בית־ספר "כן"', 'צ׳יפס ארה"ב בית־ספר כן'),
        ("Ո՞վ է։ Եկե՛ք", "ով է եկեք"),
        ("བཀྲ་ཤིས།", "བཀྲ་ཤིས"),
        ("جمـــيل ﻻ ߒߺߞߏ", "جميل لا ߒߞߏ"),
        ("a {cough} b{LG}", "a [cough] b [LG]"),
    ],
)
def test_letters_stay_and_ornament_goes(typed, normal):
    normalizer = Normalizer(NormalizerConfig())
    assert normalizer(typed) == normal == normalizer(normal)


def test_a_model_of_the_first_rules_keeps_them():
    assert Normalizer(NormalizerConfig(rules=1))("o‘g {LG} Ꮟ") == "o g lg ꮟ"


def test_a_tag_is_one_character_to_score():
    assert units_of("a<noise>b {LG} [x] < c", "cer") == ["a", "<noise>", "b", "{LG}", "[x]", "<", "c"]
