"""The one training loop."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import islice
from pathlib import Path
from typing import cast, get_args

import torch
from torch.nn.parallel import DistributedDataParallel
from tqdm import tqdm

from asrtk import progress
from asrtk.data.batches import Batch
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.encoder import Encoder
from asrtk.nn.matmul import MatmulPath, fastest_path, measured_rate, using
from asrtk.objectives.base import Objective, Stats
from asrtk.seeds import derive_seed
from asrtk.training.checkpoints import Checkpoints
from asrtk.training.config import TrainerConfig
from asrtk.training.group import Group
from asrtk.training.history import CHECKPOINT_DIR, Entry, describe, save_history
from asrtk.training.optimizers import build_optimizers
from asrtk.training.plots import plot_history, plot_picture

log = logging.getLogger(__name__)

MAX_BAD_BATCHES_IN_A_ROW = 10
_FAR_SLOWER = 6


class Trainer:
    def __init__(
        self,
        objective: Objective,
        config: TrainerConfig,
        train_batches: Callable[[int, int], Iterator[tuple[int, Batch]]],
        dev_batches: Callable[[], Iterator[Batch]],
        out_dir: Path,
        seed: int,
        device: torch.device,
        loaded: Iterable[torch.nn.Parameter] = (),
        group: Group = Group(),  # noqa: B008 (it is frozen)
    ) -> None:
        """`train_batches(n, k)` gives every k-th of endless (epoch, batch) pairs, from number n.

        So the processes share out one order, and none can run short. `loaded` came from another model.
        """
        self.objective = objective.to(device)
        self._encoders = [module for module in objective.modules() if isinstance(module, Encoder)]
        with fixed_randomness(device, derive_seed(seed, "adapters")):
            for encoder in self._encoders:
                encoder.begin_training()
        self.group = group
        self.config = config
        self.out_dir = out_dir
        self.seed = seed
        self.device = device
        self.train_batches = train_batches
        self.dev_batches = dev_batches
        self.parameters = [parameter for parameter in objective.parameters() if parameter.requires_grad]
        rates = dict.fromkeys(loaded if config.init_learning_rate else (), config.init_learning_rate)
        rates |= objective.own_learning_rates()
        self._pretrained = [parameter for encoder in self._encoders for parameter in encoder.pretrained_parameters()]
        scales = {parameter: rate / config.learning_rate for parameter, rate in rates.items()}
        self.optimizers = build_optimizers(objective, config.optimizer, config.weight_decay, scales)
        self.checkpoints = Checkpoints(out_dir / CHECKPOINT_DIR)
        self.history = self.checkpoints.restore(self.objective, self.optimizers)
        self.matmul = group.broadcast(self._choose_matmul() if group.is_leader else "default")
        self._shared = None
        if group.size > 1:  # a batch may leave a head unused
            self._shared = DistributedDataParallel(objective, find_unused_parameters=True, broadcast_buffers=False)

    def run(self) -> None:
        """Train from the last checkpoint to the end. The leader is left with the weights that do best on dev."""
        config = self.config
        group = self.group
        done, earlier_seconds = (self.history[-1].update, self.history[-1].cpu_seconds) if self.history else (0, 0.0)
        if done:
            self.report(f"Resuming after update {done}.")
        stream = self.train_batches(done * config.accumulate * group.size + group.rank, group.size)
        recent: list[Stats] = []
        bad_in_a_row = 0
        started = time.process_time()
        reading_seconds = 0.0
        with progress.showing("train", config.updates, "updates", done) if group.is_leader else nullcontext():
            for update in range(done + 1, config.updates + 1):
                before = time.process_time()
                epochs, batches = zip(*islice(stream, config.accumulate), strict=True)
                reading_seconds += time.process_time() - before
                if stats := self.step(update, *batches):
                    recent.append(stats)
                bad_in_a_row = 0 if stats else bad_in_a_row + 1
                if bad_in_a_row >= min(MAX_BAD_BATCHES_IN_A_ROW, config.updates):
                    raise UserError(
                        f"Training stopped at update {update}: {bad_in_a_row} batches in a row were not finite.",
                        f"Lower trainer.learning_rate, or check the utterances named in {self.out_dir / 'train.log'}.",
                    )
                progress.advance()
                if update % config.validate_every == 0 or update == config.updates:
                    dev = self._validate(group)
                    seconds = earlier_seconds + sum(group.gather(time.process_time() - started))
                    self._record(Entry(update, epochs[-1], seconds, _means(recent), dev))
                    recent = []
        if reading_seconds:
            share = reading_seconds / (time.process_time() - started)
            self.report(f"Reading, synthesising and augmenting batches took {share:.0%} of the CPU time.")
        if group.is_leader:
            self._choose_weights()
            for encoder in self._encoders:
                encoder.end_training()
            self._draw()

    def report(self, line: str, level: int = logging.INFO) -> None:
        if not self.group.is_leader:
            return
        with open(self.out_dir / "train.log", "a", encoding="utf-8") as stream:
            stream.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}\n")
        with tqdm.external_write_mode():
            log.log(level, "%s", line)

    def _choose_matmul(self) -> MatmulPath:
        """The first choice is recorded, as another would round differently when the run is resumed."""
        if self.config.matmul != "auto":
            return self.config.matmul
        record = self.out_dir / CHECKPOINT_DIR / "matmul"
        fastest = fastest_path(self.device)
        recorded = record.read_text(errors="replace").strip() if record.is_file() else ""
        if recorded not in get_args(MatmulPath):
            write_lines(record, [fastest])
            return fastest
        chosen = cast(MatmulPath, recorded)
        if self.device.type == "cpu" and measured_rate(chosen) * _FAR_SLOWER < measured_rate(fastest):
            self.report(
                f"This run keeps {chosen} products. Delete {record} for the far faster {fastest}.", logging.WARNING
            )
        return chosen

    def step(self, update: int, *batches: Batch) -> Stats | None:
        """One step on these and the other processes' batches, or None if the loss or its gradient is not finite."""
        stats = self.backward(update, batches)
        norm = torch.nn.utils.clip_grad_norm_(self.parameters, self.config.max_gradient_norm, foreach=True)
        if not (math.isfinite(stats["loss"][0]) and norm.isfinite()):
            keys = " ".join(self.group.gather(" ".join(key for batch in batches for key in batch.keys)))
            self.report(f"Skipped update {update}, as its loss or gradient is not finite: {keys}", logging.WARNING)
            return None
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = self.config.rate_at(update) * group.get("rate_scale", 1.0)
            with using(self.matmul, self.device):  # for Muon's products
                optimizer.step()
        return stats

    def backward(self, update: int, batches: Sequence[Batch]) -> Stats:
        """Leave the gradient of the mean loss, as if all processes' batches were one."""
        self.objective.train()
        self.objective.zero_grad()
        parts = []
        for place, batch in enumerate(batches):
            number = ((update - 1) * len(batches) + place) * self.group.size + self.group.rank
            torch.manual_seed(derive_seed(self.seed, "update", number + 1))
            with self._shared.no_sync() if self._shared and place < len(batches) - 1 else nullcontext():
                with using(self.matmul, self.device), self._pretrained_layers_held(update):
                    loss, count, stats = (self._shared or self.objective)(batch.to(self.device))
                loss.backward()
            parts.append({"loss": (loss.item(), count), **stats})
        total = _summed(self.group.gather(_summed(parts)))
        for parameter in self.parameters:
            if parameter.grad is not None:
                parameter.grad.mul_(self.group.size / total["loss"][1])  # DistributedDataParallel took their mean
        return total

    @contextmanager
    def _pretrained_layers_held(self, update: int) -> Iterator[None]:
        """A new head learns first. That needs no backward pass below it, and spares those layers its early noise."""
        held = self._pretrained if update <= self.config.frozen_share * self.config.updates else []
        for parameter in held:
            parameter.requires_grad_(False)
        try:
            yield
        finally:
            for parameter in held:
                parameter.requires_grad_()

    @torch.no_grad()
    def _validate(self, group: Group) -> dict[str, float]:
        self.objective.eval()
        own = islice(self.dev_batches(), group.rank, None, group.size)
        with using(self.matmul, self.device):
            return _means(group.gather(_summed(self.objective.validate(batch.to(self.device)) for batch in own)))

    def _rank(self, dev: dict[str, float]) -> list[float]:
        return [math.inf if math.isnan(dev[name]) else dev[name] for name in (self.objective.criterion, "loss")]

    def _best_updates(self) -> list[int]:
        best = sorted(self.history, key=lambda entry: self._rank(entry.dev))[: self.config.average]
        return [entry.update for entry in best or self.history[-1:]]

    def _record(self, entry: Entry) -> None:
        self.history.append(entry)
        if not self.group.is_leader:
            return
        self.checkpoints.save(self.objective, self.optimizers, self.history, self._best_updates())
        self.report(str(entry))
        self._plot_history()

    def _plot_history(self) -> None:
        save_history(self.history, self.out_dir)
        plot_history(
            self.history, ["loss", self.objective.criterion, *self.objective.plotted], self.out_dir / "loss.png"
        )

    def _choose_weights(self) -> None:
        """Average the best checkpoints, unless the best alone does better on dev."""
        chosen = self._best_updates()
        self.checkpoints.load_average(self.objective, chosen)
        dev = self._validate(Group())
        alone = next(entry.dev for entry in self.history if entry.update == chosen[0])
        if self._rank(alone) < self._rank(dev):
            chosen = chosen[:1]
            dev = alone
            self.checkpoints.load_average(self.objective, chosen)
        self.report(f"Chose the mean weights of updates {sorted(chosen)} | dev {describe(dev)}")

    @torch.no_grad()
    def _draw(self) -> None:
        self._plot_history()  # again, in case the run was killed just after its last checkpoint
        for name, picture in self.objective.pictures(next(self.dev_batches()).to(self.device)).items():
            plot_picture(picture, self.out_dir / f"{name}.png")


def _summed(batches: Iterable[Stats]) -> Stats:
    sums: Stats = {}
    for stats in batches:
        for name, (total, count) in stats.items():
            before = sums.get(name, (0, 0))
            sums[name] = before[0] + total, before[1] + count
    return sums


def _means(batches: Iterable[Stats]) -> dict[str, float]:
    return {name: total / max(count, 1) for name, (total, count) in _summed(batches).items()}
