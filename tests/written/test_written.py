"""Capitals and punctuation, in a language whose marks each have one cue."""

import random
from dataclasses import replace

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.inference.phrases import phrases_of
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.timed import TimedLabel
from asrtk.training.written import WrittenText, is_written, train_written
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
    return texts, words, np.stack([sounds, np.zeros_like(sounds)], axis=1).astype(np.float32)


@pytest.fixture(scope="module")
def model():
    texts, words, sounds = corpus(0, 200)
    tokens = [tokens_of(text, NORMALIZER) for text in texts]
    return train_written([WrittenText.of_lines(tokens)._replace(words=words, sounds=sounds)], [], False)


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
    written = model.write(words, model.listen(np.zeros((4, 2, 2))))
    assert [(p.speaker, p.text) for p in phrases_of(written, 2)] == [("a", "Kama kama."), ("b", "Kama kama.")]
    assert len(phrases_of([replace(word, written="") for word in written], 2)) == 2


def story(seed, breaks_at_breaths):
    """Sentences of three breath groups, with the same pause after each. Only the word "kan" ends a sentence."""
    rng, lines, words, time = random.Random(seed), [], [], 0.0
    for number in range(180):
        said = [*rng.choices(WORDS[:5], k=rng.randint(1, 3)), "kan" if number % 3 == 2 else "pay"]
        words += [TimedLabel(time, (time := time + 0.4), word) for word in said]
        time += 0.7
        if breaks_at_breaths or number % 3 == 0:
            lines.append([])
        lines[-1] += said
    return [" ".join(line) for line in lines], words, np.zeros((len(words), 2, 2), np.float32)


def cutting_model(breaks_at_breaths):
    lines, words, sounds = story(0, breaks_at_breaths)
    text = WrittenText.of_lines([tokens_of(line, NORMALIZER) for line in lines])
    return train_written([text._replace(words=words, sounds=sounds)], [], False)


@pytest.mark.parametrize("breaks_at_breaths", [True, False])
def test_the_same_speech_is_cut_as_each_transcriber_cuts_it(breaks_at_breaths, tmp_path):
    cutting_model(breaks_at_breaths).save(tmp_path)
    model, (lines, words, sounds) = WrittenModel.load(tmp_path), story(1, breaks_at_breaths)
    assert [phrase.text for phrase in phrases_of(model.write(words, model.listen(sounds)), 1000)] == lines


def test_a_scale_asks_for_shorter_or_longer_segments_and_a_persons_own_stay_whole():
    model, (_, words, sounds) = cutting_model(True), story(1, True)
    counts = [len(phrases_of(model.write(words, model.listen(sounds), scale), 1000)) for scale in (0.2, 1, 5)]
    assert counts[0] > counts[1] > counts[2]
    whole = [replace(word, break_after=word is words[-1]) for word in words]
    assert len(phrases_of(model.write(whole, model.listen(sounds)), 1000)) == 1


def test_other_text_teaches_names():
    texts, words, sounds = corpus(0, 60)
    spoken = WrittenText.of_lines([tokens_of(text, NORMALIZER) for text in texts])._replace(words=words, sounds=sounds)
    unspoken = WrittenText.of_lines([tokens_of("Kama McKay kan.", NORMALIZER)] * 3)
    said = [TimedLabel(n * 0.4, n * 0.4 + 0.4, word) for n, word in enumerate(["kama", "mckay", "kan"])]
    for texts, expected in (([], False), ([unspoken], True)):
        model = train_written([spoken], texts, False)
        assert (model.write(said, model.listen(np.zeros((3, 2, 2))))[1].written == "McKay") == expected


def test_marks_are_told_from_letters():
    tokens = tokens_of('«¡Me\'e», "ka-u" a/b quoi ? [noise] 你好，好。', NORMALIZER)
    assert [f"{t.before}|{t.form}|{t.after}" for t in tokens] == [
        *("¡|Me'e|,", "|ka-u|", "|a|", "|b|", "|quoi|\u00a0?", "|[noise]|", "|你好|，", "|好|。")
    ]
    assert capitalised("'ilk", dotless_i=True) == "'İlk"


@pytest.mark.parametrize(("text", "expected"), [("ALL IN CAPITALS", False), ("plain me'e", False), ("A name", True)])
def test_only_written_transcripts_are_learnt(text, expected):
    assert is_written(tokens_of(text, NORMALIZER)) == expected
