"""The order of training. Every batch follows from (seed, epoch, utterance), so a run can resume at any update."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Literal

from asrtk.config import added
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump
from asrtk.data.fresh import UnspokenText
from asrtk.data.twins import Twins
from asrtk.errors import require
from asrtk.features.augment import AugmentConfig
from asrtk.features.grouping import bucket
from asrtk.nn.padding import pad
from asrtk.seeds import seeded_rng
from asrtk.tts.synthesiser import Sampling

_LENGTH_JITTER = 0.1  # so that an utterance meets other neighbours in each epoch


SourceKind = Literal["real", "model-labelled", "synthetic", "untranscribed"]


@dataclass(frozen=True)
class SourceConfig:
    """Speech that is mixed with the training set: from a dump, or from a TTS that speaks as batches are built."""

    dump: str = ""
    kind: SourceKind = "real"
    share: float | None = None  # its utterances for each one of the training set. See `DataConfig` for the defaults.
    weight: float = 1.0  # of each one's loss
    tts: str = added("")  # the directory of one of our own, in place of a dump
    text: list[str] = added([])  # the files that it speaks. Without any, it deals out the transcripts' words anew.
    exclude: list[str] = added([])  # Kaldi text files whose sentences it leaves out

    def __post_init__(self) -> None:
        require(bool(self.dump) != bool(self.tts), "a source needs its dump, or else a tts.")
        require(not self.tts or self.kind == "synthetic", "the kind of a tts is synthetic.")
        require(0 <= (self.share or 0) <= 100, "a share is from 0 to 100.")
        require(self.weight > 0, "a weight must be above 0.")


@dataclass(frozen=True)
class DataConfig:
    batch_seconds: float = 50.0  # of real speech, padding included. Synthetic speech comes on top.
    max_seconds: float = 60.0  # longer utterances are listed and left out
    synthetic_ratio: float = 0.0  # the share of `asrtk train --synthetic`
    untranscribed_ratio: float = 0.0  # likewise, for pretraining; 0 takes each once an epoch
    text_ratio: float = 0.0  # the share of a TTS. A dump without a share has each utterance once an epoch.
    text_after_epochs: int = 0
    paired_share: float = 0.0  # of the real utterances, which come with a synthetic twin
    twins: Sampling = field(default_factory=Sampling)  # how much fresh speech varies
    skip_suspects: bool = False  # leave out the transcripts that the aligner finds probably wrong
    sources: list[SourceConfig] = added([])
    confidence_power: float = added(0.0)  # a model-labelled utterance's loss is weighed by its confidence to this power

    def __post_init__(self) -> None:
        require(min(self.batch_seconds, self.max_seconds) > 0, "batch_seconds and max_seconds must be above zero.")
        ratios = (self.synthetic_ratio, self.untranscribed_ratio, self.text_ratio)
        require(0 <= min(ratios) <= max(ratios) <= 100, "a ratio must be from 0 to 100.")
        require(min(self.text_after_epochs, self.confidence_power) >= 0, "no setting can be negative.")
        require(0 <= self.paired_share <= 1, "paired_share must be from 0 to 1.")


@dataclass(frozen=True)
class Source:
    dump: Dump
    keys: list[str]
    per_epoch: int
    is_synthetic: bool = False
    weights: Mapping[str, float] = field(default_factory=dict)  # of each utterance's loss, where that is not 1

    def draw(self, seed: int, number: int, epoch: int) -> list[tuple[int, str]]:
        """An epoch's (pass, key) pairs. No key comes again until all have come."""
        draws = [divmod(n, len(self.keys)) for n in range(epoch * self.per_epoch, (epoch + 1) * self.per_epoch)]
        orders = {lap: seeded_rng(seed, "order", number, lap).permutation(len(self.keys)) for lap in dict(draws)}
        return [(lap, self.keys[orders[lap][place]]) for lap, place in draws]


@dataclass(frozen=True)
class Pairing:
    twins: Twins
    keys: frozenset[str]  # of the real utterances that can have one
    share: float


@dataclass(frozen=True)
class Mixing:
    """Every batch after the first epochs gets speech of `text` too."""

    text: UnspokenText
    ratio: float
    after_epochs: int = 0
    weight: float = 1.0


_Draw = tuple[int, int, str]  # source, pass, key


@dataclass(frozen=True)
class TrainingStream:
    sources: Sequence[Source]  # the transcribed real speech comes first
    batch_seconds: float
    augment: AugmentConfig
    seed: int
    pairing: Pairing | None = None
    mixing: Mixing | None = None
    with_copies: bool = False

    def batches(self, skip: int = 0, stride: int = 1) -> Iterator[tuple[int, Batch]]:
        """Endless (epoch, batch) pairs, after the first `skip`: the next, and each `stride`-th from it."""
        for epoch in count():
            groups, paired = self._plan(epoch)
            for group in groups[skip::stride]:
                yield epoch + 1, self._batch(group, paired, epoch)
            skip = max(skip - len(groups), (skip - len(groups)) % stride)

    def _plan(self, epoch: int) -> tuple[list[dict[_Draw, float]], set[_Draw]]:
        """Each batch's draws with the lengths that they were grouped by, and the draws that get a twin."""
        rng = seeded_rng(self.seed, "batches", epoch)
        pairing = self.pairing
        seconds = {
            (number, lap, key): source.dump.seconds[key] * (1 + rng.uniform(-1, 1) * _LENGTH_JITTER)
            for number, source in enumerate(self.sources)
            for lap, key in source.draw(self.seed, number, epoch)
        }
        paired = {
            draw
            for draw in seconds
            if pairing and not draw[0] and draw[2] in pairing.keys and rng.random() < pairing.share
        }
        real = sum(length for (number, *_), length in seconds.items() if not self.sources[number].is_synthetic)
        everything = sum(length * (1 + (draw in paired)) for draw, length in seconds.items())
        groups = bucket(seconds, self.batch_seconds * (everything / real), paired)
        return [{draw: seconds[draw] for draw in groups[index]} for index in rng.permutation(len(groups))], paired

    def _batch(self, group: dict[_Draw, float], paired: set[_Draw], epoch: int) -> Batch:
        examples = []
        pairs = []
        for draw in group:
            (number, _, key) = draw
            rng = seeded_rng(self.seed, *draw)
            # The two of a pair must have the same tokens.
            augment = replace(self.augment, shuffle_words=0) if draw in paired else self.augment
            source = self.sources[number]
            example = source.dump.augmented(key, augment, rng)
            examples.append(replace(example, is_synthetic=source.is_synthetic, weight=source.weights.get(key, 1.0)))
            if self.pairing and draw in paired:
                pairs.append((len(examples) - 1, len(examples)))
                examples.append(self.pairing.twins.twin(examples[-1], augment, rng))
        rng = seeded_rng(self.seed, "batch", *next(iter(group)))
        real = self.sources[0].dump
        if self.mixing and epoch >= self.mixing.after_epochs:
            seconds = sum(self.sources[number].dump.seconds[key] for number, _, key in group) / len(group)
            rows = int(self.mixing.ratio * sum(not one.is_synthetic for one in examples) + rng.random())
            spoken = (self.mixing.text.example(seconds, self.augment, rng) for _ in range(max(1, rows)))
            examples += [replace(example, weight=self.mixing.weight) for example in spoken]
        copies = pad([real.copy_of(one, self.augment, rng) for one in examples])[0] if self.with_copies else None
        return replace(Batch.of(examples, pairs), copies=copies)


def plain_batches(dump: Dump, keys: Sequence[str], batch_seconds: float) -> Iterator[Batch]:
    """One pass without augmentation."""
    for group in bucket({key: dump.seconds[key] for key in keys}, batch_seconds):
        yield Batch.of([dump.example(key) for key in group])
