import pytest
import torch

from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.convolution import ConvStack
from asrtk.nn.dropout import Dropout
from asrtk.nn.head import HeadConfig
from asrtk.nn.lstm import LstmEncoderConfig
from asrtk.nn.padding import length_mask
from asrtk.nn.predictors import LstmConfig, StatelessConfig

LENGTHS = torch.tensor([19, 7, 1])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_blstm_equals_torchs_packed_one():
    encoder, feats = BlstmConfig(layers=1, hidden=4).build(5).eval(), torch.randn(3, 19, 5)
    layer, packed_lstm = encoder.layers[0], torch.nn.LSTM(8, 4, bidirectional=True, batch_first=True)
    packed_lstm.load_state_dict(
        layer.forwards.state_dict() | {f"{k}_reverse": v for k, v in layer.backwards.state_dict().items()}
    )
    x = encoder.input(feats)
    packed = torch.nn.utils.rnn.pack_padded_sequence(layer.norm(x), LENGTHS, batch_first=True)
    expected = encoder.norm(x + torch.nn.utils.rnn.pad_packed_sequence(packed_lstm(packed)[0], batch_first=True)[0])
    mask = length_mask(LENGTHS, 19)
    torch.testing.assert_close(encoder(feats, LENGTHS)[0][mask], expected[mask], atol=1e-4, rtol=1e-4)


def test_padding_changes_nothing():
    encoder, stack = BlstmConfig(layers=2, hidden=4, projection=6).build(5).eval(), ConvStack(5, 2, 3)
    feats = torch.randn(3, 19, 5)
    conformer = ConformerConfig(layers=2, dim=8, heads=2, feed_forward=6, kernel=5).build(5).eval()
    for run in (
        lambda x, n: encoder(x, n)[0],
        lambda x, n: conformer(x, n)[0],
        lambda x, n: stack(x, length_mask(n, x.shape[1])),
    ):
        for row, length in enumerate(LENGTHS):
            alone = run(feats[row, None, :length], length[None])[0]
            torch.testing.assert_close(run(feats, LENGTHS)[row, :length], alone, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize(
    "config",
    [StatelessConfig(6, context=1), StatelessConfig(6, context=3), LstmConfig(6, layers=2), LstmConfig(6, 2, 3)],
)
def test_a_predictor_steps_as_it_trains(config):
    predictor, labels = config.build(5).eval(), torch.randint(1, 5, (3, 6))
    memory, outputs = torch.zeros(3, predictor.memory_dim), []
    for column in torch.nn.functional.pad(labels, (1, 0)).T:
        output, memory = predictor.step(column, memory)
        outputs.append(output)
    torch.testing.assert_close(torch.stack(outputs, dim=1), predictor(labels))


@pytest.mark.parametrize("projection", [0, 3])
def test_the_lstm_encoder_gives_the_same_in_chunks(projection):
    encoder, feats = LstmEncoderConfig(2, 6, projection).build(5).eval(), torch.randn(3, 19, 5)
    state, outputs = encoder.initial_state(3), []
    for chunk in feats.split([1, 7, 11], dim=1):
        output, state = encoder.forward_chunk(chunk, LENGTHS, state)
        outputs.append(output)
    torch.testing.assert_close(torch.cat(outputs, dim=1), encoder(feats, LENGTHS)[0], atol=1e-4, rtol=1e-4)


def test_dropout_drops_its_share_everywhere_and_keeps_the_mean():
    dropout, ones = Dropout(0.25), torch.ones(20001, 8)
    dropped = dropout(ones)
    assert ((dropped == 0).float().mean(dim=0) - 0.25).abs().max() < 0.015
    assert dropped.mean().item() == pytest.approx(1, abs=0.01) and dropout(torch.ones(3, 1)).shape == (3, 1)
    assert torch.equal(dropout.eval()(ones), ones)


def test_the_head_mixes_layers_and_adds_babble_only_in_training():
    torch.manual_seed(0)
    head = HeadConfig(width=8, dim=16, input_dropout=0, channel_dropout=0, dropout=0, babble=0.6).build(2 * 2 * 8)
    feats, lengths = torch.randn(2, 12, 32), torch.tensor([12, 7])
    alone = head.eval()(feats[1:, :7], lengths[1:])[0][0]
    torch.testing.assert_close(head(feats, lengths)[0][1, :7], alone)
    assert not torch.allclose(head.train()(feats, lengths)[0][1, :7], alone, atol=1e-3)
    head.mix.data[8:] = 0  # the second layer is no longer heard
    changed = feats.clone()
    changed.view(2, 12, 2, 2, 8)[:, :, :, 1] += 1
    torch.testing.assert_close(head.eval()(changed, lengths)[0], head(feats, lengths)[0])
