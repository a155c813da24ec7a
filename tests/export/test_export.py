import numpy as np
import pytest
import sherpa_onnx
import soundfile
import torch
from toy import ROOT

import asrtk as package
from asrtk.config import load_config
from asrtk.errors import UserError
from asrtk.export.runtime import ExportedRecogniser
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.tables import read_table
from asrtk.models.directory import Model, ModelSettings
from asrtk.training.config import TrainConfig


def texts_of_both(asrtk, recipe, model_dir, out_dir):
    asrtk("export", model_dir, out_dir)
    feats, ours = Archive(recipe.path / "data/test/feats.scp"), package.load(model_dir, settings=["method=greedy"])
    exported = ExportedRecogniser(out_dir)
    return [found[0].text for found in ours.recognise([*feats.values()])], [*map(exported.recognise, feats.values())]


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


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("model={type: ctc}", "neither"),
        ("model={type: cif}", "does not stream"),
        ("model.predictor={type: lstm}", "LSTM predictor"),
        ("model.encoder={type: lstm, projection: 8}", "projection"),
    ],
)
def test_what_cannot_be_exported_is_refused_with_the_reason(recipe, asrtk, tmp_path, setting, reason):
    with pytest.raises(UserError, match=reason):
        asrtk("export", untrained(recipe, tmp_path / "model", setting), tmp_path / "out")
    assert not (tmp_path / "out").exists()
