"""Paired batches, and what the two recognisers' objectives make of them."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch
from toy import ROOT

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump
from asrtk.data.fresh import FreshSpeech
from asrtk.data.stream import Pairing, Source, TrainingStream
from asrtk.features.augment import AugmentConfig
from asrtk.kaldi.ctm import read_ctm
from asrtk.models.directory import Model, ModelSettings
from asrtk.training.config import TrainConfig
from asrtk.tts.synthesiser import Sampling, Synthesiser

METHODS = [("rnnt", "objective.lattice=band"), ("rnnt", "objective.lattice=full"), ("attention", "model.decoder.dim=8")]


@pytest.fixture
def dump(recipe):
    return Dump(recipe.path / "dump/train")


@pytest.fixture
def stream(recipe, dump):
    twins = FreshSpeech(Synthesiser.load(recipe.path / "exp/tts"), Sampling(), dump)
    augment = AugmentConfig(shuffle_words=1, trim_pauses=0.5, noise_chance=0.5, reverb_chance=0.5)
    return TrainingStream([Source(dump, [*dump.seconds], 72)], 15, augment, 0, Pairing(twins, {*dump.seconds}, 0.5))


def build(dump, name, *settings):
    config = load_config(TrainConfig, ROOT / f"conf/{name}.yaml", ["model.encoder.hidden=4", *settings])
    torch.manual_seed(0)
    return config.objective.build(Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer)).eval()


def test_twins_say_the_same_afresh_and_come_on_top_of_the_real_speech(stream, dump):
    batches, lengths = [batch for _, batch in islice(stream.batches(), 30)], {}
    for batch in batches:
        real, twin = batch.pairs.T
        assert torch.equal(batch.tokens[real], batch.tokens[twin]) and batch.is_synthetic.nonzero()[:, 0].equal(twin)
        for row in twin:
            lengths.setdefault(batch.keys[row], set()).add(int(batch.lengths[row]))
            assert batch.spans_ms[row][-1, 1] <= 30 * batch.lengths[row]
    assert 0.25 < np.mean(torch.cat([batch.is_synthetic for batch in batches]).numpy()) < 0.42
    assert max(map(len, lengths.values())) > 1
    plain = [batch for _, batch in islice(replace(stream, pairing=None).batches(), 30)]
    mixed_frames, plain_frames = (sum(int(b.lengths[~b.is_synthetic].sum()) for b in one) for one in (batches, plain))
    assert mixed_frames == pytest.approx(plain_frames, rel=0.1)
    assert torch.equal(next(stream.batches(17))[1].feats, batches[17].feats)


@pytest.mark.parametrize(("name", "setting"), METHODS)
def test_the_loss_is_real_plus_weighted_synthetic_plus_consistency(stream, dump, name, setting):
    objective = build(dump, name, setting, "objective={synthetic_weight: 0.25, consistency: {weight: 2}}")
    real = dump.example(next(iter(dump.seconds)))
    twin = stream.pairing.twins.twin(real, AugmentConfig(time_stretch=0.4), np.random.default_rng(1))
    alone = [objective(Batch.of([replace(one, is_synthetic=False)]))[0].item() for one in (real, twin)]
    loss, _, stats = objective(Batch.of([real, twin], [(0, 1)]))
    assert len(real.feats) != len(twin.feats) and 0 < stats["consistency"][0] < np.inf
    assert loss.item() == pytest.approx(alone[0] + 0.25 * alone[1] + 2 * stats["consistency"][0], rel=1e-5)
    loss.backward()
    assert all(parameter.grad.isfinite().all() for parameter in objective.parameters())
    same = objective(Batch.of([real, replace(real, is_synthetic=True)], [(0, 1)]))[2]
    assert same["consistency"][0] == pytest.approx(0, abs=1e-5)


def test_the_attention_model_learns_and_transcribes_with_times(recipe, asrtk, tmp_path):
    settings = "model={encoder: {layers: 1, hidden: 32}, decoder: {dim: 32, heads: 2, feed_forward: 32}}"
    settings += "; data.batch_seconds=12; trainer={updates: 400, warmup: 10, validate_every: 400, weight_decay: 0.05}"
    options = [f"--set={setting}" for setting in settings.split("; ")]
    dumps = [recipe.path / "dump" / name for name in ("train", "dev")]
    asrtk("train", "--conf", ROOT / "conf/attention.yaml", *options, *dumps, tmp_path)
    asrtk("set-decoding", "--lm", recipe.path / "data/lm", tmp_path)
    asrtk("decode", tmp_path, recipe.path / "data/test", tmp_path / "out")
    assert float(asrtk("score-decode", tmp_path / "model", recipe.path / "data/test", tmp_path / "out").split()[1]) < 25
    errors = [
        abs(word.start - start)
        for key, words in read_ctm(tmp_path / "out/words.ctm")
        for word, (said, start, _) in zip(words, recipe.truth[key], strict=False)
        if word.text == said
    ]
    assert np.median(errors) < 0.06 and (tmp_path / "attention.png").exists()


def test_the_streaming_reference_size_takes_a_step(dump):
    config = load_config(TrainConfig, ROOT / "conf/rnnt_streaming_reference.yaml")
    objective = config.objective.build(
        Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer)
    ).eval()
    network, whole = objective.network, dump.example(next(iter(dump.seconds)))
    layers = [*network.encoder.layers, *[network.predictor.lstm] * network.predictor.lstm.num_layers]
    assert [(layer.hidden_size, layer.proj_size) for layer in layers] == [(2048, 640)] * 10 and network.joint_dim == 640
    batch = Batch.of([replace(whole, feats=whole.feats[:3], tokens=whole.tokens[:1], spans_ms=None)])
    before = objective(batch)[0]
    before.backward()
    torch.optim.SGD(network.parameters(), lr=1e-5).step()
    assert objective(batch)[0] < before
