"""The options of run.sh. To add one, add a field here: run.sh then takes it, lists it, and has it as a variable."""

import os
import re
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from asrtk.errors import require

Keeper = Literal["", "recipe", "tag"]
_RESERVED_TAGS = ("ali", "aligners", "encoders", "gmm")


@dataclass(frozen=True)
class About:
    metavar: str
    summary: str
    kept_for: Keeper = ""  # later runs of that recipe or tag keep the option
    read_until: int = 0  # for a path, the last stage that reads it


def _option(default: Any, metavar: str, summary: str, kept_for: Keeper = "", read_until: int = 0) -> Any:
    """An option whose default is a list may be repeated."""
    metadata = {"about": About(metavar, summary, kept_for, read_until)}
    return (
        field(default_factory=list, metadata=metadata) if default == [] else field(default=default, metadata=metadata)
    )


@dataclass(frozen=True)
class RunOptions:
    stage: int = _option(0, "N", "the first stage to run")
    stop_stage: int = _option(7, "N", "the last stage to run")
    quick: bool = _option(False, "true", "try the stages on a little data, in quick/")

    corpus: str = _option("", "PATH", "a copy of the corpus on disk, in place of the download", "recipe", 1)
    encoding: str = _option("", "NAME", "of text files that are not Unicode, such as cp1251", "recipe")
    tier: list[str] = _option([], "NAME", "the ELAN or Praat tier to import: a name, glob or type", "recipe")
    channel: int = _option(0, "N", "the channel to import, from 1", "recipe")
    text: str = _option("", "PATH", "more text for the LM and the TTS: a file, a dictionary or a folder", "recipe", 5)
    lexicon: str = _option("", "FILE", "pronunciations for the aligner, which otherwise uses letters", "recipe", 6)
    orthography: str = _option("", "FILE", "a table of spellings and their sounds, for the aligner", "recipe", 6)
    untranscribed: str = _option("", "PATH", "recordings to learn from, besides the corpus's own", "recipe", 5)
    untranscribed_minutes: int = _option(240, "N", "the most of that speech that is used")
    train_minutes: int = _option(0, "N", "keep a random N minutes of train; the rest becomes data/withheld")
    speeds: str = _option("", '"0.9 1 1.1"', "train on copies at these speeds")
    forget: list[str] = _option([], "NAME", "take back a kept option, such as text")

    tag: str = _option("rnnt", "NAME", "the experiment's directory under exp/")
    pretrained: str = _option("none", "NAME", "an encoder: a name on Hugging Face, a folder, or none", "tag")
    effort: Literal["", "least", "normal", "high"] = _option(
        "", "least|normal|high", "on w2v-BERT: train a head, two layers too, or more layers for longer", "tag"
    )
    init: str = _option("", "MODEL_DIR", "fine-tune another model, whose tokens may differ", "tag", 5)
    rounds: int = _option(2, "N", "the most rounds of self-training; 0 leaves untranscribed speech unused")
    teacher: str = _option("", "EXP_DIR", "a stronger model that labels that speech, in place of rounds", "tag", 5)
    train_config: str = _option("", "FILE", "in place of conf/train.yaml", read_until=5)
    set: list[str] = _option([], "KEY=VALUE", "override a training setting, or with @FILE several")
    learn_dev: bool = _option(False, "true|false", "once the choices are made on dev, train again with dev")
    tts: Literal["true", "false", "auto"] = _option(
        "false", "true|false|auto", "mix in synthetic speech; auto does on an encoder, with --text"
    )
    tts_engine: str = _option("", "NAME", "duration, units, espeak:LANGUAGE or command; it implies --tts true")
    seed: int = _option(0, "N", "of all that is random")

    lm: str = _option("data/lm", "PATH", "the LM to decode with, such as an ARPA file", "tag", 6)
    decode_config: str = _option("conf/decode.yaml", "FILE", "the search settings", read_until=6)
    test_sets: str = _option("dev test", '"A B"', "directories under data/ to decode and score")
    metric: Literal["wer", "cer"] = _option("wer", "wer|cer", "the rate by which choices are made")
    baselines: str = _option("rnnt", '"A B"', "the tags that exp/RESULTS.md compares experiments with")
    without_lm: bool = _option(False, "true", "decode once more, with no LM")
    by_chunk: bool = _option(False, "true", "measure a streaming model on dev at several chunk sizes")

    nj: int = _option(os.cpu_count() or 1, "N", "parallel jobs")
    ngpu: str = _option("auto", "N|auto", "train on N GPUs; 0 uses none, and auto one for a frozen encoder alone")
    processes: int = _option(1, "N", "without a GPU, train with this many")
    config: str = _option("", "FILE", "shell variables with the names of these options", read_until=7)
    show: bool = _option(False, "true", "print the variables that the stages would use, and stop")

    def __post_init__(self) -> None:
        for name in ABOUT:
            value = getattr(self, name)
            require(not isinstance(value, int) or value >= 0, f"{flag_of(name)} needs a whole number, not '{value}'.")
        require(min(self.nj, self.processes) > 0, "--nj and --processes must be above zero.")
        require(
            self.ngpu == "auto" or self.ngpu.isdecimal(), f"--ngpu needs a whole number, or auto, not '{self.ngpu}'."
        )
        require(self.stage <= self.stop_stage, f"there is no stage from {self.stage} to {self.stop_stage}.")
        is_plain = re.fullmatch(r"[^./-][^/]*", self.tag) and self.tag not in _RESERVED_TAGS
        require(bool(is_plain), f"--tag cannot be '{self.tag}'. Give a plain name that no stage uses.")
        is_engine = re.fullmatch(r"|duration|units|command|espeak:.+", self.tts_engine)
        require(
            bool(is_engine), f"--tts-engine needs duration, units, espeak:LANGUAGE or command, not '{self.tts_engine}'."
        )
        require(set(self.forget) <= set(KEPT), f"--forget needs one of: {' '.join(KEPT)}.")


ABOUT: dict[str, About] = {option.name: option.metadata["about"] for option in fields(RunOptions)}
KEPT = [name for name, about in ABOUT.items() if about.kept_for]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
