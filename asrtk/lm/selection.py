"""Choosing text that is like a domain's from a large pool (Moore and Lewis, 2010), and sampling more."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from asrtk.errors import require
from asrtk.lm.arpa import MAX_ORDER
from asrtk.lm.corpus import Corpus
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.ngram import NgramLm
from asrtk.seeds import derive_seed, seeded_rng
from asrtk.text.shortlist import Shortlist
from asrtk.text.tokens import Tokenizer

_LONGEST_SAMPLE = 400  # tokens
_TRIES_FOR_A_SAMPLE = 20


@dataclass(frozen=True)
class SelectionConfig:
    count: int = 10_000  # sentences to select
    sampled: int = 0  # further ones to draw from the in-domain LM
    min_words: int = 4
    order: int = 4  # of all three LMs, which are over the recipe's tokens
    background_chars: int = 1_000_000  # the most that each fold's LM is trained on
    at_random: bool = False  # ignore the domain, as a control

    def __post_init__(self) -> None:
        require(
            min(self.count, self.sampled) >= 0 and 0 < self.count + self.sampled <= 10**7, "ask for 1 to 10 million."
        )
        require(self.min_words > 0 < self.background_chars, "min_words and background_chars must be above zero.")
        require(1 <= self.order <= MAX_ORDER, f"order must be from 1 to {MAX_ORDER}.")


def token_lm(sentences: Iterable[list[str]], tokenizer: Tokenizer, order: int) -> NgramLm:
    corpus = Corpus(tokenizer)
    for words in sentences:
        corpus.add(words)
    return train_ngrams(*corpus.tokens(), order) if corpus.sentences else NgramLm.uniform(corpus.tokens()[1])


def select_sentences(
    pool: Callable[[], Iterator[list[str]]], in_domain: NgramLm, tokenizer: Tokenizer, config: SelectionConfig
) -> list[str]:
    """The best first. `pool` is read twice, and each half is scored against an LM of the other."""
    samples = [Shortlist(config.background_chars) for _ in range(2)]
    for words in pool():
        rank, fold = divmod(derive_seed(sentence := " ".join(words)), 2)  # so copies of a sentence share a fold
        samples[fold].offer(sentence, rank, len(sentence))
    backgrounds = [token_lm((s.split() for _, s in one.best_first()), tokenizer, config.order) for one in samples]
    best = Shortlist(config.count)
    for words in pool():
        if len(words) >= config.min_words:
            sentence, tokens = " ".join(words), [tokenizer.tokens[token] for token in tokenizer.encode(words)]
            gain = in_domain.log_prob(tokens) - backgrounds[1 - derive_seed(sentence) % 2].log_prob(tokens)
            best.offer(sentence, derive_seed("control", sentence) if config.at_random else gain / len(words))
    return [sentence for _, sentence in best.best_first()]


def sample_sentences(lm: NgramLm, tokenizer: Tokenizer, config: SelectionConfig, seed: int) -> Iterator[list[str]]:
    """Up to `config.sampled`. There are fewer if the LM seldom makes one of `min_words`."""
    rng, ids = seeded_rng(seed, "sentences"), {token: number for number, token in enumerate(tokenizer.tokens)}
    for _ in range(config.sampled):
        for _ in range(_TRIES_FOR_A_SAMPLE):
            words = tokenizer.decode([ids[token] for token in lm.sample(rng, _LONGEST_SAMPLE) or []]).split()
            if len(words) >= config.min_words:
                yield words
                break
