"""Stage 1: the recogniser's tokens."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.config import config_files, load_config
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.stamps import Step
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig, Tokenizer

log = logging.getLogger(__name__)

TOKENS_REMEDY = "Run stage 1 (run.sh --stage 1), which chooses the tokens."


def train_tokens(
    data_dirs: Sequence[Path], out_dir: Path, conf: Path | None, overrides: Sequence[str], remedy: str = TOKENS_REMEDY
) -> None:
    config = load_config(TextConfig, conf, overrides)
    sets = [DataDir.load(path, need_text=True) for path in data_dirs]
    config = replace(config, normalize=config.normalize.for_transcripts(t for one in sets for t in one.text.values()))

    def build(scratch: Path) -> None:
        normalizer = Normalizer(config.normalize)
        tokenizer = Tokenizer.train(
            config, [normalizer.words(data.text[key]) for data in sets for key in data.utterances]
        )
        tokenizer.save(scratch)
        write_lines(scratch / "removed_characters.txt", _describe(normalizer.removed))
        log.info(
            "%d tokens in %s. The normaliser removed %d characters.",
            len(tokenizer),
            out_dir,
            normalizer.removed.total(),
        )

    Step("train-tokens", out_dir, remedy, config, [data.path / "text" for data in sets], config_files(conf)).run(build)


def _describe(removed: Counter[str]) -> list[str]:
    return [f"{count} {text!r} {unicodedata.name(text[0], '')}" for text, count in removed.most_common()]
