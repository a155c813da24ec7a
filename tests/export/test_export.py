import re

import numpy as np
import pytest
import sherpa_onnx
import soundfile
import torch
import toy
from toy import ROOT

import asrtk as package
from asrtk.config import load_config
from asrtk.errors import UserError
from asrtk.features.level import levelled, utterance_level
from asrtk.inference.segment import Utterance
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.tables import read_table
from asrtk.lm.ngram import step
from asrtk.models.directory import Model, ModelSettings
from asrtk.onnx_session import Session
from asrtk.training.config import TrainConfig


def texts_of_both(asrtk, recipe, model_dir, out_dir):
    asrtk("export", model_dir, out_dir)
    feats = [*Archive(recipe.path / "data/test/feats.scp").values()]
    both = (package.load(path, settings=["method=greedy"]) for path in (model_dir, out_dir))
    return [[found[0].text for found in one.recognise(feats)] for one in both]


def untrained(recipe, out_dir, *settings, front_end="exp/rnnt/model"):
    like, config = Model.load(recipe.path / front_end), load_config(TrainConfig, ROOT / "conf/rnnt.yaml", settings)
    torch.manual_seed(0)
    Model.untrained(ModelSettings(config.model), like.front_end, like.tokenizer).save(out_dir)
    return out_dir


def test_onnxruntime_and_sherpa_onnx_give_the_transducers_text(recipe, asrtk, tmp_path):
    expected, found = texts_of_both(asrtk, recipe, recipe.path / "exp/rnnt", tmp_path)
    assert found == expected and all(expected)
    files = {name: str(tmp_path / f"{name}.onnx") for name in ("encoder", "decoder", "joiner")}
    sherpa, streams = sherpa_onnx.OfflineRecognizer.from_transducer(**files, tokens=str(tmp_path / "tokens.txt")), []
    for path in read_table(recipe.path / "data/test/wav.scp").values():
        samples, rate = soundfile.read(path, dtype=np.float32)
        streams.append(sherpa.create_stream())
        streams[-1].accept_waveform(rate, samples)
    sherpa.decode_streams(streams)
    assert [" ".join(stream.result.text.split()) for stream in streams] == expected


@pytest.mark.parametrize("tag", ["cif", "rnnt_stream"])
def test_a_streaming_model_gives_the_same_text_chunk_by_chunk(streaming, asrtk, tmp_path, tag):
    expected, found = texts_of_both(asrtk, streaming, streaming.path / "exp" / tag, tmp_path)
    assert found == expected and all(expected)


@pytest.mark.parametrize("layer", ["lstm", "dfsmn", "transformer"])
@pytest.mark.parametrize("cross_attention", [True, False])
def test_each_kind_of_cif_model_exports(recipe, asrtk, tmp_path, layer, cross_attention):
    small = [f"model.encoder={{layer: {layer}, dim: 8, layers: 1}}", f"model.decoder.{cross_attention=}"]
    model_dir = untrained(recipe, tmp_path / "model", f"@{ROOT / 'conf/cif.yaml'}", *small)
    expected, found = texts_of_both(asrtk, recipe, model_dir, tmp_path / "onnx")
    assert found == expected and all(expected)


@pytest.mark.parametrize(
    "encoder",
    [
        "type: conformer, dim: 8, subsampling_channels: 2",
        "type: transformer, dim: 8",
        "type: lstm, hidden: 8",
        "type: chunked, layer: dfsmn, dim: 8",
        "type: chunked, layer: transformer, dim: 8",
    ],
)
def test_each_encoder_exports(recipe, asrtk, tmp_path, encoder):
    settings = [f"model.encoder={{{encoder}, layers: 1}}"]
    model_dir = untrained(recipe, tmp_path / "model", *settings, front_end="exp/tts/voice")
    expected, found = texts_of_both(asrtk, recipe, model_dir, tmp_path / "out")
    assert found == expected
    feats = [*Archive(recipe.path / "data/test/feats.scp").values()]
    ours, exported = (package.load(path).encode([Utterance("", feats[0])])[0] for path in (model_dir, tmp_path / "out"))
    assert ours.encoded.frames.std() > 0.01  # an untrained model may say nothing, so its frames are compared too
    np.testing.assert_allclose(exported.encoded.frames, ours.encoded.frames, atol=1e-3)


@pytest.mark.parametrize("encoder", ["type: conformer, dim: 8", "type: transformer, dim: 8, subsampling_channels: 2"])
@torch.no_grad()
def test_attention_has_the_same_windows_in_a_long_utterance(recipe, asrtk, tmp_path, encoder):
    settings = [f"model={{type: ctc, encoder: {{{encoder}, layers: 2}}}}"]
    model = Model.load(untrained(recipe, tmp_path / "model", *settings, front_end="exp/tts/voice"))
    asrtk("export", tmp_path / "model", tmp_path / "out")
    feats = np.concatenate([*Archive(recipe.path / "data/train/feats.scp").values()])[:9000]
    feats = levelled(feats, utterance_level(feats, model.front_end.features), model.front_end.features)
    rows = torch.from_numpy(model.front_end(feats))[None]
    expected, _ = model.network.encode(rows, torch.tensor([rows.shape[1]]))
    found, _ = Session(tmp_path / "out/encoder.onnx")(x=feats[None], x_lens=np.array([len(feats)]))
    assert found.shape[1] > 2000
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        ["model={type: ctc, encoder: {layers: 1, hidden: 8}}"],
        ["model={type: ctc, encoder: {type: lstm, layers: 1, hidden: 8}}"],
        ["model.encoder={type: lstm, layers: 2, hidden: 8, projection: 4}", "model.predictor={type: lstm, dim: 8}"],
        ["model.encoder={layers: 1, hidden: 8}", "model.predictor={type: lstm, dim: 8, layers: 2, projection: 4}"],
    ],
    ids=["ctc", "ctc by chunks", "projected encoder", "projected predictor"],
)
def test_ctc_and_every_kind_of_lstm_export(recipe, asrtk, tmp_path, settings):
    expected, found = texts_of_both(asrtk, recipe, untrained(recipe, tmp_path / "model", *settings), tmp_path / "out")
    assert found == expected and all(expected)


def words_of(hypothesis):
    return [
        (w.text, w.written, w.speaker, *(round(n, 2) for n in (w.start, w.end, w.confidence))) for w in hypothesis.words
    ]


def long_speech():
    rng = np.random.default_rng(0)
    return np.concatenate(
        [one for _ in range(9) for one in (toy.speak(toy.sentence(rng), 1.0, rng)[0], rng.normal(0, 0.003, 9000))]
    )


def test_the_lm_the_times_and_the_written_forms_come_along(recipe, asrtk, tmp_path):
    asrtk("export", "--with-sentences", recipe.path / "exp/rnnt", tmp_path)
    ours, exported = (package.load(path, hotwords=["akm"]) for path in (recipe.path / "exp/rnnt", tmp_path))
    expected, found = (one.transcribe(long_speech(), speakers=2) for one in (ours, exported))
    assert words_of(found) == words_of(expected) and found.written != found.text
    assert found.score == pytest.approx(expected.score, abs=0.01) and exported.fusion.lms.words.order == 3


@pytest.mark.parametrize("tag", ["cif", "rnnt_stream"])
def test_an_exported_model_streams_as_the_trained_one(streaming, asrtk, tmp_path, tag):
    asrtk("export", "--with-sentences", streaming.path / "exp" / tag, tmp_path)
    streams = [package.load(path).stream() for path in (streaming.path / "exp" / tag, tmp_path)]
    for stream in streams:
        stream.accept(long_speech())
    assert words_of(streams[1].finish()) == words_of(streams[0].finish()) != []


def test_the_card_says_what_was_measured_and_what_is_revealed(recipe, asrtk, tmp_path):
    described = ["--language=Toy <b>", "--licence=CC-BY-4.0", "--with-sentences"]
    asrtk("export", *described, recipe.path / "exp/rnnt", tmp_path / "all")
    card, cer = (
        (tmp_path / "all/README.md").read_text(),
        (recipe.path / "exp/rnnt/decode_test/cer").read_text().split()[1],
    )
    assert re.search(rf"\| test .* {cer} +\|", card) and "Toy \\<b\\>" in card and "CC-BY-4.0" in card
    assert "whole sentences" in card and str(recipe.path) not in card and not (tmp_path / "all/trained_on.npz").exists()

    asrtk("export", "--without-sentences", recipe.path / "exp/rnnt", tmp_path / "cut")
    cut = package.load(tmp_path / "cut")
    assert (cut.fusion.lms.words.order, cut.fusion.lms.tokens.order) == (1, 4)
    assert "whole sentences" not in (tmp_path / "cut/README.md").read_text()
    for lm in (cut.fusion.lms.words, cut.fusion.lms.tokens):
        state = 0
        for item in (3, 4, 3, 5, 4):  # after any history, the probabilities still sum to one
            assert sum(np.exp(step(lm.ngrams, state, n)[0]) for n in range(len(lm.vocabulary))) == pytest.approx(
                1, abs=1e-3
            )
            state = step(lm.ngrams, state, item)[1]


@pytest.mark.parametrize(
    ("setting", "reason"), [("model={type: attention}", "no transducer"), ("model={type: cif}", "does not stream")]
)
def test_what_cannot_be_exported_is_refused_with_the_reason(recipe, asrtk, tmp_path, setting, reason):
    with pytest.raises(UserError, match=reason):
        asrtk("export", untrained(recipe, tmp_path / "model", setting), tmp_path / "out")
    assert not (tmp_path / "out").exists()
