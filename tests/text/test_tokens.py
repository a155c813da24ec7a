import re

import numpy as np
import pytest
import toy

from asrtk.errors import UserError
from asrtk.text.normalize import symbols
from asrtk.text.tokens import BLANK, UNKNOWN, TextConfig, Tokenizer

SENTENCES = [toy.sentence(np.random.default_rng(n)) for n in range(60)] + [["[noise]", "ﬁ²", "[noise]"], []]


@pytest.mark.parametrize("units", ["char", "word", "bpe", "unigram"])
def test_tokens_spell_their_words_after_saving(tmp_path, units):
    Tokenizer.train(TextConfig(units, vocab_size=25), SENTENCES).save(tmp_path)
    tokenizer = Tokenizer.load(tmp_path)
    assert tokenizer.tokens[BLANK] == "<blk>"
    for words in SENTENCES:
        assert tokenizer.decode(tokenizer.encode(words)) == " ".join(words)
        for token, word, start, end in tokenizer.split(words):
            assert tokenizer.tokens[token].removeprefix("▁") == "".join(symbols(words[word])[start:end])
    assert UNKNOWN in tokenizer.encode(["xyz"])
    assert BLANK not in tokenizer.encode(["<blk>"])


@pytest.mark.parametrize("size", [4, 5000])
def test_a_wrong_vocabulary_size_names_one_that_works(size):
    with pytest.raises(UserError) as refusal:
        Tokenizer.train(TextConfig("unigram", size), SENTENCES)
    advised = int(re.search(r"\d+", refusal.value.remedy)[0])
    assert len(Tokenizer.train(TextConfig("unigram", advised), SENTENCES)) == advised
