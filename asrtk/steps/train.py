"""Stage 5, and the TTS of stage 3: one training run in its experiment directory."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from asrtk.config import save_config
from asrtk.data.dump import DUMP_REMEDY, Dump
from asrtk.data.stream import Pairing, Source, TrainingStream, plain_batches
from asrtk.data.twins import FreshTwins, StoredTwins, Twins
from asrtk.errors import UserError
from asrtk.files import file_digest
from asrtk.kaldi.edit import evenly_spaced
from asrtk.losses.consistency import ConsistencyConfig
from asrtk.models.directory import Model, ModelSettings, network_files, usable_device
from asrtk.models.duration_tts import DurationTtsConfig
from asrtk.nn.pretrained import PretrainedEncoder
from asrtk.objectives.base import Objective
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.steps.experiment import TRAIN_REMEDY, USED_CONFIG, claim
from asrtk.steps.frozen_cache import cache_frozen_layers
from asrtk.steps.skipped import report_skipped
from asrtk.steps.start import Start
from asrtk.training.config import TrainConfig
from asrtk.training.trainer import Trainer
from asrtk.tts.synthesiser import Synthesiser, find_voice

_MOST_HELD_OUT = 100


def train(
    config: TrainConfig,
    train_dir: Path,
    dev_dir: Path | None,
    out_dir: Path,
    synthetic_dir: Path | None = None,
    seed: int = 0,
    device: str = "cpu",
    configs: Sequence[Path] = (),
    remedy: str = TRAIN_REMEDY,
    start: Start = Start(),  # noqa: B008 (it is frozen)
    voice_dir: Path | None = None,
) -> None:
    """Leave out_dir/model. An unfinished run resumes; one with other settings or data is moved to out_dir/previous.

    Without `dev_dir`, some training utterances are held out instead. Twins come from the TTS in `voice_dir`,
    or else from the synthetic dump.
    """
    dumps = {"train": Dump(train_dir)}
    if dev_dir is not None:
        dumps["dev"] = Dump(dev_dir)
    if synthetic_dir is not None and (config.data.synthetic_ratio or config.data.paired_share):
        dumps["synthetic"] = Dump(synthetic_dir)
    voice_dir = find_voice(voice_dir) if voice_dir and config.data.paired_share else None
    _require_twins(config, has_speech=voice_dir is not None or "synthetic" in dumps)
    if start.init_dir and start.files()[0].parent.resolve() == (out_dir / "model").resolve():
        raise UserError(f"Training would replace {start.init_dir}, which it starts from.", "Give it another --tag.")
    config = replace(config, model=start.model_config(config.model))
    inputs = [file for dump in dumps.values() for file in dump.files()]
    inputs += network_files(voice_dir) if voice_dir else []
    # By their digests alone: another recipe's model serves as it is, even if its own data has changed since.
    weights = [file_digest(path) for path in start.files() if path.is_file()]
    step = Step("train", out_dir, remedy, [config, seed, weights], inputs, configs)
    _require_same_front_end(list(dumps.values()))
    chosen_device, real = usable_device(device), dumps["train"]

    def build(scratch: Path) -> None:
        torch.manual_seed(derive_seed(seed, "weights"))
        speakers = sorted(set(real.speakers.values())) if isinstance(config.model, DurationTtsConfig) else []
        usual_seconds = round(float(np.percentile([*real.seconds.values()], 95)), 2)
        model = Model.untrained(ModelSettings(config.model, speakers, usual_seconds), real.front_end, real.tokenizer)
        loaded, notes = start.load_into(model)
        objective = config.objective.build(model)
        keys = {name: _usable(dump, name, config, objective, scratch, out_dir) for name, dump in dumps.items()}
        reading: AbstractContextManager = nullcontext()
        if (
            start.encoder_dir
            and isinstance(encoder := model.network.encoder, PretrainedEncoder)
            and encoder.config.cache
        ):
            for name, dump in dumps.items():
                dumps[name] = cache_frozen_layers(dump, keys[name], encoder, start.encoder_dir, chosen_device)
            reading = encoder.reading_cache()
        if dev_dir is None:
            keys["train"], keys["dev"] = _hold_out(keys["train"])
        objective.prepare(map(real.labels, keys["train"]))
        sources = [Source(dumps["train"], keys["train"], len(keys["train"]))]
        if "synthetic" in dumps:
            per_epoch = round(config.data.synthetic_ratio * len(keys["train"]))
            sources.append(Source(dumps["synthetic"], keys["synthetic"], per_epoch))
        pairing = _pairing(config, sources, voice_dir) if config.data.paired_share else None
        stream = TrainingStream(sources, config.data.batch_seconds, config.augment, seed, pairing)

        claim(out_dir, step.key)
        trainer = Trainer(
            objective,
            config.trainer,
            stream.batches,
            lambda: plain_batches(dumps.get("dev", dumps["train"]), keys["dev"], 4 * config.data.batch_seconds),
            out_dir,
            seed,
            chosen_device,
            loaded,
        )
        for line in notes:
            trainer.report(line)
        trainer.report(
            f"Training {sum(p.numel() for p in trainer.parameters):,} parameters for {config.trainer.updates} updates "
            f"on {device} with {torch.get_num_threads()} threads and {trainer.matmul} products. "
            f"An epoch has {sources[0].per_epoch} real and "
            f"{sum(source.per_epoch for source in sources[1:])} synthetic utterances."
        )
        if pairing:
            trainer.report(
                f"{len(pairing.keys)} real utterances can have a twin, and {pairing.share:.0%} of those get one."
            )
        with reading:
            trainer.run()
        model.save(scratch / "model")
        save_config(config, scratch / USED_CONFIG)

    step.run(build)


def _require_twins(config: TrainConfig, has_speech: bool) -> None:
    if config.data.paired_share and not has_speech:
        raise UserError("data.paired_share needs synthetic speech.", "Pass --tts true, or set it to 0.")
    if getattr(config.objective, "consistency", ConsistencyConfig()).weight and not config.data.paired_share:
        raise UserError("The consistency term needs pairs.", "Set data.paired_share, or its weight to 0.")


def _pairing(config: TrainConfig, sources: list[Source], voice_dir: Path | None) -> Pairing:
    real, stored = sources[0], sources[-1]
    twins: Twins = (
        FreshTwins(Synthesiser.load(voice_dir), config.data.twins, real.dump)
        if voice_dir
        else StoredTwins(stored.dump, stored.keys)
    )
    if not (keys := frozenset(key for key in real.keys if twins.can_say(real.dump.labels(key)[0]))):
        raise UserError("No real utterance has a synthetic twin.", "Pass --voice, or synthesise without shuffle_words.")
    return Pairing(twins, keys, config.data.paired_share)


def _hold_out(keys: list[str]) -> tuple[list[str], list[str]]:
    held = evenly_spaced(keys, min(_MOST_HELD_OUT, max(1, len(keys) // 30)))
    return sorted(set(keys) - set(held)) or keys, held


def _require_same_front_end(dumps: list[Dump]) -> None:
    for dump in dumps[1:]:
        for ours, theirs in zip(dump.shared_files(), dumps[0].shared_files(), strict=True):
            if ours.exists() and theirs.exists() and file_digest(ours) != file_digest(theirs):
                raise UserError(f"{ours} differs from {theirs}, and one model cannot use both.", DUMP_REMEDY)


def _usable(
    dump: Dump, name: str, config: TrainConfig, objective: Objective, scratch: Path, out_dir: Path
) -> list[str]:
    suspects = dump.suspects if config.data.skip_suspects and name == "train" else {}
    reasons = {key: f"The transcript is probably wrong. {why}" for key, why in suspects.items() if key in dump.seconds}
    for key, seconds in dump.seconds.items():
        if seconds > config.data.max_seconds:
            reasons[key] = f"It lasts {seconds:g} s, and data.max_seconds is {config.data.max_seconds:g}."
        elif reason := objective.why_unusable(seconds, len(dump.labels(key)[0]), dump.is_aligned(key)):
            reasons[key] = reason
    report_skipped(reasons, len(dump.seconds), scratch, out_dir / f"skipped_{name}")
    return [key for key in dump.seconds if key not in reasons]
