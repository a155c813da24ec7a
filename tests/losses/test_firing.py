import math
from itertools import product

import numpy as np
import pytest
import torch
from toy import ROOT

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump, Example
from asrtk.losses.firing import aligned_weights, scaled_weights
from asrtk.losses.mwer import mwer_loss, sample_candidates
from asrtk.models.directory import Model, ModelSettings
from asrtk.nn.cif import Carry, integrate_and_fire
from asrtk.nn.matmul import using
from asrtk.objectives.cif import glimpsed
from asrtk.training.config import TrainConfig


def test_aligned_weights_follow_the_spans_and_make_room_for_a_token_without_time():
    weights = aligned_weights(np.array([[2, 6], [16, 16], [16, 20.0]]), 22)
    np.testing.assert_allclose(weights[:14], [0, 0, *[0.25] * 4, *[0] * 8])
    assert weights[14:20].sum() == pytest.approx(2) and weights.max() < 1


@pytest.mark.parametrize("seed", range(30))
def test_scaling_fires_every_token_in_the_chunk_that_the_alignment_gives_it(seed):
    rng = np.random.default_rng(seed)
    count, frames, chunk = int(rng.integers(0, 25)), int(rng.integers(1, 60)), int(rng.integers(1, 12))
    spans = np.sort(rng.uniform(0, frames + 1, 2 * count).round()).reshape(-1, 2)
    aligned = torch.tensor(aligned_weights(spans, frames))[None]
    assert aligned.sum().item() == pytest.approx(count) and aligned.min() >= -1e-9
    assert aligned.max() <= max(1, count / frames) + 1e-9
    scaled = scaled_weights(torch.tensor(rng.random((1, frames)) ** 9), aligned, torch.ones(1, frames), chunk, 5)
    ours, theirs = (
        integrate_and_fire(torch.ones(1, frames, 1), weights + 1e-7, Carry.initial(torch.ones(1, 1)))[0]
        for weights in (scaled, aligned)
    )
    assert ours.counts.item() == count and torch.equal(ours.frames // chunk, theirs.frames // chunk)


def test_mwer_equals_a_plain_loop():
    torch.manual_seed(0)
    log_probs, is_scored = torch.randn(2, 5, 4).log_softmax(dim=2), torch.rand(2, 5) < 0.7
    candidates, errors = sample_candidates(log_probs, 3), torch.rand(2, 3)
    for row, loss in enumerate(mwer_loss(log_probs, is_scored, candidates, errors)):
        chances = [1.0] * 3
        for n, u in product(range(3), range(5)):
            chances[n] *= math.exp(log_probs[row, u, candidates[row, n, u]]) if is_scored[row, u] else 1
        expected = sum(p / sum(chances) * (w - errors[row].mean()) for p, w in zip(chances, errors[row], strict=True))
        assert loss.item() == pytest.approx(expected.item(), abs=1e-5)


def test_candidates_follow_the_distribution():
    torch.manual_seed(0)
    candidates = sample_candidates(torch.tensor([0.3, 0.2, 0.5]).log().expand(1, 4000, 3), 2)
    assert (candidates[0, 0] == 2).all()
    assert (candidates[0, 1] == 1).float().mean().item() == pytest.approx(0.2, abs=0.02)


def test_the_sampler_replaces_its_share_of_the_edit_distance():
    tokens = torch.tensor([[1, 2, 3, 4, 5, 6], [1, 2, 3, 0, 0, 0], [1, 2, 3, 4, 0, 0]])
    guesses = torch.tensor([[2, 3, 4, 5, 6, 7], [9, 9, 9, 9, 9, 9], [1, 2, 3, 4, 9, 9]])
    chosen = glimpsed(guesses, tokens, torch.tensor([6, 3, 4]), 0.5)
    assert chosen.sum(dim=1).tolist() == [1, 2, 0] and not chosen[1, 3:].any()


@pytest.mark.parametrize(("layer", "path"), [("lstm", "bfloat16"), ("dfsmn", "default"), ("transformer", "bfloat16")])
def test_every_term_counts_and_every_weight_learns(recipe, layer, path):
    settings = [
        f"@{ROOT}/conf/cif.yaml",
        f"model.encoder={{layer: {layer}, layers: 1, dim: 16}}",
        "model.decoder.dim=16",
    ]
    config, dump = load_config(TrainConfig, ROOT / "conf/rnnt.yaml", settings), Dump(recipe.path / "dump/dev")
    objective = config.objective.build(Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer))
    spoken = dump.example(next(iter(dump.seconds)))
    silent = Example("silent", "a", spoken.feats[:4], np.zeros(0, dtype=int), np.zeros((0, 2)))
    with using(path, torch.device("cpu")):
        loss, _, stats = objective(Batch.of([spoken, silent]))
    weights = {"decoder": 1, "count": 0.1, "boundary": 0.5, "mwer": 0.1, "ctc": 0.3}
    assert loss.item() == pytest.approx(sum(weight * stats[name][0] for name, weight in weights.items()), rel=1e-4)
    loss.backward()
    assert [name for name, p in objective.named_parameters() if p.grad is None or not p.grad.any()] == []
    assert objective(Batch.of([silent]))[0].isfinite()
