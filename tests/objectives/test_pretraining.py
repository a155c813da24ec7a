from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch
from toy import ROOT

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump
from asrtk.data.fresh import FreshSpeech, UnspokenText
from asrtk.data.stream import Mixing, Pairing, Source, TrainingStream
from asrtk.features.augment import AugmentConfig
from asrtk.models.directory import Model, ModelSettings
from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.transformer import TransformerConfig
from asrtk.objectives.auxiliary import OtherLabels
from asrtk.training.config import TrainConfig
from asrtk.tts.synthesiser import Sampling, Synthesiser


@pytest.fixture
def dump(recipe):
    return Dump(recipe.path / "exp/tts/voice/dump")  # it is not spliced


@pytest.fixture
def stream(recipe, dump):
    speech, keys = FreshSpeech(Synthesiser.load(recipe.path / "exp/tts"), Sampling(), dump), [*dump.seconds][:12]
    pairing, mixing = Pairing(speech, set(keys), 0.3), Mixing(UnspokenText(speech, ["ka mé", "шak"], 1.5), 0.5, 1)
    augment = AugmentConfig(time_stretch=0.1, gain_db=3)
    return TrainingStream([Source(dump, keys, 12)], 12, augment, 0, pairing, mixing, with_copies=True)


@pytest.fixture
def lexicon(dump, tmp_path):
    words = {word for key in dump.seconds for word in dump.tokenizer.decode(dump.labels(key)[0].tolist()).split()}
    lines = [f"{word} {' '.join(word.upper())}\n" for word in words | {"ka", "mé"} if word != "шak"]
    (tmp_path / "lexicon").write_text("".join(lines), encoding="utf-8")
    return tmp_path / "lexicon"


def build(dump, *settings):
    small = "model.encoder={layers: 1, dim: 16, feed_forward: 16, subsampling_channels: 2}"
    config = load_config(TrainConfig, ROOT / "conf/pretrain.yaml", [small, *settings])
    torch.manual_seed(0)
    return config.objective.build(Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer))


@pytest.mark.parametrize("kind", [ConformerConfig, TransformerConfig])
def test_subsampling_is_by_four_and_ignores_the_padding(kind):
    encoder, feats = kind(2, 8, 2, 6, subsampling_channels=3).build(10).eval(), torch.randn(9, 30, 10)
    together, lengths = encoder(feats, torch.arange(1, 10))
    assert lengths.tolist() == [1, 1, 1, 1, 2, 2, 2, 2, 3] and encoder.subsampling == 4
    for row in range(9):
        alone = encoder(feats[row : row + 1, : row + 1], torch.tensor([row + 1]))[0][0]
        assert torch.allclose(alone, together[row, : lengths[row]], atol=1e-5)


def test_after_the_first_epoch_every_batch_mixes_in_fresh_speech(stream):
    batches = list(islice(stream.batches(), 20))
    assert all(("tts-text" in batch.keys) == (epoch > 1) and not batch.is_synthetic[0] for epoch, batch in batches)
    spoken = [(b.lengths[-1], b.lengths[0], b.feats[-1, 5].sum().item()) for epoch, b in batches if epoch > 1]
    assert 0.6 < np.mean([ours / real for ours, real, _ in spoken]) < 1.3 and len({s[2] for s in spoken}) == len(spoken)
    last, resumed = batches[-1][1], next(stream.batches(19))[1]
    assert last.copies.shape == last.feats.shape and not last.copies.equal(last.feats)
    assert resumed.feats.equal(last.feats) and resumed.copies.equal(last.copies)


@pytest.mark.parametrize(
    ("first", "second"), [("ctc", "attention"), ("attention", "transducer"), ("transducer", "ctc")]
)
def test_the_loss_is_the_weighted_sum_of_its_terms(stream, dump, lexicon, first, second):
    decoders = f"objective={{decoder: {first}, second_decoder: {second}, decoder_weight: 0.3, diversity_weight: 0}}"
    objective = build(dump, decoders, "objective.hccr_weight=0.2", f"objective.second_labels={lexicon}")
    loss, count, stats = objective(next(stream.batches(5))[1])
    mean = {name: total / number for name, (total, number) in stats.items()}
    expected = mean["contrastive"] + 0.3 * (mean["first_decoder"] + mean["second_decoder"]) + 0.2 * mean["hccr"]
    assert (loss / count).item() == pytest.approx(expected, rel=1e-4)
    loss.backward()
    assert all(parameter.grad.isfinite().all() for parameter in objective.parameters())


def test_decoders_read_only_what_has_text(dump):
    one, two = map(dump.example, [*dump.seconds][:2])
    batch = Batch.of([replace(one, has_text=False), two, replace(one, is_synthetic=True)])
    assert build(dump)(batch)[2]["first_decoder"][1] == len(one.tokens) + len(two.tokens)
    assert build(dump, "objective.use_transcripts=false")(batch)[2]["first_decoder"][1] == len(one.tokens)
    assert "first_decoder" not in build(dump)(batch.rows(torch.tensor([0])))[2]


def test_pairs_add_the_consistency_term(dump):
    one, two = map(dump.example, [*dump.seconds][:2])
    twin = replace(one, feats=one.feats + 1, is_synthetic=True)
    batch = Batch.of([replace(two, has_text=False), one, twin], [(1, 2)])
    assert batch.rows(torch.tensor([1, 2])).pairs.tolist() == [[0, 1]] and not len(batch.rows(torch.tensor([1])).pairs)
    plain, tied = (
        build(dump, f"objective={{decoder: transducer, consistency: {{weight: {w}}}}}")(batch)[0] for w in (0, 9)
    )
    assert tied > plain


def test_phonemes_replace_letters_where_the_lexicon_has_every_word(dump, lexicon):
    example, labels = dump.example(next(iter(dump.seconds))), OtherLabels.load(lexicon, dump.tokenizer)
    rows = [replace(example, tokens=np.array(dump.tokenizer.encode(s.split()))) for s in ("ka mé", "ka шak")]
    batch = labels.relabel(Batch.of(rows), dump.tokenizer)
    assert labels.tokenizer.decode(batch.tokens[0].tolist()) == "K A M É" and batch.has_text.tolist() == [True, False]


@pytest.mark.parametrize(
    "path", ["conf/rnnt_large.yaml", "conf/transformer_asr.yaml", "egs/librispeech/conf/train_960.yaml"]
)
def test_configs_on_unspliced_frames_give_gradients(dump, path):
    config, whole = load_config(TrainConfig, ROOT / path), dump.example(next(iter(dump.seconds)))
    objective = config.objective.build(Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer))
    objective(Batch.of([replace(whole, feats=whole.feats[:12], tokens=whole.tokens[:2], spans_ms=None)]))[0].backward()
    assert all(parameter.grad.isfinite().all() for parameter in objective.parameters())


@pytest.mark.parametrize("batch_seconds", [5, 7, 12])
def test_mixed_batches_hold_as_much_real_speech_as_plain_ones(stream, dump, batch_seconds):
    mixed = replace(stream, sources=[Source(dump, [*dump.seconds], 72)], batch_seconds=batch_seconds, with_copies=False)
    mixed = replace(mixed, mixing=replace(stream.mixing, after_epochs=0))
    sizes = [
        np.mean([batch.lengths[~batch.is_synthetic].sum() for _, batch in islice(one.batches(), 30)])
        for one in (mixed, replace(mixed, mixing=None, pairing=None))
    ]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.1)
