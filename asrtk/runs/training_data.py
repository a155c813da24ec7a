"""What a training run reads, and its stream of batches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.data.dump import DUMP_REMEDY, Dump, speaker_seconds
from asrtk.data.fresh import FreshSpeech, UnspokenText
from asrtk.data.stream import DataConfig, Mixing, Pairing, Source, SourceConfig, SourceKind, TrainingStream
from asrtk.data.twins import StoredTwins, Twins
from asrtk.errors import UserError, require
from asrtk.files import file_digest
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.skipped import report_skipped
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.models.directory import network_files
from asrtk.objectives.base import Objective
from asrtk.objectives.pretrain import PretrainConfig
from asrtk.stamps import require_files
from asrtk.text.tokens import UNKNOWN
from asrtk.training.config import TrainConfig
from asrtk.tts.script import ScriptConfig, Texts, write_script
from asrtk.tts.synthesiser import Synthesiser, find_tts_dir

_MOST_HELD_OUT = 100
_ALL_THE_TEXT = ScriptConfig(copies=0, text_ratio=1000)
_NEW_SENTENCES = ScriptConfig(copies=10, shuffle_words=True)


@dataclass(frozen=True)
class DataPaths:
    train: Path  # a dump
    dev: Path | None = None  # without one, some training utterances are held out
    sources: Sequence[SourceConfig] = ()  # before those of data.sources

    @property
    def learns_dev(self) -> bool:
        return any(Path(source.dump) == self.dev for source in self.sources)


@dataclass(frozen=True)
class _LiveTts:
    """The source that speaks as batches are built: twins of real utterances, and `share` utterances of text."""

    directory: Path
    texts: Texts
    share: float
    weight: float

    @classmethod
    def among(cls, sources: Sequence[SourceConfig], config: DataConfig, transcripts: Path) -> "_LiveTts | None":
        engines = [source for source in sources if source.tts]
        require(len(engines) <= 1, "Only one source can be a TTS.")
        if not engines:
            return None
        (source,) = engines
        share = config.text_ratio if source.share is None else source.share
        if not (share or config.paired_share):
            return None
        texts = Texts(transcripts, [*map(Path, source.text)], [*map(Path, source.exclude)])
        require_files(texts.files() if share else [], "Check the path.")
        return cls(find_tts_dir(Path(source.tts)), texts, share, source.weight)

    def files(self) -> list[Path]:
        return network_files(self.directory) + (self.texts.files() if self.share else [])


class TrainingData:
    def __init__(self, paths: DataPaths, config: TrainConfig) -> None:
        self._config = config
        sources = [*paths.sources, *config.data.sources]
        self._sources = {"train": SourceConfig(str(paths.train))}
        for source in (source for source in sources if source.dump):
            earlier = sum(name.startswith(source.kind) for name in self._sources)
            self._sources[f"{source.kind}{earlier or ''}"] = source
        self.dumps = {name: Dump(path) for name, path in (("train", paths.train), ("dev", paths.dev)) if path}
        self.dumps |= {name: Dump(Path(source.dump)) for name, source in self._sources.items() if name != "train"}
        self._tts = _LiveTts.among(sources, config.data, paths.train / "text")
        self.augment = config.augment
        if not self.dumps["train"].front_end.features.level:  # these two are set against the level
            self.augment = replace(config.augment, telephone_chance=0.0, hiss_chance=0.0)
        self.keys: dict[str, list[str]] = {}
        self._check()

    def _names(self, *kinds: SourceKind) -> list[str]:
        return [name for name, source in self._sources.items() if source.kind in kinds]

    def files(self) -> list[Path]:
        files = [file for dump in self.dumps.values() for file in dump.files()]
        return files + (self._tts.files() if self._tts else [])

    @property
    def hours(self) -> float:
        """Of real speech with text."""
        return sum(sum(self.dumps[name].seconds.values()) for name in self._names("real", "model-labelled")) / 3600

    def speakers(self) -> dict[str, float]:
        """In order, each with its seconds of speech."""
        return speaker_seconds((self.dumps[name], key) for name in self._sources for key in self.dumps[name].seconds)

    @property
    def has_tts(self) -> bool:
        return bool(self._tts or self._names("synthetic"))

    def real_dumps(self) -> list[Path]:
        return [self.dumps[name].path for name in self._names("real", "model-labelled", "untranscribed")]

    def real_utterances(self) -> dict[Path, list[str]]:
        """Those that the model learns from, by dump."""
        names = self._names("real", "model-labelled", "untranscribed")
        return {self.dumps[name].path: self.keys[name] for name in names}

    def require_same_front_end(self) -> None:
        for dump in self.dumps.values():
            for ours, theirs in zip(dump.shared_files(), self.dumps["train"].shared_files(), strict=True):
                if ours.exists() and theirs.exists() and file_digest(ours) != file_digest(theirs):
                    raise UserError(f"{ours} differs from {theirs}, and one model cannot use both.", DUMP_REMEDY)

    def choose_utterances(self, objective: Objective, scratch: Path, out_dir: Path) -> None:
        """Fill in `keys`, and list what is left out."""
        for name, dump in self.dumps.items():
            skips_suspects = self._config.data.skip_suspects and name in self._names("real", "model-labelled")
            reasons = self._why_unusable(dump, objective, skips_suspects)
            if name in self._names("real")[1:]:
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
        config = self._config.data
        real = self.dumps["train"]
        sources = [self._source(name) for name in self._sources]
        speech = FreshSpeech(Synthesiser.load(self._tts.directory), config.twins, real) if self._tts else None
        pairing = mixing = None
        if config.paired_share:
            pairing = self._pairing(speech or StoredTwins(self.dumps["synthetic"], self.keys["synthetic"]))
        if speech and self._tts and self._tts.share:
            text = _unspoken(self._tts.texts, speech, real.seconds, seed, scratch, out_dir)
            mixing = Mixing(text, self._tts.share, config.text_after_epochs, self._tts.weight)
        return TrainingStream(sources, config.batch_seconds, self.augment, seed, pairing, mixing, with_copies)

    def _source(self, name: str) -> Source:
        source = self._sources[name]
        dump = self.dumps[name]
        keys = self.keys[name]
        per_epoch = len(keys) if source.share is None else round(source.share * len(self.keys["train"]))
        power = self._config.data.confidence_power
        weights = {key: source.weight * dump.confidences.get(key, 1.0) ** power for key in keys}
        return Source(dump, keys, per_epoch, source.kind == "synthetic", weights)

    def _check(self) -> None:
        config = self._config
        if config.data.paired_share and not self._tts and "synthetic" not in self.dumps:
            raise UserError("data.paired_share needs synthetic speech.", "Pass --tts true, or set it to 0.")
        if getattr(config.objective, "consistency", ConsistencyConfig()).weight and not config.data.paired_share:
            raise UserError("The consistency term needs pairs.", "Set data.paired_share, or its weight to 0.")
        if config.data.text_ratio and not self._tts:
            raise UserError("data.text_ratio needs our own TTS.", "Pass --tts true, or set it to 0.")
        for dump in self.dumps.values():
            if not dump.has_text and not isinstance(config.objective, PretrainConfig):
                raise UserError(f"{dump.path} has no transcripts.", "Pretrain on it, or run asrtk pseudo-label first.")

    def _pairing(self, twins: Twins) -> Pairing:
        real = self.dumps["train"]
        if not (keys := frozenset(key for key in self.keys["train"] if twins.can_say(key, real.labels(key)[0]))):
            raise UserError(
                "No real utterance has a synthetic twin.", "Pass --voice, or synthesise without shuffle_words."
            )
        return Pairing(twins, keys, self._config.data.paired_share)

    def _why_unusable(self, dump: Dump, objective: Objective, skips_suspects: bool) -> dict[str, str]:
        suspects = dump.suspects if skips_suspects else {}
        most = self._config.data.max_seconds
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
    """Without other text, the words of the transcripts are dealt into new sentences."""
    wanted = _ALL_THE_TEXT if texts.unpaired else _NEW_SENTENCES
    script = write_script(texts, wanted, speech.synthesiser.normalizer, speech.synthesiser.why_unspeakable, seed)
    report_skipped(script.skipped, script.considered, scratch, out_dir / "skipped_text")
    if not script.sentences:
        raise UserError(
            f"The TTS can say no line of {[*texts.unpaired, texts.transcripts][0]}.",
            "Give text in the training set's letters.",
        )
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
