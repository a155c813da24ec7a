"""What a training run reads, and its stream of batches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.data.dump import DUMP_REMEDY, Dump
from asrtk.data.fresh import FreshSpeech, UnspokenText
from asrtk.data.stream import Mixing, Pairing, Source, TrainingStream
from asrtk.data.twins import StoredTwins, Twins
from asrtk.errors import UserError
from asrtk.features.cmvn import Cmvn
from asrtk.files import file_digest
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.skipped import report_skipped
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.models.directory import TtsConfig, network_files
from asrtk.objectives.base import Objective
from asrtk.objectives.pretrain import PretrainConfig
from asrtk.stamps import require_files
from asrtk.text.tokens import UNKNOWN
from asrtk.training.config import TrainConfig
from asrtk.tts.script import ScriptConfig, Texts, write_script
from asrtk.tts.synthesiser import Synthesiser, find_voice

_MOST_HELD_OUT = 100
_NORMALISED_ON = 300  # utterances
_TRANSCRIBED = ("train", "labelled", "learnt_dev")
_ALL_THE_TEXT = ScriptConfig(copies=0, text_ratio=1000)


@dataclass(frozen=True)
class Labelled:
    """Real speech that a model transcribed."""

    dump: Path
    ratio: float = 1.0  # its utterances for each one of the training set

    def __post_init__(self) -> None:
        if not 0 < self.ratio <= 100:
            raise UserError(f"The ratio of labelled speech is {self.ratio:g}.", "Give one above 0, and 100 at most.")


@dataclass(frozen=True)
class DataPaths:
    """Dumps, but for the voice and the texts."""

    train: Path
    dev: Path | None = None  # without one, some training utterances are held out
    synthetic: Sequence[Path] = ()  # each is mixed in at data.synthetic_ratio
    untranscribed: Path | None = None
    voice: Path | None = None  # the TTS that speaks twins and texts. Without one, twins come from a synthetic dump.
    texts: Sequence[Path] = ()
    held_out: Sequence[Path] = ()  # Kaldi text files whose sentences are left out of those
    labelled: Labelled | None = None
    with_dev: bool = False  # learn from dev too


class TrainingData:
    def __init__(self, paths: DataPaths, config: TrainConfig) -> None:
        self._config, data = config, config.data
        named = {"train": paths.train, "dev": paths.dev, "untranscribed": paths.untranscribed}
        if data.synthetic_ratio or data.paired_share or isinstance(config.model, TtsConfig):  # it keeps their speakers
            named |= {f"synthetic{number or ''}": path for number, path in enumerate(paths.synthetic)}
        self.labelled_ratio = paths.labelled.ratio if paths.labelled else 0.0
        if paths.labelled:
            named["labelled"] = paths.labelled.dump
        if paths.with_dev and paths.dev:
            named["learnt_dev"] = paths.dev
        self.dumps = {name: Dump(path) for name, path in named.items() if path}
        self.augment = config.augment
        if not self.dumps["train"].front_end.config.features.level:  # these two are set against the level
            self.augment = replace(config.augment, telephone_chance=0.0, hiss_chance=0.0)
        self._voice = find_voice(paths.voice) if paths.voice and (data.paired_share or data.text_ratio) else None
        self._texts = Texts(paths.train / "text", paths.texts, paths.held_out) if data.text_ratio else None
        self.keys: dict[str, list[str]] = {}
        self._check()

    def files(self) -> list[Path]:
        files = [file for dump in self.dumps.values() for file in dump.files()]
        return (
            files + (network_files(self._voice) if self._voice else []) + (self._texts.files() if self._texts else [])
        )

    @property
    def hours(self) -> float:
        """Of real speech with text."""
        dumps = (dump for name, dump in self.dumps.items() if name in _TRANSCRIBED)
        return sum(sum(dump.seconds.values()) for dump in dumps) / 3600

    def normalise_frames(self) -> None:
        """A dump only points to a frozen encoder's frames, so they are normalised as they are read."""
        real = self.dumps["train"]
        keys = evenly_spaced(sorted(real.seconds), _NORMALISED_ON)
        cmvn = Cmvn.estimate(map(real.encoder_frames, keys), real.front_end.config.features.dim)
        for dump in self.dumps.values():
            dump.front_end.cmvn = cmvn

    def speakers(self) -> list[str]:
        return sorted({one for name, dump in self.dumps.items() if name != "dev" for one in dump.speakers.values()})

    def real_utterances(self) -> dict[Path, list[str]]:
        """Those that the model learns from, by dump."""
        names = [name for name in self.dumps if name != "dev" and not name.startswith("synthetic")]
        return {self.dumps[name].path: self.keys[name] for name in names}

    def require_same_front_end(self) -> None:
        for dump in self.dumps.values():
            for ours, theirs in zip(dump.shared_files(), self.dumps["train"].shared_files(), strict=True):
                if ours.exists() and theirs.exists() and file_digest(ours) != file_digest(theirs):
                    raise UserError(f"{ours} differs from {theirs}, and one model cannot use both.", DUMP_REMEDY)

    def choose_utterances(self, objective: Objective, scratch: Path, out_dir: Path) -> None:
        """Fill in `keys`, and list what is left out."""
        for name, dump in self.dumps.items():
            skips_suspects = self._config.data.skip_suspects and name in _TRANSCRIBED
            reasons = self._why_unusable(dump, objective, skips_suspects)
            if name == "learnt_dev":
                reasons |= {
                    key: "It has a letter that train lacks." for key in dump.seconds if UNKNOWN in dump.labels(key)[0]
                }
            report_skipped(reasons, len(dump.seconds), scratch, out_dir / f"skipped_{name}")
            self.keys[name] = [key for key in dump.seconds if key not in reasons]
        if "dev" not in self.dumps:
            keys = self.keys["train"]
            self.keys["dev"] = evenly_spaced(keys, min(_MOST_HELD_OUT, max(1, len(keys) // 30)))
            self.keys["train"] = sorted(set(keys) - set(self.keys["dev"])) or keys

    def stream(self, seed: int, with_copies: bool, scratch: Path, out_dir: Path) -> TrainingStream:
        config, real, count = self._config.data, self.dumps["train"], len(self.keys["train"])
        sources = [Source(real, self.keys["train"], count)]
        for name, keys in self.keys.items():
            if name == "untranscribed":
                sources.append(Source(self.dumps[name], keys, round(config.untranscribed_ratio * count) or len(keys)))
            elif name == "learnt_dev":
                sources.append(Source(self.dumps[name], keys, len(keys)))
            elif name == "labelled":
                sources.append(Source(self.dumps[name], keys, round(self.labelled_ratio * count)))
            elif name.startswith("synthetic"):
                sources.append(Source(self.dumps[name], keys, round(config.synthetic_ratio * count), is_synthetic=True))
        speech = FreshSpeech(Synthesiser.load(self._voice), config.twins, real) if self._voice else None
        pairing = mixing = None
        if config.paired_share:
            pairing = self._pairing(speech or StoredTwins(self.dumps["synthetic"], self.keys["synthetic"]))
        if speech and self._texts:
            text = _unspoken(self._texts, speech, real.seconds, seed, scratch, out_dir)
            mixing = Mixing(text, config.text_ratio, config.text_after_epochs)
        return TrainingStream(sources, config.batch_seconds, self.augment, seed, pairing, mixing, with_copies)

    def _check(self) -> None:
        config = self._config
        if config.data.paired_share and not self._voice and "synthetic" not in self.dumps:
            raise UserError("data.paired_share needs synthetic speech.", "Pass --tts true, or set it to 0.")
        if getattr(config.objective, "consistency", ConsistencyConfig()).weight and not config.data.paired_share:
            raise UserError("The consistency term needs pairs.", "Set data.paired_share, or its weight to 0.")
        if self._texts:
            if not (self._voice and self._texts.unpaired):
                raise UserError("data.text_ratio needs text and our own TTS.", "Pass --text and --tts true.")
            require_files(self._texts.files(), "Check the path.")
        for dump in self.dumps.values():
            if not dump.has_text and not isinstance(config.objective, PretrainConfig):
                raise UserError(f"{dump.path} has no transcripts.", "Pretrain on it, or run asrtk pseudo-label first.")

    def _pairing(self, twins: Twins) -> Pairing:
        real = self.dumps["train"]
        if not (keys := frozenset(key for key in self.keys["train"] if twins.can_say(real.labels(key)[0]))):
            raise UserError(
                "No real utterance has a synthetic twin.", "Pass --voice, or synthesise without shuffle_words."
            )
        return Pairing(twins, keys, self._config.data.paired_share)

    def _why_unusable(self, dump: Dump, objective: Objective, skips_suspects: bool) -> dict[str, str]:
        suspects, most = dump.suspects if skips_suspects else {}, self._config.data.max_seconds
        reasons = {key: f"The transcript is probably wrong. {why}" for key, why in suspects.items()}
        for key, seconds in dump.seconds.items():
            if seconds > most:
                reasons[key] = f"It lasts {seconds:g} s, and data.max_seconds is {most:g}."
            elif reason := objective.why_unusable(seconds, len(dump.labels(key)[0]), dump.is_aligned(key)):
                reasons[key] = reason
        return {key: reason for key, reason in reasons.items() if key in dump.seconds}


def _unspoken(
    texts: Texts, speech: FreshSpeech, seconds: Mapping[str, float], seed: int, scratch: Path, out_dir: Path
) -> UnspokenText:
    voice = speech.synthesiser
    script = write_script(texts, _ALL_THE_TEXT, voice.normalizer, voice.why_unspeakable, seed)
    report_skipped(script.skipped, script.considered, scratch, out_dir / "skipped_text")
    if not script.sentences:
        raise UserError(f"The TTS can say no line of {texts.unpaired[0]}.", "Give text in the training set's letters.")
    return UnspokenText(speech, [*script.sentences.values()], sum(seconds.values()) / len(seconds))


def describe_stream(stream: TrainingStream) -> list[str]:
    """Lines for the log."""
    real, synthetic = (sum(s.per_epoch for s in stream.sources if s.is_synthetic == kind) for kind in (False, True))
    lines = [f"An epoch has {real} real and {synthetic} synthetic utterances."]
    if pairing := stream.pairing:
        lines.append(f"{len(pairing.keys)} real utterances can have a twin, and {pairing.share:.0%} of those get one.")
    if mixing := stream.mixing:
        sentences = len(mixing.text.sentences)
        lines.append(f"From epoch {mixing.after_epochs + 1}, each batch has fresh speech of {sentences} sentences.")
    return lines
