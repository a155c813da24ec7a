"""Stage 3 with another engine: a data directory of its audio, which is then aligned like any other."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from asrtk.audio.read import write_flac
from asrtk.config import config_files, load_config
from asrtk.corpus.ids import plain
from asrtk.errors import AudioError, UserError
from asrtk.files import other_encoding
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.lm.held_out import HELD_OUT_RULE
from asrtk.progress import advance, showing
from asrtk.seeds import seeded_rng
from asrtk.stamps import Step, require_files
from asrtk.steps.synthesis import SynthesisConfig
from asrtk.steps.tokens import TOKENS_REMEDY
from asrtk.steps.tts import TTS_REMEDY
from asrtk.text.normalize import TAG
from asrtk.text.tokens import UNKNOWN, Tokenizer
from asrtk.tts.programs import Program
from asrtk.tts.script import Texts, write_script

log = logging.getLogger(__name__)

_TRIAL_SENTENCES = 5


def synthesize_audio(
    engine: str,
    lang_dir: Path,
    texts: Texts,
    data_dir: Path,
    conf: Path | None,
    overrides: Sequence[str],
    seed: int,
    jobs: int,
) -> None:
    """Each transcript is said once as it stands, so that training can pair it with its real recording."""
    config = load_config(SynthesisConfig, conf, overrides)
    program = Program.named(engine, config.program)
    require_files(Tokenizer.files(lang_dir)[:2], TOKENS_REMEDY)
    require_files(texts.files(), "Check the path.")

    def build(scratch: Path) -> None:
        tokenizer = Tokenizer.load(lang_dir)

        def why_unspeakable(words: Sequence[str]) -> str | None:
            if not words or any(map(TAG.fullmatch, words)):
                return "It has a tag, or no words."
            return "It has characters that the recogniser lacks." if UNKNOWN in tokenizer.encode(words) else None

        script = write_script(texts, config, tokenizer.normalizer, why_unspeakable, seed, plain_copies=1)
        report_skipped(script.skipped, script.considered, scratch, data_dir / "skipped")
        (scratch / "audio").mkdir()
        tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
        failures: dict[str, str] = {}

        def speak(number: int, name: str) -> None:
            try:
                sentence = tokenizer.normalizer(script.sentences[name])
                variant, samples, rate = program.speak(sentence, seeded_rng(seed, "speak", name))
            except AudioError as error:
                failures[name] = error.cause
                return
            write_flac(scratch / (path := f"audio/{number}.flac"), samples, rate)
            for table, value in zip(tables.values(), (path, sentence, speaker := f"tts-{plain(variant)}"), strict=True):
                table[f"{speaker}-{name}"] = value

        names = list(script.sentences)
        for number, name in enumerate(names[:_TRIAL_SENTENCES]):
            speak(number, name)
        if not tables["text"]:
            raise UserError(f"The engine said nothing. {''.join([*failures.values()][:1])}", "Check it and its voice.")
        with ThreadPoolExecutor(jobs) as pool, showing("synthesize", len(names), "sentences", _TRIAL_SENTENCES):
            for _ in pool.map(speak, range(_TRIAL_SENTENCES, len(names)), names[_TRIAL_SENTENCES:]):
                advance()
        report_skipped(failures, len(names), scratch, data_dir / "engine.skipped")
        DataDir(scratch, tables).write(scratch)
        log.info("%s: %d utterances.", data_dir, len(tables["text"]))

    inputs = [*texts.files(), *Tokenizer.files(lang_dir)]
    settings = [engine, config, seed, other_encoding(), HELD_OUT_RULE]
    Step("synthesize", data_dir, TTS_REMEDY, settings, inputs, config_files(conf)).run(build)
