"""Stage 5, and the TTS of stage 3: one training run in its experiment directory."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from asrtk.config import save_config
from asrtk.data.dump import normalise_frames
from asrtk.data.stream import plain_batches
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.files import file_digests
from asrtk.kaldi.edit import evenly_spaced
from asrtk.models.directory import Model, ModelConfig, ModelSettings, TtsConfig, find_model_dir, network_files
from asrtk.models.recognition import RecognitionNetwork
from asrtk.nn.devices import usable_device
from asrtk.objectives.pretrain import PretrainConfig
from asrtk.runs.continuation import EarlierRun, earlier_run
from asrtk.runs.directory import TRAIN_REMEDY, USED_CONFIG, claim, retire_old_model
from asrtk.runs.leakage import record_training, start_without, suits_speech_detector
from asrtk.runs.lineage import Lineage
from asrtk.runs.released import adopt_released_run
from asrtk.runs.start import Start
from asrtk.runs.training_data import DataPaths, TrainingData, describe_stream
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.training.config import TrainConfig
from asrtk.training.group import Group, joined_group
from asrtk.training.trainer import Trainer

_SAMPLED_UTTERANCES = 40


def train(
    config: TrainConfig,
    paths: DataPaths,
    out_dir: Path,
    seed: int = 0,
    device: str = "cpu",
    configs: Sequence[Path] = (),
    remedy: str = TRAIN_REMEDY,
    start: Start = Start(),  # noqa: B008 (it is frozen)
) -> None:
    """Leave out_dir/model. An unfinished run resumes; one with other settings or data is moved to out_dir/previous."""
    data = TrainingData(paths, config)
    if start.init_dir and start.files()[0].parent.resolve() == (out_dir / "model").resolve():
        raise UserError(f"Training would replace {start.init_dir}, which it starts from.", "Give it another --tag.")
    if start.init_dir and paths.dev and paths.dev != paths.train and not paths.learns_dev:
        start = replace(start, init_dir=start_without(start.files()[0].parent, paths.dev) or start.init_dir)
    open_config = replace(config, model=start.model_config(config.model), augment=data.augment)
    config = open_config.for_hours(data.hours)
    inputs = data.files()
    if isinstance(config.objective, PretrainConfig):
        inputs += config.objective.files()
    # By their digests alone: another recipe's model serves as it is, even if its own data has changed since.
    start_weights = file_digests(start.files())
    named = find_model_dir(start.earlier_dir) if start.earlier_dir and config.trainer.continuation else None
    weights = start_weights + (file_digests(network_files(named)) if named else [])
    real = data.dumps["train"]
    is_recogniser = not isinstance(config.model, TtsConfig)

    def build(scratch: Path) -> None:
        lineage = None
        if config.trainer.continuation:
            lineage = Lineage.of([open_config, seed, start_weights, data.has_tts], data.hours, data.real_dumps())
        earlier = earlier_run(named, out_dir, lineage) if lineage else None
        schedule = open_config.continued(data.hours, earlier.lineage.hours) if earlier else config
        torch.manual_seed(derive_seed(seed, "weights"))
        model = _untrained_model(config.model, data, earlier, is_normalised=bool(start.init_dir))
        sample = (real.example(key).feats for key in evenly_spaced(sorted(real.seconds), _SAMPLED_UTTERANCES))
        loaded, notes = ([], earlier.load_into(model)) if earlier else start.load_into(model, sample)
        objective = config.objective.build(model)
        data.choose_utterances(objective, scratch, out_dir)
        objective.prepare(map(real.labels, data.keys["train"]))
        stream = data.stream(seed, objective.needs_copies, scratch, out_dir)
        dev = data.dumps.get("dev", data.dumps["train"])

        if group.is_leader:
            adopt_released_run(step, config, "synthetic" in data.dumps)
            claim(out_dir, step.key + (earlier.digest if earlier else ""), is_recogniser)
        group.wait()
        trainer = Trainer(
            objective,
            schedule.trainer,
            stream.batches,
            lambda: plain_batches(dev, data.keys["dev"], 4 * config.data.batch_seconds),
            out_dir,
            seed,
            chosen_device,
            loaded,
            group,
        )
        parameters = sum(parameter.numel() for parameter in trainer.parameters)
        size = (
            f"Training {parameters:,} parameters for {schedule.trainer.updates} updates "
            f"on {device} in {group.size} process{'es' * (group.size > 1)}, "
            f"with {torch.get_num_threads()} threads and {trainer.matmul} products."
        )
        if is_recogniser and not model.settings.suits_speech_detector:
            notes.append("The speech detector is not known to find this speech, so the model will work without it.")
        for line in (*notes, size, *describe_stream(stream)):
            trainer.report(line)
        trainer.run()
        if group.is_leader:
            model.save(scratch / "model")
            save_config(schedule, scratch / USED_CONFIG)
            if is_recogniser:
                start_dir = start.files()[0].parent if start.init_dir else None
                record_training(data.real_utterances(), earlier.model_dir if earlier else start_dir, scratch / "model")
            if lineage:
                (lineage.after(earlier.lineage, is_rerun=not named) if earlier else lineage).save(scratch / "model")
            retire_old_model(out_dir, paths.learns_dev)

    with joined_group(usable_device(device)) as (group, chosen_device):
        shares = [source.share for source in paths.sources if source.kind == "model-labelled"]
        settings = [config, seed, weights, group.size, *shares]
        step = Step("train", out_dir, remedy, settings, inputs, configs)
        data.require_same_front_end()
        _run_together(step, build, group)


def _untrained_model(config: ModelConfig, data: TrainingData, earlier: EarlierRun | None, is_normalised: bool) -> Model:
    """Build it, and fit the front end of the dumps to it. They are `is_normalised` if they were made for a model."""
    real = data.dumps["train"]
    speakers = data.speakers() if isinstance(config, TtsConfig) else {}
    usual_seconds = round(float(np.percentile([*real.seconds.values()], 95)), 2)
    settings = ModelSettings(config, [*speakers], usual_seconds, suits_speech_detector(real.path), [*speakers.values()])
    if real.front_end.features.encoder and not is_normalised:
        normalise_frames([*data.dumps.values()], FrontEnd.load(earlier.model_dir).cmvn if earlier else None)
    model = Model.untrained(settings, real.front_end, real.tokenizer)
    if isinstance(model.network, RecognitionNetwork) and model.network.encoder.chunk:
        for dump in data.dumps.values():
            dump.level_for_streaming()
        model.front_end = real.front_end
    return model


def _run_together(step: Step, build: Callable[[Path], None], group: Group) -> None:
    """The leader holds the step, and tells the others whether there is work to do."""

    def lead(scratch: Path) -> None:
        group.broadcast(True)
        build(scratch)

    if group.is_leader:
        step.run(lead)
        group.broadcast(False)
    else:
        while group.broadcast(False):
            with tempfile.TemporaryDirectory() as unused:
                build(Path(unused))
