"""Adapted layers against transformers' own in floats."""

from dataclasses import replace

import pytest
import torch
from integer_oracle import require_torch_product
from small_encoder import save_w2v_bert

from asrtk.config import load_stored
from asrtk.models.imported_encoder import ADAPTABLE_SETTINGS, UPPER_WEIGHTS
from asrtk.nn.adapted import AdaptedConfig, UpperLayers
from asrtk.nn.adapters import AdaptedLinear
from asrtk.nn.head import HeadConfig
from asrtk.nn.quantised import NATIVE_KERNELS, Quantised, QuantisedLinear
from asrtk.nn.tensors import load_tensors
from asrtk.steps.encoder import ImportSettings, import_encoder, part_for_adapters

DIM = 64
CONFIG = AdaptedConfig(layers=2, rank=4, head=HeadConfig(dim=16, layers=1))


@pytest.fixture(scope="module")
def parted(tmp_path_factory):
    """Transformers' second and third layers, and a function that builds ours from them."""
    folder = tmp_path_factory.mktemp("encoder")
    model = save_w2v_bert(folder / "source")
    import_encoder(str(folder / "source"), folder / "frozen", ImportSettings())
    part_for_adapters(folder / "frozen", folder / "parted", cut=1)

    def build(**settings):
        origin = load_stored(UpperLayers, folder / "parted" / ADAPTABLE_SETTINGS, 1)
        encoder = replace(CONFIG, origin=origin, **settings).build(2 * DIM).eval()
        encoder.start_from(load_tensors(folder / "parted" / UPPER_WEIGHTS, ""), torch.zeros(DIM), torch.ones(DIM), [])
        return encoder

    torch.manual_seed(0)
    return model.encoder.layers[1:], build


def error(found, expected):
    return float((found - expected).norm() / expected.norm())


def through(layers, x, lengths):
    for layer in layers:
        x = layer(x, lengths)
    return x


def through_theirs(layers, x, lengths):
    parts = []
    for part in x.split(lengths):
        for layer in layers:
            part = layer(part[None])[0].flatten(0, -2)
        parts.append(part)
    return torch.cat(parts)


def with_random_adapters(encoder):
    encoder.begin_training()
    for module in encoder.modules():
        if isinstance(module, AdaptedLinear):
            module.up.data.normal_(0, 0.05)
    return encoder


@pytest.mark.parametrize("kernel", NATIVE_KERNELS)
def test_a_layer_and_its_gradients_equal_those_in_floats_on_every_kernel(kernel):
    require_torch_product(kernel)
    torch.manual_seed(0)
    weight, bias = torch.randn(96, DIM), torch.randn(96)
    ours = AdaptedLinear(QuantisedLinear(Quantised.of(weight, bias), kernel), 4)
    ours.up.data.normal_(0, 3)
    x, direction = torch.randn(40, DIM, requires_grad=True), torch.randn(40, 96) * torch.logspace(-6, 0, 40)[:, None]
    outputs = ours(x), x @ (weight.T + ours.down.T @ ours.up) + bias
    found, expected = (
        (output.detach(), *torch.autograd.grad((output * direction).sum(), [x, ours.down, ours.up]))
        for output in outputs
    )
    assert max(map(error, found, expected)) < 0.025
    assert error(found[1][0], expected[1][0]) < 0.04  # a row with a millionth of the largest gradient


def test_the_layers_and_their_gradients_equal_those_of_transformers(parted):
    theirs, build = parted
    ours = build(pool=False)
    ours.begin_training()
    x, direction = torch.randn(30, DIM, requires_grad=True), torch.randn(30, DIM)
    output, wanted = through(ours.layers, x, [12, 18]), through_theirs(theirs, x, [12, 18])
    adapter, norm = ours.layers[0].ffn2.up_proj, ours.layers[0].convolution.norm
    by_x, by_up, by_gain = torch.autograd.grad((output * direction).sum(), [x, adapter.up, norm.weight])
    weights = theirs[0].ffn2.intermediate_dense.weight, theirs[0].conv_module.layer_norm.weight
    their_x, their_weight, their_gain = torch.autograd.grad((wanted * direction).sum(), [x, *weights])
    pairs = (output, wanted), (by_x, their_x), (by_up, adapter.down @ their_weight.T), (by_gain, their_gain)
    assert max(error(one.detach(), other.detach()) for one, other in pairs) < 0.08


@torch.no_grad()
def test_at_half_the_rate_a_filter_gives_the_mean_of_each_pair_and_distances_count_double(parted):
    whole, halved = (parted[1](pool=pool).layers[0] for pool in (False, True))

    def filtered(layer, x):
        taps = layer.convolution.taps
        return torch.nn.functional.conv1d(x.T, taps.T[:, None], padding=len(taps) - 1, groups=DIM).T[: len(x)]

    x = torch.randn(9, DIM)
    expected = filtered(whole, x.repeat_interleave(2, dim=0)).view(9, 2, DIM).mean(dim=1)
    torch.testing.assert_close(filtered(halved, x), expected)
    for pairs in range(-3, 2):
        one, other = whole.attention.distance_embedding[6 + 2 * pairs], halved.attention.distance_embedding[3 + pairs]
        assert torch.equal(one, other)


@pytest.mark.parametrize("pool", [True, False])
@torch.no_grad()
def test_merging_keeps_what_was_learnt_and_leaves_the_size_as_it_was(parted, pool, monkeypatch):
    # Only the weights are rounded then. How much the inputs' rounding adds depends on the CPU.
    monkeypatch.setattr("asrtk.nn.quantised.fastest_correct_kernel", lambda device: "float")
    frozen, encoder = parted[1](pool=pool), with_random_adapters(parted[1](pool=pool))
    x = torch.randn(40, DIM)
    trained = through(encoder.layers, x, [40])
    encoder.end_training()
    assert error(through(encoder.layers, x, [40]), trained) < 0.2 * error(through(frozen.layers, x, [40]), trained)
    kinds = [{name: (v.shape, v.dtype) for name, v in one.state_dict().items()} for one in (frozen, encoder)]
    assert kinds[0] == kinds[1]
    frozen.load_state_dict(encoder.state_dict())  # which has prepared its kernels for other weights
    assert torch.equal(through(frozen.layers, x, [40]), through(encoder.layers, x, [40]))


def test_a_change_far_under_one_step_of_the_weights_is_kept_on_average():
    torch.manual_seed(0)
    layer = AdaptedLinear(QuantisedLinear(Quantised.of(torch.randn(512, 512))), 1)
    layer.up.data.normal_(0, 0.05)
    change = (layer.up.T @ layer.down).detach()
    kept = layer.merged().stored.in_floats() - layer.frozen.stored.in_floats()
    assert change.std() < layer.frozen.scale.mean() and (kept * change).sum() / change.square().sum() > 0.9


@pytest.mark.parametrize("pool", [True, False])
@torch.no_grad()
def test_an_utterance_does_not_depend_on_its_batch_and_a_long_one_runs_in_windows(parted, pool):
    encoder = parted[1](pool=pool)
    encoder.window = 20
    feats, lengths = torch.randn(3, 70, 2 * DIM), torch.tensor([70, 1, 13])
    together = encoder(feats, lengths)[0]
    for row, length in enumerate(lengths.tolist()):
        alone = encoder(feats[row : row + 1, :length], lengths[row : row + 1])[0]
        torch.testing.assert_close(together[row, :length], alone[0], atol=0.02, rtol=0)
    feats[0, :17] += 1
    changed = (encoder(feats, lengths)[0][0] != together[0]).any(dim=1)
    assert changed[:17].all() and not changed[17 + CONFIG.head.kernel :].any()


@torch.no_grad()
def test_the_heads_differ_and_recognition_takes_their_mean(parted):
    encoder = parted[1](heads=3)
    feats, lengths = torch.randn(2, 9, 2 * DIM), torch.tensor([9, 6])
    outputs, _ = encoder.by_head(feats, lengths)
    assert len(outputs) == 3 and not torch.allclose(outputs[0], outputs[1], atol=0.1)
    torch.testing.assert_close(encoder(feats, lengths)[0], sum(outputs) / 3)
