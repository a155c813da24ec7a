import gzip
import math
import re

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.lm.arpa import read_arpa
from asrtk.lm.corpus import Corpus
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.models import LanguageModels
from asrtk.lm.ngram import START, UNK, step
from asrtk.text.tokens import TextConfig, Tokenizer

SENTENCES = [text.split() for text in ["ab abc ca", "abc ab", "b ab ca cab", "ca ca abc b [noise]", "cab ab"]]


def tokenizer_and_lms(units):
    tokenizer = Tokenizer.train(TextConfig(units, vocab_size=11), SENTENCES)
    corpus = Corpus(tokenizer)
    for words in SENTENCES:
        corpus.add(words)
    return tokenizer, LanguageModels(train_ngrams(*corpus.tokens(), 3), train_ngrams(*corpus.words(), 2))


def fused(fusion, tokens):
    states = fusion.initial_states(1)
    return sum(fusion.advance(states, np.array([token]))[0] for token in tokens) + fusion.finish(states)[0]


def log_probs(lm, items):
    state, found = START, []
    for item in [*items, "</s>"]:
        log_prob, state = step(lm.ngrams, state, lm.ids.get(item, UNK))
        found.append(log_prob)
    return np.array(found)


@pytest.mark.parametrize("units", ["char", "bpe"])
@pytest.mark.parametrize("share", [0, 0.7])
@pytest.mark.parametrize("text", ["ab abc", "a abca cab", "ca bb", "cab [noise] b"])
def test_a_sentence_scores_as_a_mixture_for_each_word(units, share, text):
    (tokenizer, lms), words = tokenizer_and_lms(units), text.split()
    pieces = tokenizer.split(words)
    # A bare space, and the end of the sentence, count with the word before.
    owners = [max(0, piece.word - (piece.start == piece.end)) for piece in pieces] + [len(words) - 1]
    spelt = np.bincount(owners, log_probs(lms.tokens, [tokenizer.tokens[piece.token] for piece in pieces]))
    whole = np.bincount([*range(len(words)), len(words) - 1], log_probs(lms.words, words))
    is_known = np.array([word in lms.words.ids for word in words])
    expected = 0.4 * np.log((1 - share) * np.exp(spelt) + share * is_known * np.exp(whole)).sum() + 0.3 * len(pieces)
    fusion = Fusion.of(lms, tokenizer, FusionWeights(0.4, share, 0.3))
    assert fused(fusion, [piece.token for piece in pieces]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("units", ["char", "bpe"])
def test_each_word_break_earns_the_word_bonus(units):
    tokenizer, lms = tokenizer_and_lms(units)
    plain, eager = (Fusion.of(lms, tokenizer, FusionWeights(word_bonus=bonus)) for bonus in (0, 0.7))
    texts = [tokenizer.encode(text.split()) for text in ("abcaab", "ab caab", "ab ca ab")]
    assert np.diff([fused(eager, tokens) - fused(plain, tokens) for tokens in texts]) == pytest.approx(0.7, abs=1e-5)


def test_the_token_lm_counts_what_the_tokenizer_writes():
    for units in ("char", "bpe", "word"):
        tokenizer, _ = tokenizer_and_lms(units)
        corpus = Corpus(tokenizer)
        corpus.add(SENTENCES[3])
        items, vocabulary = corpus.tokens()
        assert [vocabulary[item] for item in items[1:-1]] == [
            tokenizer.tokens[t] for t in tokenizer.encode(SENTENCES[3])
        ]


@pytest.mark.parametrize("units", ["char", "bpe"])
@pytest.mark.parametrize("seed", range(8))
def test_hotwords_earn_their_letters_only_as_whole_words(units, seed):
    tokenizer, rng = tokenizer_and_lms(units)[0], np.random.default_rng(seed)

    def phrase(most):
        return " ".join("".join(rng.choice([*"ab"], rng.integers(1, 3))) for _ in range(rng.integers(1, most + 1)))

    hotwords = {phrase(3) for _ in range(4)}
    fusion = Fusion.of(LanguageModels(), tokenizer, FusionWeights(hotword_bonus=2), [h.upper() for h in hotwords])
    for text in (phrase(8) for _ in range(20)):
        letters = sum(len(re.findall(f"(?= {h} )", f" {text} ")) * len(h.replace(" ", "")) for h in hotwords)
        assert fused(fusion, tokenizer.encode(text.split())) == pytest.approx(2 * letters)


@pytest.mark.parametrize("written", ["{} :{}", "{}\t{}", "{} {}", "{}|{}"])
def test_a_hotwords_weight_multiplies_what_it_earns(written):
    tokenizer, weights = tokenizer_and_lms("char")[0], {"ab": 3, "ab a": 0.5, "b": 1.5}
    lines = [written.format(*pair) for pair in weights.items()]
    fusion = Fusion.of(LanguageModels(), tokenizer, FusionWeights(hotword_bonus=2), lines)
    for text, letters in {"ab": 6, "ab a": 7.5, "ab aa b": 7.5, "aba": 0}.items():
        assert fused(fusion, tokenizer.encode(text.split())) == pytest.approx(2 * letters)
    with pytest.raises(UserError, match="has the weight 66"):
        Fusion.of(LanguageModels(), tokenizer, FusionWeights(), [written.format("ab", 66)])


def test_an_arpa_files_markers_may_be_in_capitals(tmp_path):
    (tmp_path / "lm").write_text("\\data\\\nngram 1=4\n\\1-grams:\n-1 <UNK>\n-99 <s>\n-1 </S>\n-0.5 a\n\\end\\")
    lm = read_arpa(tmp_path / "lm")
    assert len(lm.vocabulary) == 4 and step(lm.ngrams, START, UNK)[0] == pytest.approx(-math.log(10))


def test_hotwords_match_inside_text_without_spaces(caplog):
    tokenizer = Tokenizer.train(TextConfig(), [["我去北京了"]])
    fusion = Fusion.of(LanguageModels(), tokenizer, FusionWeights(hotword_bonus=1), ["北京", "上海", "?"])
    assert (fused(fusion, tokenizer.encode(["我去北京了"])), fused(fusion, tokenizer.encode(["我去北"]))) == (2, 0)
    assert "cannot spell 2 hotwords: '上海', '?'" in caplog.text
    with pytest.raises(UserError, match="over the limit"):
        Fusion.of(LanguageModels(), tokenizer, FusionWeights(), ["北" * 201])


@pytest.fixture
def train_lm(asrtk, tmp_path):
    def run(*options):
        (tmp_path / "lang").mkdir(exist_ok=True)
        tokenizer_and_lms("char")[0].save(tmp_path / "lang")
        asrtk("train-lm", *options, tmp_path / "lang", tmp_path / "lm")
        return LanguageModels.load(tmp_path / "lm")

    return run


def test_held_out_and_unspellable_lines_are_listed_and_left_out(train_lm, tmp_path):
    (tmp_path / "train").write_text("u1 Ab, ca!\n")
    (tmp_path / "test").write_text("t1 bb\nt2 a aa a aa aaa\n")
    (tmp_path / "text").write_bytes(gzip.compress(b"BB.\r\nc a aa a aa aaa c\r\n\r\nab xyz\r\n<s> cc bb </s>\r\n"))
    lms = train_lm("--transcripts", tmp_path / "train", "--text", tmp_path / "text", "--exclude", tmp_path / "test")
    assert lms.words.vocabulary[3:] == ["ab", "ca", "cc", "bb"]
    assert re.findall(r"line (\d)", (tmp_path / "lm/skipped").read_text()) == ["1", "2", "4"]
    assert read_arpa(tmp_path / "lm/lm_tokens.arpa").log_prob([*"ab"]) == pytest.approx(lms.tokens.log_prob([*"ab"]))


def test_text_with_no_words_is_refused(train_lm, tmp_path):
    (tmp_path / "text").write_text("...\nxyz\n")
    with pytest.raises(UserError, match="no words to train on.*cannot spell 'xyz'"):
        train_lm("--text", tmp_path / "text")


def test_an_arpa_file_replaces_the_lm_of_its_own_kind(train_lm, tmp_path):
    (tmp_path / "text").write_text("\n".join(map(" ".join, SENTENCES)))
    lms, tokenizer = train_lm("--text", tmp_path / "text"), tokenizer_and_lms("char")[0]
    (tmp_path / "tokens").write_text((tmp_path / "lm/lm_tokens.arpa").read_text("utf-8").replace("▁", "<space>"))
    (tmp_path / "words").write_text((tmp_path / "lm/lm_words.arpa").read_text().replace("ab", "AB"))
    tokens = tokenizer.encode(["ab", "cab", "bb"])
    expected = fused(Fusion.of(lms, tokenizer, FusionWeights()), tokens)
    for name, other in (("tokens", "words"), ("words", "tokens")):
        named = LanguageModels.named(tmp_path / name, tokenizer)
        replaced = named.completed_from(tmp_path / "lm")
        assert getattr(named, other) is None and getattr(replaced, name) is getattr(named, name) is not None
        assert fused(Fusion.of(replaced, tokenizer, FusionWeights()), tokens) == pytest.approx(expected, abs=1e-4)
    assert math.isfinite(fused(Fusion.of(LanguageModels(words=lms.words), tokenizer, FusionWeights()), tokens))
