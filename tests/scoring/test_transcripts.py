import pytest

from asrtk.errors import UserError
from asrtk.scoring.transcripts import read_transcripts


@pytest.mark.parametrize(
    "text",
    ["u1 a (b)\nu2", ";; sclite\na (b) (u1)\n(u2)", "<s> a (b) </s> (u1 -3021)\n<s> </s> (u2 -17)"],
    ids=["kaldi", "trn", "sphinx"],
)
def test_each_layout_gives_the_same(tmp_path, text):
    (tmp_path / "ref").write_text(text)
    assert read_transcripts(tmp_path / "ref") == {"u1": "a (b)", "u2": ""}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r 1 0.5 0.2 a\nr 1 0.7 0.2 b", "CTM"),
        ("r A ana 0.5 2.0 a b", "STM"),
        ("{ a / b } (u1)\nc (u2)", "alternatives"),
    ],
)
def test_another_layout_is_named(tmp_path, text, message):
    (tmp_path / "ref").write_text(text)
    with pytest.raises(UserError, match=message):
        read_transcripts(tmp_path / "ref")
