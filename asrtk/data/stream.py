"""The order of training. Every batch follows from (seed, epoch, utterance), so a run can resume at any update."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from asrtk.data.batches import Batch, bucket
from asrtk.data.dump import Dump
from asrtk.errors import require
from asrtk.features.augment import AugmentConfig
from asrtk.seeds import seeded_rng

_LENGTH_JITTER = 0.1  # so that an utterance meets other neighbours in each epoch


@dataclass(frozen=True)
class DataConfig:
    batch_seconds: float = 50.0  # of audio, padding included
    max_seconds: float = 60.0  # longer utterances are listed and left out
    synthetic_ratio: float = 0.0  # synthetic utterances for each real one
    skip_suspects: bool = False  # leave out the transcripts that the aligner finds probably wrong

    def __post_init__(self) -> None:
        require(min(self.batch_seconds, self.max_seconds) > 0, "batch_seconds and max_seconds must be above zero.")
        require(0 <= self.synthetic_ratio <= 100, "synthetic_ratio must be from 0 to 100.")


@dataclass(frozen=True)
class Source:
    dump: Dump
    keys: list[str]
    per_epoch: int

    def draw(self, seed: int, number: int, epoch: int) -> list[tuple[int, str]]:
        """An epoch's (pass, key) pairs. No key comes again until all have come."""
        draws = [divmod(n, len(self.keys)) for n in range(epoch * self.per_epoch, (epoch + 1) * self.per_epoch)]
        orders = {lap: seeded_rng(seed, "order", number, lap).permutation(len(self.keys)) for lap in dict(draws)}
        return [(lap, self.keys[orders[lap][place]]) for lap, place in draws]


class TrainingStream:
    def __init__(self, sources: Sequence[Source], batch_seconds: float, augment: AugmentConfig, seed: int) -> None:
        self.sources, self.batch_seconds, self.augment, self.seed = sources, batch_seconds, augment, seed

    def batches(self, skip: int = 0) -> Iterator[tuple[int, Batch]]:
        """Endless (epoch, batch) pairs, after the first `skip`."""
        for epoch in count():
            groups = self._plan(epoch)
            for group in groups[skip:]:
                examples = [
                    self.sources[number].dump.augmented(key, self.augment, seeded_rng(self.seed, number, lap, key))
                    for number, lap, key in group
                ]
                yield epoch + 1, Batch.of(examples)
            skip = max(0, skip - len(groups))

    def _plan(self, epoch: int) -> list[list[tuple[int, int, str]]]:
        rng = seeded_rng(self.seed, "batches", epoch)
        seconds = {
            (number, lap, key): source.dump.seconds[key] * (1 + rng.uniform(-1, 1) * _LENGTH_JITTER)
            for number, source in enumerate(self.sources)
            for lap, key in source.draw(self.seed, number, epoch)
        }
        groups = bucket(seconds, self.batch_seconds)
        return [groups[index] for index in rng.permutation(len(groups))]


def plain_batches(dump: Dump, keys: Sequence[str], batch_seconds: float) -> Iterator[Batch]:
    """One pass without augmentation."""
    for group in bucket({key: dump.seconds[key] for key in keys}, batch_seconds):
        yield Batch.of([dump.example(key) for key in group])
