"""Stage 3: training the TTS, and making a data directory of its speech."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asrtk.config import config_files, load_config, save_config
from asrtk.errors import require
from asrtk.features.config import FORMAT_VERSION
from asrtk.features.splice import NO_SPLICING
from asrtk.files import other_encoding
from asrtk.gmm.spans import ALIGN_REMEDY, FRAMES_PER_SECOND, alignment_files, ctm_text
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import FEATURE_SETTINGS, DataDir
from asrtk.kaldi.tables import read_rows, read_table
from asrtk.models.directory import model_files
from asrtk.seeds import seeded_rng
from asrtk.stamps import Step, require_files, require_fresh
from asrtk.steps.dump import dump
from asrtk.steps.experiment import USED_CONFIG
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.skipped import report_skipped
from asrtk.steps.tokens import train_tokens
from asrtk.steps.train import train
from asrtk.steps.training_data import DataPaths
from asrtk.training.config import TrainConfig
from asrtk.tts.programs import ProgramConfig
from asrtk.tts.script import ScriptConfig, Texts, write_script
from asrtk.tts.synthesiser import Sampling, Synthesiser, alignment_of, find_voice

log = logging.getLogger(__name__)

TTS_REMEDY = "Run stage 3 (run.sh --stage 3), which trains the TTS and makes its speech, or pass --tts false."
_DURATIONS = "utt2durations"


@dataclass(frozen=True)
class SynthesisConfig(ScriptConfig):
    sampling: Sampling = field(default_factory=Sampling)  # for the duration TTS
    program: ProgramConfig = field(default_factory=ProgramConfig)  # for other engines


def train_tts(
    data_dir: Path,
    ali_dir: Path,
    out_dir: Path,
    conf: Path,
    overrides: Sequence[str],
    text_conf: Path | None,
    seed: int,
    device: str,
) -> None:
    """Whatever the recogniser uses, the TTS has characters and 10 ms frames.

    Its checkpoints are ranked on a held-out part of the training set, as it has no voice for a dev set's speakers.
    """
    config = load_config(TrainConfig, conf, overrides)
    require_files(alignment_files(ali_dir), ALIGN_REMEDY)
    lang, dump_dir = out_dir / "lang", out_dir / "dump"
    train_tokens(data_dir, lang, text_conf, ["units=char"], TTS_REMEDY)
    dump(data_dir, ali_dir, dump_dir, lang, data_dir / CMVN_FILE, NO_SPLICING, remedy=TTS_REMEDY)
    train(config, DataPaths(dump_dir), out_dir, seed, device, config_files(conf), TTS_REMEDY)


def synthesize_data(
    model_dir: Path, texts: Texts, data_dir: Path, ali_dir: Path, conf: Path | None, overrides: Sequence[str], seed: int
) -> None:
    """Speak each sentence in a sampled voice. The durations give its alignment."""
    config = load_config(SynthesisConfig, conf, overrides)
    model_dir = find_voice(model_dir)
    require_files(texts.files(), "Check the path.")
    require_fresh([model_dir.parent / USED_CONFIG])
    synthesiser = Synthesiser.load(model_dir)

    def speak(scratch: Path) -> None:
        script = write_script(texts, config, synthesiser.normalizer, synthesiser.why_unspeakable, seed)
        report_skipped(script.skipped, script.considered, scratch, data_dir / "skipped")
        require(bool(script.sentences), "There is nothing to say: copies is 0, and there is no --text.")
        tables: dict[str, dict[str, str]] = {name: {} for name in ("text", "utt2spk", "utt2num_frames", _DURATIONS)}
        with ArchiveWriter(scratch, data_dir, "feats") as writer:
            for name, sentence in script.sentences.items():
                words, rng = synthesiser.normalizer.words(sentence), seeded_rng(seed, "speak", name)
                voice = synthesiser.any_speaker(rng)
                feats, durations = synthesiser.speak(words, voice, config.sampling, rng)
                writer.write(key := f"tts-{voice}-{name}", feats)
                row = (sentence, f"tts-{voice}", str(len(feats)), " ".join(map(str, durations)))
                for table, value in zip(tables.values(), row, strict=True):
                    table[key] = value
        DataDir(scratch, {**tables, "feats.scp": writer.entries}).write(scratch)
        save_config(synthesiser.features, scratch / FEATURE_SETTINGS, FORMAT_VERSION)
        minutes = sum(map(int, tables["utt2num_frames"].values())) / FRAMES_PER_SECOND / 60
        log.info("%s: %d utterances, %.1f minutes.", data_dir, len(writer.entries), minutes)

    def align(scratch: Path) -> None:
        sentences = read_table(data_dir / "text")
        words_path, units_path = alignment_files(scratch)
        with open(words_path, "w", encoding="utf-8") as words, open(units_path, "w", encoding="utf-8") as units:
            for _, key, row in read_rows(data_dir / _DURATIONS):
                alignment = alignment_of(synthesiser.normalizer.words(sentences[key]), list(map(int, row.split())))
                words.write(ctm_text(key, alignment.words))
                units.write(ctm_text(key, alignment.units))

    inputs = [*texts.files(), model_dir.parent / USED_CONFIG, *model_files(model_dir)]
    Step("synthesize", data_dir, TTS_REMEDY, [config, seed, other_encoding()], inputs, config_files(conf)).run(speak)
    Step("synthetic-alignment", ali_dir, TTS_REMEDY, None, [data_dir / "text", data_dir / _DURATIONS]).run(align)
