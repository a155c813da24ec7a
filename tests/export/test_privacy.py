"""What an export keeps of its training text, against counts taken from that text itself."""

import random
from collections import Counter

import numpy as np
import pytest

from asrtk.export.privacy import SEVERAL, exported_lms, exported_written
from asrtk.lm.corpus import Corpus
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.models import LanguageModels
from asrtk.lm.ngram import BOS, MARKERS, step
from asrtk.lm.pruning import ngram_tables
from asrtk.text.normalize import WORD_START
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import TextConfig, Tokenizer
from asrtk.training.written import WrittenText, train_written
from asrtk.written.tokens import tokens_of


def some_sentences(seed, letters="aeikmnst"):
    """Common words and rare ones, and one sentence that is there five times."""
    rng = random.Random(seed)
    words = ["".join(rng.choices(letters, k=rng.randint(2, 7))) for _ in range(300)]
    sentences = [rng.choices(words, [1 / n for n in range(1, 301)], k=rng.randint(3, 9)) for _ in range(150)]
    return sentences + [["sese", "kiki", "meme", "tata"]] * 5


def trained(sentences):
    corpus = Corpus(tokenizer := Tokenizer.train(TextConfig(), sentences))
    for words in sentences:
        corpus.add(words)
    return LanguageModels(train_ngrams(*corpus.tokens(), 7), train_ngrams(*corpus.words(), 3)), tokenizer


def listed(lm):
    return {tuple(lm.vocabulary[item] for item in row) for _, table in ngram_tables(lm) for row in table}


def shared_runs(sequences, order):
    counts = Counter()
    for items in {("<s>", *items, "</s>") for items in sequences}:
        counts.update({items[n : n + size] for size in range(2, order + 1) for n in range(len(items) - size + 1)})
    return {run for run, count in counts.items() if count >= SEVERAL}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kept", ["shared", "words"])
def test_only_what_several_sentences_share_leads_from_one_word_to_the_next(seed, kept):
    lms = exported_lms(*trained(sentences := some_sentences(seed)), kept)
    words = shared_runs(sentences, 3) if kept == "shared" else set()
    letters = shared_runs(map(WORD_START.join, sentences), 7) if kept == "shared" else set()
    assert {run for run in listed(lms.words) if len(run) > 1} == words and (words or kept == "words")
    crossing = {run for run in listed(lms.tokens) if WORD_START in run[1:-1] or (len(run) > 1 and {*run} & {*MARKERS})}
    assert crossing <= letters <= listed(lms.tokens)
    assert {*lms.words.vocabulary} >= {word for words in sentences for word in words}


@pytest.mark.parametrize("kept", ["sentences", "shared", "words"])
def test_the_order_of_the_text_leaves_no_trace_and_each_history_sums_to_one(tmp_path, kept):
    for name, sentences in (("forwards", some_sentences(0)), ("backwards", some_sentences(0)[::-1])):
        (lms := exported_lms(*trained(sentences), kept)).save(tmp_path / name)
    for ours, theirs in zip(
        *(LanguageModels.files(tmp_path / name) for name in ("forwards", "backwards")), strict=True
    ):
        with np.load(ours) as first, np.load(theirs) as second:
            assert "sentence_counts" not in first
            for name in first:
                np.testing.assert_allclose(first[name], second[name], atol=1e-4)
    for lm in (lms.tokens, lms.words):
        items = [item for item in range(len(lm.vocabulary)) if item != BOS]
        for state in range(0, len(lm.ngrams.log_probs), 97):
            assert sum(np.exp(step(lm.ngrams, state, item)[0]) for item in items) == pytest.approx(1, abs=1e-3)


def test_the_whole_lm_scores_as_it_did():
    whole, tokenizer = trained(some_sentences(0))
    exported = exported_lms(whole, tokenizer, "sentences")
    for words in some_sentences(0)[:20] + some_sentences(1)[:20]:
        assert exported.words.log_prob(words) == pytest.approx(whole.words.log_prob(words), abs=1e-3)


@pytest.mark.parametrize("letters", ["กขคงจฉชซ", "的一是不了人我在"])
def test_a_sentence_without_spaces_does_not_pass_for_a_word(letters):
    sentences = [["".join(words)] for words in some_sentences(0, letters)[:150]]
    lms = exported_lms(*trained(sentences), "shared")
    assert lms.words.vocabulary == MARKERS
    assert {run for run in listed(lms.tokens) if len(run) > 1} == shared_runs((text for (text,) in sentences), 7)


def test_the_weights_for_punctuation_do_not_pair_a_rare_word_with_the_next(tmp_path):
    sentences = [*some_sentences(0)[:60], ["kak", "xylo", "zebu", "mim"]]
    normalizer = Tokenizer.train(TextConfig(), sentences).normalizer
    tokens = tokens_of(" ".join(" ".join(words).capitalize() + "." for words in sentences), normalizer)
    words = [TimedLabel(n, n + 0.9, token.word, 1.0) for n, token in enumerate(tokens)]
    ends = {place for place, token in enumerate(tokens) if token.after}
    text = WrittenText(tokens, ends, words, np.zeros((len(words), 2, 2), np.float32))
    whole = train_written([text], [text], False)
    breaks = whole.punctuator.breaks
    rows = [breaks.names.index(name) for name in ("word xylo", "next zebu")]
    np.testing.assert_allclose(*breaks.weights[rows], atol=1e-6)

    exported_written(whole, "shared").save(tmp_path)
    exported = type(whole).load(tmp_path)
    parts = exported.punctuator.breaks, exported.punctuator.marks, exported.cutter.gaps, exported.from_text
    names = [name for part in parts for name in part.names]
    assert len(names) > 100 and not [name for name in names if "xyl" in name or "zeb" in name]
    assert [*exported.punctuator.forms] == sorted(whole.punctuator.forms)
