import pytest

from asrtk.text.lexicon import load_lexicon, read_lexicon, write_lexicon

EXPECTED = {"tata": [("t", "aː", "t", "a")], "chiku": [("t͡ʃ", "i", "kʰ", "u"), ("t͡ʃ", "i", "kʰ")]}


@pytest.mark.parametrize(
    "text",
    [
        ";;; mine\n# words\ntata t aː t a #1\nchiku t͡ʃ i kʰ u # a loan\nchiku(2) t͡ʃ i kʰ",
        "tata 1 t aː t a\nchiku 0.75 t͡ʃ i kʰ u\nchiku 2e-01 t͡ʃ i kʰ",
        "tata\t0.99\t0.1\t1.0\t1.0\tt aː t a\nchiku\tt͡ʃ i kʰ u\nchiku\tt͡ʃ i kʰ",
        "word\tpronunciation\ntata\tt aː t a\tfather\nchiku\tt͡ʃ i kʰ u\tday\nchiku\tt͡ʃ i kʰ\ntata chiku\tt a",
        "tata /ˈtaː.ta/\nchiku /t͡ʃikʰu/, /t͡ʃikʰ/\ntata chiku /ta/",
        "tata\t[taːta]\nchiku\t[t͡ʃikʰu] [t͡ʃikʰ]",
        "tata\ttaːta\nchiku\tt͡ʃikʰu, t͡ʃikʰ\ntata\ttaːta",
        "tata [tata] t aː t a\nchiku [] t͡ʃ i kʰ u\nchiku t͡ʃ i kʰ",
    ],
    ids=["comments", "kaldi", "mfa", "columns", "slashes", "brackets", "unspaced", "htk"],
)
def test_each_layout_gives_the_same_phones(tmp_path, text):
    (tmp_path / "lexicon").write_text(text, encoding="utf-8")
    assert read_lexicon(tmp_path / "lexicon") == EXPECTED


def test_digits_syllables_and_tags_may_be_phones(tmp_path):
    (tmp_path / "lexicon").write_text("eux 2\noeuf 9 f\n妈 ma1\n[noise] [NSN]\nyles 1 l", encoding="utf-8")
    found = read_lexicon(tmp_path / "lexicon")
    assert [phones for (phones,) in found.values()] == [("2",), ("9", "f"), ("ma1",), ("[NSN]",), ("1", "l")]


def test_a_stored_lexicon_returns_as_it_was(tmp_path):
    write_lexicon(tmp_path / "lexicon", stored := {"kuli": [("1.0", "/kuli/", "#")]})
    assert load_lexicon(tmp_path / "lexicon") == stored
