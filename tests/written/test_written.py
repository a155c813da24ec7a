"""Capitals and punctuation, in a language whose marks each have one cue."""

import random
from dataclasses import replace

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.inference.phrases import phrases_of
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.timed import TimedLabel
from asrtk.training.written import is_written, train_written
from asrtk.written.model import WRITTEN_FILE, WrittenModel, capitalised
from asrtk.written.tokens import tokens_of

NORMALIZER = Normalizer(NormalizerConfig())
WORDS = ["kama", "sini", "tuku", "wasi", "pay", "Amaru", "mishki"]


def corpus(seed, count, names=("Amaruta", "Amarupak", "Amaruwan")):
    """A pause ends a sentence, a rising tune makes it a question, and a comma stands before "but"."""
    rng, texts, words, sounds, time = random.Random(seed), [], [], [], 0.0
    for _ in range(count):
        said, is_question = [*rng.choices(WORDS, k=rng.randint(1, 4)), rng.choice([*names, "kan"])], rng.random() < 0.3
        if rng.random() < 0.4:
            said[0:1] = [said[0] + ",", "but"]
        texts.append(("¿{}?" if is_question else "{}.").format(capitalised(" ".join(said))))
        for word in NORMALIZER.words(texts[-1]):
            words.append(TimedLabel(time, (time := time + 0.4), word, 1.0))
            sounds.append([rng.gauss(0, 0.1), rng.gauss(0, 0.1)])
        sounds[-1][0] += 2 * is_question
        time += 0.45
    return texts, words, np.array(sounds, np.float32)


@pytest.fixture(scope="module")
def model():
    texts, words, sounds = corpus(0, 200)
    tokens = [tokens_of(text, NORMALIZER) for text in texts]
    return train_written(sum(tokens, []), words, sounds, set(np.cumsum([*map(len, tokens)]) - 1), False)


def test_the_text_the_pauses_and_the_tune_each_give_their_marks(model, tmp_path):
    model.save(tmp_path)
    stored, (texts, words, sounds) = WrittenModel.load(tmp_path), corpus(1, 40, names=["Amaruka"])
    written = stored.write(words, stored.listen(sounds))
    assert [phrase.text for phrase in phrases_of(written, 1000)] == texts
    assert [phrase.text for phrase in phrases_of(written, 1000, written=False)] == [*map(NORMALIZER, texts)]
    (tmp_path / WRITTEN_FILE).write_bytes(b"PK")
    with pytest.raises(UserError, match="damaged"):
        WrittenModel.load(tmp_path)


def test_a_sentence_and_a_phrase_end_where_the_speaker_changes(model):
    words = [TimedLabel(n * 0.4, n * 0.4 + 0.4, "kama", 1, speaker) for n, speaker in enumerate("aabb")]
    written = model.write(words, model.listen(np.zeros((4, 2))))
    assert [(p.speaker, p.text) for p in phrases_of(written, 2)] == [("a", "Kama kama."), ("b", "Kama kama.")]
    assert len(phrases_of([replace(word, written="") for word in written], 2)) == 2


def test_marks_are_told_from_letters():
    tokens = tokens_of('«¡Me\'e», "ka-u" a/b quoi ? [noise] 你好，好。', NORMALIZER)
    assert [f"{t.before}|{t.form}|{t.after}" for t in tokens] == [
        *("¡|Me'e|,", "|ka-u|", "|a|", "|b|", "|quoi|\u00a0?", "|[noise]|", "|你好|，", "|好|。")
    ]
    assert capitalised("'ilk", dotless_i=True) == "'İlk"


@pytest.mark.parametrize(("text", "expected"), [("ALL IN CAPITALS", False), ("plain me'e", False), ("A name", True)])
def test_only_written_transcripts_are_learnt(text, expected):
    assert is_written(tokens_of(text, NORMALIZER)) == expected
