"""What data.sources mixes into training."""

import json
import shutil
from itertools import islice

import pytest
import torch

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.kaldi.tables import read_table, write_table
from asrtk.models.directory import Model, ModelSettings
from asrtk.runs.training_data import DataPaths, TrainingData
from asrtk.training.config import TrainConfig


def test_each_source_has_its_share_and_each_label_its_weight(recipe, tmp_path):
    labelled = shutil.copytree(recipe.path / "dump/dev", tmp_path / "labelled")
    write_table(labelled / "utt2confidence", dict.fromkeys(keys := read_table(labelled / "utt2dur"), "0.5"))
    source = f"data.sources=[{{dump: '{labelled}', kind: model-labelled, share: 0.5, weight: 2}}]"
    config = load_config(TrainConfig, recipe.path / "conf/train.yaml", [source, "data.confidence_power=2"])
    data = TrainingData(DataPaths(recipe.path / "dump/train", recipe.path / "dump/dev"), config)
    real = data.dumps["train"]
    objective = config.objective.build(
        Model.untrained(ModelSettings(config.model), real.front_end, real.tokenizer)
    ).eval()
    data.choose_utterances(objective, tmp_path, tmp_path)
    batches = [batch for epoch, batch in islice(data.stream(0, False, tmp_path, tmp_path).batches(), 40) if epoch == 1]
    drawn = [
        (key in keys, weight)
        for batch in batches
        for key, weight in zip(batch.keys, batch.weights.tolist(), strict=True)
    ]
    assert sorted(drawn) == [(False, 1)] * 72 + [(True, 0.5)] * 36

    batch = Batch.of([real.example(key) for key in data.keys["train"][:2]])
    losses = [objective(batch.rows(torch.tensor([row])))[0].item() for row in range(2)]
    batch.weights[1] = 0.25
    assert objective(batch)[0].item() == pytest.approx(losses[0] + 0.25 * losses[1], rel=1e-4)


def test_a_tts_is_a_source_like_any_other(recipe, tmp_path):
    (tmp_path / "more").write_text("kama amé ka\nmak éma\n", encoding="utf-8")
    tts_dir = json.dumps(str(recipe.path / "exp/tts"))
    source = f"data.sources=[{{tts: {tts_dir}, kind: synthetic, text: ['{tmp_path}/more'], share: 1, weight: 0.5}}]"
    config = load_config(TrainConfig, recipe.path / "conf/train.yaml", [source, "data.text_after_epochs=0"])
    data = TrainingData(DataPaths(recipe.path / "dump/train", recipe.path / "dump/dev"), config)
    real = data.dumps["train"]
    model = Model.untrained(ModelSettings(config.model), real.front_end, real.tokenizer)
    data.choose_utterances(config.objective.build(model), tmp_path, tmp_path)
    _, batch = next(data.stream(0, False, tmp_path, tmp_path).batches())
    weights = batch.weights.tolist()
    assert weights.count(0.5) == weights.count(1) == len(weights) / 2
