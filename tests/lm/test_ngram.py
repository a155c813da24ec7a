import gzip
import math
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.lm import kneser_ney
from asrtk.lm.arpa import read_arpa, write_arpa
from asrtk.lm.ngram import MARKERS, START, NgramLm, step

PRUNED = """made by some toolkit

\\data\\
ngram 1=4
ngram 2=2
ngram 3=2

\\1-grams:
-99\t<s>\t-0.3
-0.7\t</s>
-0.4\ta\t-0.2
-0.5\té\t-0.1

\\2-grams:
-0.1\t<s> a\t-0.05
-0.6\ta </s>

\\3-grams:
-0.02\t<s> a é
-0.03\té é a

\\end\\
"""


def random_sentences(seed, count, size):
    rng = np.random.default_rng(seed)
    return [[f"w{n % size}" for n in rng.zipf(1.4, rng.integers(0, 9))] for _ in range(count)]


def train(sentences, order):
    vocabulary = [*MARKERS, *sorted({word for sentence in sentences for word in sentence}), "unseen"]
    items = [vocabulary.index(word) for sentence in sentences for word in ["<s>", *sentence, "</s>"]]
    return kneser_ney.train_ngrams(np.array(items, dtype=np.int32), vocabulary, order)


def textbook_model(sentences, order, vocabulary_size):
    """Chen and Goodman's formulas, on dictionaries."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    raw = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    left = Counter(gram[1:] for gram in raw)
    counts = {g: raw[g] if len(g) == order or g[0] == "<s>" else left[g] for g in raw if g != ("<s>",)}
    after = defaultdict(dict)
    for gram, count in counts.items():
        after[gram[:-1]][gram[-1]] = count

    @cache
    def discounts(length):
        n = Counter(count for gram, count in counts.items() if len(gram) == length)
        if n[1] and n[2] and n[3]:
            found = [k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k] for k in (1, 2, 3)]
            if min(found) > 0:
                return [0, *found]
        return [0, 0.5, 1, 1.5]

    def prob(context, word):
        lower = prob(context[1:], word) if context else 1 / (vocabulary_size - 1)
        if not (seen := after.get(context)):
            return lower
        d, count = discounts(len(context) + 1), seen.get(word, 0)
        return (count - d[min(count, 3)] + lower * sum(d[min(c, 3)] for c in seen.values())) / sum(seen.values())

    def log_prob(sentence):
        words = ("<s>", *sentence, "</s>")
        return sum(math.log(prob(words[max(0, i - order + 1) : i], words[i])) for i in range(1, len(words)))

    return log_prob


@pytest.mark.parametrize(("count", "size", "order"), [(400, 150, 1), (400, 150, 3), (300, 4, 6), (2, 3, 12)])
def test_training_follows_the_textbook(count, size, order, monkeypatch):
    monkeypatch.setattr(kneser_ney, "_CHUNK", 97)
    sentences = random_sentences(order, count, size)
    lm = train(sentences, order)
    expected = textbook_model(sentences, order, len(lm.vocabulary))
    for sentence in sentences[:10] + random_sentences(99, 30, size + 5):
        assert lm.log_prob(sentence) == pytest.approx(expected(sentence), rel=1e-5)


def test_every_state_sums_to_one():
    lm = train(random_sentences(0, 40, 6), 4)
    for state in range(START, len(lm.ngrams.log_probs)):
        total = sum(math.exp(step(lm.ngrams, state, item)[0]) for item in range(len(lm.vocabulary)))
        assert total == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_both_files_give_the_model_back(order, tmp_path):
    lm = train(random_sentences(1, 100, 20), order)
    write_arpa(lm, tmp_path / "lm.arpa")
    lm.save(tmp_path / "lm.npz")
    for copy in (read_arpa(tmp_path / "lm.arpa"), NgramLm.load(tmp_path / "lm.npz")):
        assert copy.order == order
        assert copy.perplexity(random_sentences(2, 30, 25)) == pytest.approx(lm.perplexity(random_sentences(2, 30, 25)))


def test_kaldi_reads_our_arpa_file(kaldi, tmp_path):
    lm = train(random_sentences(1, 100, 20), 3)
    write_arpa(lm, tmp_path / "lm.arpa")
    kaldi("arpa2fst", f"--write-symbol-table={tmp_path / 'words'}", tmp_path / "lm.arpa", tmp_path / "G.fst")
    assert set(lm.vocabulary) < set((tmp_path / "words").read_text().split())


@pytest.mark.parametrize(
    "saved",
    [
        PRUNED.encode(),
        PRUNED.replace("\n", "\r\n").replace("\t", "  ").encode("utf-16"),
        PRUNED.replace("é", "e\u0301").rstrip().encode("utf-8-sig"),
        gzip.compress(PRUNED.encode()),
    ],
    ids=["plain", "windows", "decomposed", "gzip"],
)
def test_a_pruned_model_backs_off_as_arpa_says(saved, tmp_path):
    (tmp_path / "lm").write_bytes(saved)
    lm = read_arpa(tmp_path / "lm")
    expected = {
        "a": -0.1 + (-0.05 - 0.6),
        "a é": -0.1 - 0.02 + (-0.1 - 0.7),
        "é é a": (-0.3 - 0.5) + (-0.1 - 0.5) - 0.03 - 0.6,  # the file lacks the context "é é"
        "new": (-0.3 - 99) - 0.7,
    }
    assert {text: lm.log_prob(text.split()) / math.log(10) for text in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", "no ARPA file"),
        ("ngram 2=2", "ngram 2=3", "line 18: the header promises 3 2-grams"),
        ("ngram 2=2", "ngram 2=1", "line 16: the header promises 1 2-grams"),
        ("ngram 2=2", "ngram 2=99999999999", "over the limit"),
        ("-0.6\t", "nan\t", "line 16: expected"),
        ("a </s>", "b </s>", "line 16: 'b' is not among"),
        ("\\end\\", "", "cut short"),
    ],
)
def test_a_broken_arpa_file_is_named(old, new, message, tmp_path):
    (tmp_path / "lm").write_text(PRUNED.replace(old, new), encoding="utf-8")
    with pytest.raises(UserError, match=message):
        read_arpa(tmp_path / "lm")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_damaged_arpa_files_are_refused_or_usable(pack, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        damaged, place = bytearray(pack(PRUNED.encode())), rng.integers(150)
        damaged[place : place + rng.choice([1, 1, 3, 300])] = rng.choice([*b" \n\t-\\9a"], rng.integers(3)).tolist()
        (tmp_path / "lm").write_bytes(damaged)
        try:
            assert math.isfinite(read_arpa(tmp_path / "lm").log_prob(["a", "é", "é", "x"]))
        except UserError:
            refused += 1
    assert refused > 50


def test_a_damaged_binary_file_is_refused(tmp_path):
    lm = train(random_sentences(1, 20, 5), 3)
    lm.ngrams.trie.suffixes[-1] = 1 << 30
    lm.save(tmp_path / "wild.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "wild.npz").read_bytes()[:500])
    for name in ("wild.npz", "cut.npz"):
        with pytest.raises(UserError, match="is damaged"):
            NgramLm.load(tmp_path / name)
