"""Drafts and aligned text in ELAN and Praat, with speakers and in the user's own tiers, and back again."""

import pympi
import pytest
import soundfile
import toy
from annotated import field_eaf

from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.phrases import phrases_of
from asrtk.kaldi.tables import read_table
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import TextConfig, Tokenizer

TEXTS = ["kama <b>&", "sini tuku", "wasi pay"]


def write(folder, name, speakers, is_draft=True, like=None, stem="talk"):
    words = [
        TimedLabel(2 * n + 0.3 + 0.4 * m, 2 * n + 0.7 + 0.4 * m, word, 0.2 + 0.7 * m, speaker)
        for n, (text, speaker) in enumerate(zip(TEXTS, speakers, strict=True))
        for m, word in enumerate(text.split())
    ]
    transcript = Transcript(phrases_of(words, 7), 7, is_draft, untranscribed=[] if is_draft else [(6, 6.9)])
    out = folder / f"{stem}{FORMATS[name].suffix}"
    out.write_bytes(FORMATS[name].render(transcript, Target(str(folder / "talk.wav"), "talk", out, like)))
    return out


@pytest.mark.parametrize("name", ["eaf", "textgrid", "srt"])
@pytest.mark.parametrize("is_draft", [True, False])
def test_speakers_and_draft_marks_come_back(tmp_path, name, is_draft):
    said = read_turns(write(tmp_path, name, ["ANA", "BO", "ANA"], is_draft), ["orth"])
    assert [(one.speaker, one.is_draft) for one in said] == [(speaker, is_draft) for speaker in ("ANA", "BO", "ANA")]
    assert [one.annotation.text for one in said][1:] == TEXTS[1:]


@pytest.mark.parametrize("name", ["eaf", "textgrid", "srt"])
def test_the_unnamed_speakers_of_two_recordings_are_not_one(tmp_path, name):
    files = [write(tmp_path, name, ["speaker1", "speaker2", "speaker1"], stem=stem) for stem in ("a", "b")]
    assert len({one.speaker for path in files for one in read_turns(path, [])}) == 4


def test_the_other_formats_label_speakers(tmp_path):
    def text(name):
        return write(tmp_path, name, ["A B", "A B", "<C>"]).read_text(encoding="utf-8")

    assert [line.split()[3:8] for line in text("rttm").splitlines()][2] == ["4.200", "1.000", "<NA>", "<NA>", "<C>"]
    assert text("ctm").splitlines()[0].split()[-2:] == ["lex", "A_B"]
    assert text("text").endswith("\t[A B]: kama <b>& sini tuku [<C>]: wasi pay\n")
    assert "<v A B>kama &lt;b&gt;&amp;\n" in text("vtt") and "<v &lt;C&gt;>" in text("vtt")


def test_a_draft_takes_the_users_tiers_and_imports_under_their_setting(tmp_path, asrtk):
    like = Template.of(ElanFile(field_eaf(tmp_path / "own.etf", origin=300)), ["orth"])
    (corpus := tmp_path / "corpus").mkdir()
    soundfile.write(corpus / "talk.wav", toy.speak(["kama"] * 15, 1, toy.np.random.default_rng(0))[0], toy.RATE)
    draft = write(corpus, "eaf", ["speaker1", "Ana", "speaker2"], like=like)
    eaf = pympi.Elan.Eaf(str(draft))
    assert {"ref@A", "note@B", "en@A", "orth@speaker2"} <= eaf.tiers.keys() and not eaf.tiers["en@A"][1]
    assert [value for _, value, *_ in eaf.tiers["doubtful@A"][1].values()] == ["sini"]
    assert "talk.wav" in draft.read_text() and "C:/old" not in draft.read_text() and "me'e" not in draft.read_text()
    draft.write_text(draft.read_text().replace(">sini tuku<", ">sini tuki<", 1))
    asrtk("import-corpus", "--tier", "orth", corpus, tmp_path / "data")
    assert read_table(tmp_path / "data/text") == {"Ana-talk-00002200-00003200": "sini tuki"}
    assert [one.speaker for one in read_turns(draft, ["orth"])] == ["talk speaker1", "Ana", "talk speaker2"]
    assert "Bo" not in {tier.participant for tier in ElanFile(draft).tiers}
    with pytest.raises(UserError, match="--tier"):
        Template.of(ElanFile(tmp_path / "own.etf"), [])


def test_a_language_model_learns_the_persons_text_of_any_annotation(tmp_path, asrtk):
    (folder := tmp_path / "texts").mkdir()
    Tokenizer.train(TextConfig(), [["abcdefghijklmnopqrstuvwxyz'-"]]).save(tmp_path / "lang")
    field_eaf(folder / "own.eaf")
    write(folder, "eaf", [""] * 3, stem="draft")
    (folder / "story.txt").write_text("once upon\n")
    (folder / "README.txt").write_text("notes\n")

    def words(path, *options):
        asrtk("train-lm", "--text", path, *options, tmp_path / "lang", tmp_path / "lm")
        lines = (tmp_path / "lm/lm_words.arpa").read_text().split("\\2-grams")[0].splitlines()
        return {line.split()[1] for line in lines if "\t" in line} - {"<s>", "</s>", "<unk>"}

    assert words(folder / "own.eaf", "--tier", "orth@B") == {"ka-u"}
    assert words(folder, "--tier", "orth@B") == {"ka-u", "once", "upon"}
    with pytest.raises(UserError, match="no text by a person"):
        words(folder / "draft.eaf")


def test_a_draft_is_scored_against_its_corrected_copy_whatever_the_segments(tmp_path, asrtk):
    draft = write(tmp_path, "textgrid", ["a", "b", "a"])
    (tmp_path / "right.srt").write_text(
        "1\n00:00:00,100 --> 00:00:02,600\nKama <i>[b]</i>, sini\n\n2\n00:00:02,600 --> 00:00:05,500\ntuku wasi.\n"
    )
    assert asrtk("score", tmp_path / "right.srt", draft).startswith("%WER 40.00 [ 2 / 5, 1 ins, 0 del, 1 sub ]")
    assert asrtk("score", "--as-written", tmp_path / "right.srt", draft).startswith("%WER 80.00")
    with pytest.raises(UserError, match="no text by a person"):
        asrtk("score", draft, tmp_path / "right.srt")
