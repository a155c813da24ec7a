"""Text for the TTS to speak, chosen from a pool."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import other_encoding, write_lines
from asrtk.kaldi.tables import read_rows
from asrtk.lm.corpus import read_sentences, sentence_words
from asrtk.lm.held_out import HELD_OUT_RULE, HeldOut
from asrtk.lm.selection import SelectionConfig, sample_sentences, select_sentences, token_lm
from asrtk.stamps import Step, require_files
from asrtk.steps.tokens import TOKENS_REMEDY
from asrtk.text.tokens import UNKNOWN, Tokenizer

log = logging.getLogger(__name__)


def select_text(
    lang_dir: Path,
    out: Path,
    transcripts: Sequence[Path],
    in_domain: Sequence[Path],
    pools: Sequence[Path],
    held_out: Sequence[Path],
    config: SelectionConfig,
    seed: int,
) -> None:
    """Write normalised sentences, the best first, and then any sampled ones."""
    require_files(Tokenizer.files(lang_dir)[:2], TOKENS_REMEDY)
    require_files(inputs := [*transcripts, *in_domain, *pools, *held_out], "Check the path.")
    if not (transcripts or in_domain) or not (pools or config.sampled):
        raise UserError("It needs the domain's text, and a pool.", "Pass --transcripts or --in-domain, and --text.")
    for path in inputs:
        if not path.is_file() or path.resolve() == out.resolve():
            raise UserError(f"{path} is no plain file, or is the output too.", "Give files that can be read twice.")
    tokenizer, left_out = Tokenizer.load(lang_dir), Counter[str]()
    normalizer = tokenizer.normalizer
    unwanted = HeldOut(held_out, normalizer)

    def pool() -> Iterator[list[str]]:
        left_out.clear()
        for _, words, is_held_out in (line for path in pools for line in unwanted.read(path, math.inf)):
            if is_held_out:
                left_out["held-out sentences"] += 1
            elif UNKNOWN in tokenizer.encode(words):
                left_out["letters that the tokens lack"] += 1
            else:
                yield words

    def build(scratch: Path) -> None:
        known = [sentence_words(row.value, normalizer) for path in transcripts for row in read_rows(path)]
        known += [words for path in in_domain for _, words in read_sentences(path, normalizer)]
        if not any(known):
            raise UserError("The domain's text has no words.", "Check --transcripts and --in-domain.")
        lm = token_lm(known, tokenizer, config.order)
        chosen = select_sentences(pool, lm, tokenizer, config) if config.count else []
        made = [" ".join(words) for words in sample_sentences(lm, tokenizer, config, seed) if not unwanted.is_in(words)]
        for reason, count in left_out.items():
            log.warning("Left out %d lines with %s.", count, reason)
        if not chosen + made:
            raise UserError(f"No usable sentence has {config.min_words} words.", "Lower min_words, or check the text.")
        write_lines(scratch / out.name, chosen + made)
        log.info("%s: %d sentences selected, and %d sampled.", out, len(chosen), len(made))

    settings = [config, seed, len(transcripts), len(in_domain), len(pools), other_encoding(), HELD_OUT_RULE]
    files = [*Tokenizer.files(lang_dir), *inputs]
    Step(f"select-{out.name}", out.parent, "Run asrtk select-text again.", settings, files).run(build)
