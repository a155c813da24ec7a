from dataclasses import replace

import numpy as np
import pytest
import torch
import torchaudio
from toy import ROOT

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump
from asrtk.kaldi.archives import Archive
from asrtk.models.directory import Model, ModelSettings
from asrtk.objectives import DurationTtsObjectiveConfig, TransducerObjectiveConfig
from asrtk.training.config import TrainConfig


def first_examples(path):
    dump = Dump(path)
    return [dump.example(key) for key in list(dump.seconds)[:3]]


@pytest.fixture
def examples(recipe):
    return first_examples(recipe.path / "dump/dev")


@pytest.fixture
def loss(recipe):
    model = Model.load(recipe.path / "exp/rnnt")
    return lambda examples, **settings: TransducerObjectiveConfig(**settings).build(model)(Batch.of(examples))


def test_the_full_lattice_gives_torchaudios_loss_on_the_full_joint(recipe, examples, loss):
    network, batch = Model.load(recipe.path / "exp/rnnt").network, Batch.of(examples)
    logits = network.joint(
        network.encode(batch.feats, batch.lengths)[0][:, :, None], network.predict(batch.tokens)[:, None]
    )
    integers = (tensor.int() for tensor in (batch.tokens, batch.lengths, batch.token_lengths))
    expected = torchaudio.functional.rnnt_loss(logits, *integers, blank=0, reduction="sum")
    total, count, _ = loss(examples, lattice="full", alpha=0)
    assert (total.item(), count) == (pytest.approx(expected.item(), abs=1e-3), sum(len(e.tokens) for e in examples))


def test_the_terms_and_the_band(examples, loss):
    total, _, stats = loss(examples, alpha=0.3, left_ms=0, right_ms=0)
    assert total.item() == pytest.approx(stats["rnnt"][0] + 0.3 * stats["align"][0])
    full = loss(examples, lattice="full")[2]
    assert stats["rnnt"][0] > full["rnnt"][0] and stats["cells_per_frame"][0] < full["cells_per_frame"][0] / 3
    assert stats["align"] == pytest.approx(full["align"], rel=1e-4)
    unaligned = loss([replace(example, spans_ms=None) for example in examples])
    assert unaligned[0].item() == pytest.approx(full["rnnt"][0])


def test_a_doubtful_alignment_widens_the_band_and_is_no_target(examples, loss):
    doubted = loss([replace(example, slack_ms=100) for example in examples], alpha=0.3, left_ms=20, right_ms=40)
    wider = loss(examples, alpha=0, left_ms=120, right_ms=140)
    assert doubted[0].item() == pytest.approx(wider[0].item())
    assert doubted[2]["cells_per_frame"] == wider[2]["cells_per_frame"]


def test_empty_transcripts_train_as_silence(examples, loss):
    total, count, _ = loss([replace(e, tokens=np.zeros(0, dtype=int), spans_ms=np.zeros((0, 2))) for e in examples])
    assert 0 < (total / count).item() < np.inf


def test_the_tts_loss_of_a_batch_is_the_sum_of_its_utterances(recipe):
    objective = DurationTtsObjectiveConfig().build(Model.load(recipe.path / "exp/tts/voice")).eval()
    examples = first_examples(recipe.path / "exp/tts/voice/dump")
    examples.append(replace(examples[0], tokens=np.zeros(0, dtype=int), spans_ms=np.zeros((0, 2))))
    alone = sum(objective(Batch.of([example]))[0].item() for example in examples)
    assert objective(Batch.of(examples))[0].item() == pytest.approx(alone, rel=1e-4)


def test_the_reference_size_takes_a_step(recipe, examples):
    config, dump = load_config(TrainConfig, ROOT / "conf/rnnt_reference.yaml"), Dump(recipe.path / "dump/dev")
    torch.manual_seed(0)
    model = Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer)
    network, objective = model.network, config.objective.build(model).eval()
    assert [layer.forwards.hidden_size for layer in network.encoder.layers] == [320] * 4
    assert (network.predictor.lstm.num_layers, network.encoder.output_dim + network.predictor.output_dim) == (2, 832)
    before = objective(Batch.of(examples))[0]
    before.backward()
    assert all(parameter.grad.any() for parameter in network.parameters())
    torch.optim.Adam(network.parameters(), lr=1e-5).step()
    assert objective(Batch.of(examples))[0] < before


def test_the_auxiliary_losses_against_plain_loops(recipe, examples):
    model = Model.load(recipe.path / "exp/rnnt")
    objective = TransducerObjectiveConfig(alpha=0, ctc_weight=0.2, frame_weight=0.5).build(model)
    labels, expected = Archive(recipe.path / "dump/dev/ali.scp"), {"ctc": 0, "frame": 0}
    for example in examples:
        batch = Batch.of([example])
        hidden = model.network.encoder(batch.feats, batch.lengths)[0][0]
        ctc, frame = (layer(hidden).log_softmax(dim=1) for layer in (model.network.ctc_layer, objective.frame_layer))
        expected["ctc"] += torch.nn.CTCLoss(reduction="sum")(
            ctc, batch.tokens[0], batch.lengths[0], batch.token_lengths[0]
        ).item()
        expected["frame"] -= sum(frame[t, label].item() for t, label in enumerate(labels[example.key]))
    total, _, stats = objective(Batch.of(examples))
    assert {name: stats[name][0] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert total.item() == pytest.approx(stats["rnnt"][0] + 0.2 * expected["ctc"] + 0.5 * expected["frame"], rel=1e-4)
    assert objective(Batch.of([replace(e, spans_ms=None) for e in examples]))[2]["frame"][0] == 0


def test_a_ctc_conformer_learns_and_transcribes(recipe, asrtk, tmp_path):
    settings = "model.encoder={type: conformer, layers: 1, dim: 32, heads: 2, feed_forward: 32}; data.batch_seconds=12"
    settings += "; objective.frame_weight=0.1; trainer={updates: 250, warmup: 10, validate_every: 250}"
    options = [f"--set={setting}" for setting in settings.split("; ")]
    asrtk(
        "train",
        "--conf",
        ROOT / "conf/ctc.yaml",
        *options,
        recipe.path / "dump/train",
        recipe.path / "dump/dev",
        tmp_path,
    )
    asrtk("set-decoding", "--lm", recipe.path / "data/lm", "--dev", recipe.path / "data/dev", tmp_path)
    asrtk("decode", tmp_path, recipe.path / "data/test", tmp_path / "out")
    asrtk("score-decode", tmp_path / "model", recipe.path / "data/test", tmp_path / "out")
    assert float((tmp_path / "out/cer").read_text().split()[1]) < 10
