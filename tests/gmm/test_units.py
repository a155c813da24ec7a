from asrtk.gmm.units import GARBAGE, UnitSet
from asrtk.text.pronunciation import Pronouncer


def test_accents_can_share_a_unit_while_other_marks_do_not():
    words = ["wá", "wa", "ώε", "कि"]
    shared, apart = UnitSet.of_words(words, Pronouncer(), share_accents=True), UnitSet.of_words(words, Pronouncer())
    assert shared.id_of("á") == shared.id_of("a") == shared.id_of("à") != shared.id_of("w")
    assert shared.id_of("έ") == shared.id_of("ε") and shared.id_of("ि") != GARBAGE
    assert len({apart.id_of("á"), apart.id_of("a"), GARBAGE}) == 3 and apart.id_of("à") == GARBAGE


def test_chinese_and_hangul_share_the_parts_of_their_syllables():
    units = UnitSet.of_words(["妈好ok", "한"], Pronouncer(), split_syllables=True)
    assert units.stretches("妈好ok") == ["妈", "好", "ok"] and len(units.parts("한")) == 3
    assert GARBAGE not in [units.id_of(part) for part in units.parts("毛")]  # unseen, but m and ao are known


def test_a_rare_marked_letter_takes_the_model_of_the_bare_one_and_a_doubled_one_has_two():
    units = UnitSet.of_words(["m̃aa", "ɔ̃ɔ", *["ɔ̃" + "m"] * 10], Pronouncer())
    assert units.spellings("m̃aa") == [("m̃", "aa")] and units.parts("aa") == ("a", "a")
    assert units.id_of("m̃") == units.id_of("m") != GARBAGE and units.id_of("ɔ̃") not in (units.id_of("ɔ"), GARBAGE)
