"""Stage 3: a data directory of the TTS's speech, without what its filters drop."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asrtk.alignment.spans import alignment_files, ctm_text
from asrtk.config import config_files, load_config, save_config
from asrtk.errors import require
from asrtk.features.config import FORMAT_VERSION
from asrtk.files import other_encoding
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import FEATURE_SETTINGS, DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import read_rows, read_table
from asrtk.lm.held_out import HELD_OUT_RULE
from asrtk.models.directory import find_model_dir, model_files, network_files
from asrtk.objectives.base import Picture
from asrtk.runs.directory import USED_CONFIG
from asrtk.scoring.errors import count_errors, units_of
from asrtk.seeds import seeded_rng
from asrtk.stamps import Step, require_files, require_fresh
from asrtk.steps.tts import TTS_REMEDY
from asrtk.text.normalize import WORD_START, symbols
from asrtk.training.plots import plot_picture
from asrtk.tts.filters import FilterConfig, attention_faults
from asrtk.tts.programs import ProgramConfig
from asrtk.tts.script import Script, ScriptConfig, Texts, write_script
from asrtk.tts.synthesiser import Line, Sampling, Speech, Synthesiser, alignment_of, find_tts_dir

log = logging.getLogger(__name__)

_DURATIONS = "utt2durations"
_BATCH = 24  # sentences


@dataclass(frozen=True)
class SynthesisConfig(ScriptConfig):
    speaker: str = ""  # who says everything; without one, each sentence draws its own
    sampling: Sampling = field(default_factory=Sampling)  # for the duration TTS
    filters: FilterConfig = field(default_factory=FilterConfig)
    program: ProgramConfig = field(default_factory=ProgramConfig)  # for other engines


def synthesize_data(
    model_dir: Path,
    texts: Texts,
    data_dir: Path,
    ali_dir: Path,
    conf: Path | None,
    overrides: Sequence[str],
    seed: int,
    judge_dir: Path | None = None,
) -> None:
    """The durations give the alignment. The recogniser in `judge_dir` filters speech that has no attention."""
    config = load_config(SynthesisConfig, conf, overrides)
    model_dir = find_tts_dir(model_dir)
    require_files(texts.files(), "Check the path.")
    require_fresh([model_dir.parent / USED_CONFIG])
    synthesiser = Synthesiser.load(model_dir)

    def speak(scratch: Path) -> None:
        script = write_script(texts, config, synthesiser.normalizer, synthesiser.why_unspeakable, seed)
        for name, key in script.copy_of.items():
            if not synthesiser.can_copy(key, synthesiser.normalizer.words(script.sentences[name])):
                script.skipped[key] = "It has a letter that no other utterance has, so it cannot be joined from them."
                del script.sentences[name]
        report_skipped(script.skipped, script.considered, scratch, data_dir / "skipped")
        require(bool(script.sentences), "There is nothing to say: copies is 0, and there is no --text.")
        judge = Recogniser.load(judge_dir, lm=False, settings=["method=greedy"]) if judge_dir else None
        require(
            not judge or judge.features == synthesiser.features, f"{judge_dir} reads other features than the TTS's."
        )
        tables: dict[str, dict[str, str]] = {name: {} for name in ("text", "utt2spk", "utt2num_frames", _DURATIONS)}
        dropped: dict[str, dict[str, str]] = {}
        with ArchiveWriter(scratch, data_dir, "feats", compress=bool(synthesiser.features.encoder)) as writer:
            for name, line, speech, faults in _spoken(synthesiser, script, config, seed, judge):
                key = f"tts-{line.speaker}-{name}"
                _plot_first(scratch / ("dropped.png" if faults else "kept.png"), key, line, speech, faults)
                if faults:
                    dropped[key] = faults
                    continue
                writer.write(key, speech.feats)
                speaker = config.speaker or f"tts-{line.speaker}"
                durations = " ".join(map(str, speech.durations))
                row = (script.sentences[name], speaker, str(len(speech.feats)), durations)
                for table, value in zip(tables.values(), row, strict=True):
                    table[key] = value
        _report_dropped(dropped, len(script.sentences), scratch, data_dir / "dropped")
        DataDir(scratch, {**tables, "feats.scp": writer.entries}).write(scratch)
        save_config(synthesiser.features, scratch / FEATURE_SETTINGS, FORMAT_VERSION)
        minutes = synthesiser.features.seconds(sum(map(int, tables["utt2num_frames"].values()))) / 60
        log.info("%s: %d utterances, %.1f minutes.", data_dir, len(writer.entries), minutes)

    def align(scratch: Path) -> None:
        sentences = read_table(data_dir / "text")
        words_path, units_path = alignment_files(scratch)
        with open(words_path, "w", encoding="utf-8") as words, open(units_path, "w", encoding="utf-8") as units:
            for _, key, row in read_rows(data_dir / _DURATIONS):
                said = synthesiser.normalizer.words(sentences[key])
                durations = list(map(int, row.split()))
                alignment = alignment_of(said, durations, synthesiser.features.frame_ms)
                words.write(ctm_text(key, alignment.words))
                units.write(ctm_text(key, alignment.units))

    inputs = [*texts.files(), model_dir.parent / USED_CONFIG, *model_files(model_dir)]
    inputs += network_files(find_model_dir(judge_dir)) if judge_dir else []
    settings = [config, seed, other_encoding(), HELD_OUT_RULE]
    Step("synthesize", data_dir, TTS_REMEDY, settings, inputs, config_files(conf)).run(speak)
    Step("synthetic-alignment", ali_dir, TTS_REMEDY, None, [data_dir / "text", data_dir / _DURATIONS]).run(align)


def _spoken(
    tts: Synthesiser, script: Script, config: SynthesisConfig, seed: int, judge: Recogniser | None
) -> Iterator[tuple[str, Line, Speech, dict[str, str]]]:
    """Each sentence's name, line and speech, and the filters that it fails."""
    sentences = script.sentences
    copy_of = defaultdict(str, script.copy_of)
    names = sorted(sentences, key=lambda name: len(sentences[name]))
    for group in (names[start : start + _BATCH] for start in range(0, len(names), _BATCH)):
        rngs = {name: seeded_rng(seed, "speak", name) for name in group}
        lines = [
            Line(tts.normalizer.words(sentences[name]), config.speaker or tts.any_speaker(rng), rng, 0, copy_of[name])
            for name, rng in rngs.items()
        ]
        made = tts.speak_all(lines, config.sampling)
        faults = [
            attention_faults(speech, line.words, config.filters) for line, speech in zip(lines, made, strict=True)
        ]
        if judge and made[0].attention is None:
            for line, found, (hypothesis, *_) in zip(
                lines, faults, judge.recognise([one.feats for one in made]), strict=True
            ):
                cer = count_errors(units_of(" ".join(line.words), "cer"), units_of(hypothesis.text, "cer")).rate
                found |= {"CER": f"Its CER is {cer:.0f}."} if cer > config.filters.cer else {}
        yield from zip(group, lines, made, faults, strict=True)


def _report_dropped(dropped: Mapping[str, Mapping[str, str]], total: int, scratch: Path, listing: Path) -> None:
    if counts := Counter(name for faults in dropped.values() for name in faults):
        log.info(
            "Of %d sentences, these failed each filter: %s.", total, ", ".join(f"{k} {n}" for k, n in counts.items())
        )
    reasons = {key: " ".join(faults.values()) for key, faults in dropped.items()}
    report_skipped(reasons, total, scratch, listing, "Train the TTS for longer, or on more speech.")


def _plot_first(path: Path, key: str, line: Line, speech: Speech, faults: Mapping[str, str]) -> None:
    if speech.attention is not None and not path.exists():
        labels = [label for word in line.words for label in (WORD_START, *symbols(word))] + [WORD_START]
        plot_picture(Picture(" ".join([key, *faults.values()]), speech.attention, speech.step_ms, labels), path)
