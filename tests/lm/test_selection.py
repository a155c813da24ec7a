from collections import Counter
from math import exp

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.lm import selection
from asrtk.text.shortlist import Shortlist
from asrtk.text.tokens import TextConfig, Tokenizer

DOMAIN, OTHER = ["ka", "lo", "mi", "ne"], ["ak", "il", "on", "em", "lk"]


def sentences(syllables, count, seed):
    rng = np.random.default_rng(seed)
    return [" ".join("".join(rng.choice(syllables, 3)) for _ in range(rng.integers(4, 8))) for _ in range(count)]


@pytest.fixture
def select(asrtk, tmp_path):
    Tokenizer.train(TextConfig(), [DOMAIN]).save(tmp_path)
    (tmp_path / "train").write_text("".join(f"u{n} {s}\n" for n, s in enumerate(sentences(DOMAIN, 40, 0))))

    def run(pool, *options):
        (tmp_path / "pool").write_text("\r\n".join(pool), encoding="utf-16")
        files = ["--transcripts", tmp_path / "train", "--text", tmp_path / "pool", tmp_path, tmp_path / "out"]
        asrtk("select-text", *options, *files)
        return (tmp_path / "out").read_text().splitlines()

    return run


def test_planted_sentences_are_picked_out_of_a_pool(select, tmp_path):
    secret, *planted = sentences(DOMAIN, 21, 1)
    (tmp_path / "test").write_text(f"t {secret}")
    traps = [secret, "kalo mine", f"{planted[0]} ü", planted[1].upper() + "!"]
    pool = np.random.default_rng(0).permutation([*planted, *traps, *sentences(OTHER, 600, 2)])
    assert sorted(select(pool, "--set=count=20", "--exclude", tmp_path / "test")) == sorted(planted)


def test_no_sentence_is_scored_by_an_lm_that_saw_it(monkeypatch):
    tokenizer, scored = Tokenizer.train(TextConfig(), [DOMAIN]), []

    class Spy:
        def __init__(self, seen, *_):
            self.seen = {tuple(tokenizer.tokens[t] for t in tokenizer.encode(words)) for words in seen}

        def log_prob(self, tokens):
            assert tuple(tokens) not in self.seen
            scored.append(len(self.seen))
            return 0

    monkeypatch.setattr(selection, "token_lm", Spy)
    pool, config = [s.split() for s in sentences(OTHER, 200, 0) * 2], selection.SelectionConfig(background_chars=1000)
    assert len(selection.select_sentences(lambda: iter(pool), Spy([]), tokenizer, config)) == 200
    assert len(scored) == 800 and 20 < max(scored) < 40


def test_samples_come_as_often_as_the_lm_says():
    tokenizer, rng = Tokenizer.train(TextConfig(), [["ab"]]), np.random.default_rng(0)
    lm = selection.token_lm([["ab"]] * 60 + [["a"]] * 30 + [["b", "a"]] * 10, tokenizer, 3)
    drawn = Counter(tuple(lm.sample(rng, 50)) for _ in range(4000))
    for sentence, count in drawn.most_common(3):
        assert count / 4000 == pytest.approx(exp(lm.log_prob(sentence)), abs=0.03)


def test_sampled_sentences_are_new_and_in_the_domain(select):
    made = select([], "--set=count=0", "--set=sampled=30")
    assert len(set(made) - set(sentences(DOMAIN, 40, 0))) == 30 and min(len(s.split()) for s in made) >= 4
    assert np.mean([word[:2] in DOMAIN for sentence in made for word in sentence.split()]) > 0.9
    with pytest.raises(UserError, match="No usable sentence"):
        select(["ka"])


@pytest.mark.parametrize("seed", range(5))
def test_a_shortlist_is_the_top_of_the_sorted_stream(seed):
    scores, kept = np.random.default_rng(seed).integers(100, size=300).tolist(), Shortlist(10)
    for score in scores:
        kept.offer(str(score), score)
    assert [int(sentence) for _, sentence in kept.best_first()] == sorted(set(scores), reverse=True)[:10]
