"""Stage 1: the n-gram LMs over tokens and over words."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from asrtk.config import config_files, load_config
from asrtk.errors import UserError, require
from asrtk.files import other_encoding, write_lines
from asrtk.kaldi.tables import read_rows
from asrtk.lm.arpa import MAX_ORDER, write_arpa
from asrtk.lm.corpus import Corpus, sentence_words
from asrtk.lm.held_out import HELD_OUT_RULE, HeldOut
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.models import LanguageModels
from asrtk.stamps import Step, require_files
from asrtk.steps.tokens import TOKENS_REMEDY
from asrtk.text.normalize import BRACKETED
from asrtk.text.tokens import Tokenizer

log = logging.getLogger(__name__)

LM_REMEDY = "Run stage 1 (run.sh --stage 1), which trains the language model, or asrtk train-lm for your own."


@dataclass(frozen=True)
class LmConfig:
    token_order: int = 7
    word_order: int = 3  # 0 for no word LM, and 1 for a word list with frequencies
    arpa: bool = True  # also write ARPA files, which asrtk itself does not need

    def __post_init__(self) -> None:
        require(
            1 <= self.token_order <= MAX_ORDER and 0 <= self.word_order <= MAX_ORDER,
            f"token_order must be from 1 to {MAX_ORDER}, and word_order from 0.",
        )


def train_lm(
    lang_dir: Path,
    out_dir: Path,
    transcripts: Sequence[Path],
    texts: Sequence[Path],
    held_out: Sequence[Path],
    conf: Path | None = None,
    overrides: Sequence[str] = (),
) -> None:
    """Train on Kaldi text files and on plain text. Lines of the latter that hold a held-out sentence are left out."""
    config = load_config(LmConfig, conf, overrides)
    require_files(Tokenizer.files(lang_dir)[:2], TOKENS_REMEDY)
    require_files([*transcripts, *texts, *held_out], "Check the path.")

    def build(scratch: Path) -> None:
        tokenizer = Tokenizer.load(lang_dir)
        corpus = Corpus(tokenizer)
        normalizer = tokenizer.normalizer
        for row in (row for path in transcripts for row in read_rows(path)):
            may_have_comment = normalizer.bracketed(row.value)
            corpus.add(sentence_words(BRACKETED.sub(" ", row.value) if may_have_comment else row.value, normalizer))
        unwanted = HeldOut(held_out if texts else (), normalizer)
        skipped = []
        for path in texts:
            for number, words, is_held_out in unwanted.read(path):
                if is_held_out:
                    skipped.append(f"{path}, line {number}: it holds a held-out sentence.")
                elif strange := next((word for word in words if not corpus.can_spell(word)), None):
                    skipped.append(f"{path}, line {number}: the model cannot spell {strange[:50]!r}.")
                else:
                    corpus.add(words)
        if not corpus.word_count:
            raise UserError(f"There are no words to train on. {''.join(skipped[:1])}", "Check --text.")
        if skipped:
            write_lines(scratch / "skipped", skipped)
            log.warning("Skipped %d lines, listed in %s. %s", len(skipped), out_dir / "skipped", skipped[0])
        parts = zip((corpus.tokens, corpus.words), (config.token_order, config.word_order), strict=True)
        for (items, order), path in zip(parts, LanguageModels.files(scratch), strict=True):
            if order:
                lm = train_ngrams(*items(), order)
                lm.save(path)
                if config.arpa:
                    write_arpa(lm, path.with_suffix(".arpa"))
        log.info("%s: trained on %d sentences, %d words.", out_dir, corpus.sentences, corpus.word_count)

    inputs = [*Tokenizer.files(lang_dir), *transcripts, *texts, *(held_out if texts else ())]
    Step(
        "train-lm",
        out_dir,
        LM_REMEDY,
        [config, len(transcripts), len(texts), other_encoding(), HELD_OUT_RULE],
        inputs,
        config_files(conf),
    ).run(build)
