"""Our layers against those of transformers, on small random models and on openai/whisper-tiny."""

import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
import transformers

import asrtk as package
from asrtk import load
from asrtk.data.dump import Dump
from asrtk.errors import UserError
from asrtk.features.extract import compute_features
from asrtk.features.frontend import FrontEnd
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.models.ctc import CtcConfig
from asrtk.models.directory import Model, ModelSettings
from asrtk.models.hub import open_checkpoint, read_transformer
from asrtk.nn.head import HeadConfig
from asrtk.nn.padding import pad
from asrtk.nn.pretrained import PretrainedConfig
from asrtk.nn.tensors import load_tensors
from asrtk.text.tokens import Tokenizer

SMALL = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 48}
SMALL |= {"conv_dim": [16] * 7, "num_conv_pos_embeddings": 8, "num_conv_pos_embedding_groups": 2}
CONFIGS = {
    "whisper": lambda: transformers.WhisperConfig(
        d_model=48, encoder_layers=2, encoder_attention_heads=2, encoder_ffn_dim=64, decoder_layers=0
    ),
    "wav2vec2": lambda: transformers.Wav2Vec2Config(**SMALL),
    "xlsr": lambda: transformers.Wav2Vec2Config(
        **SMALL, do_stable_layer_norm=True, feat_extract_norm="layer", conv_bias=True
    ),
    "hubert": lambda: transformers.HubertConfig(**SMALL, feat_proj_layer_norm=False),
}


def save_random(name, folder):
    torch.manual_seed(0)
    model = transformers.AutoModel.from_config(CONFIGS[name]()).eval()
    for parameter in model.parameters():
        parameter.data += 0.08 * torch.randn_like(parameter)  # so that no two norms or biases are alike
    model.save_pretrained(folder)
    (folder / "README.md").write_text("---\nlicense: cc-by-4.0\n---\n")
    return model


def read_pretrained(source):
    return read_transformer(open_checkpoint(source))


def ours(source, **settings):
    origin, features, weights = read_pretrained(str(source))
    encoder = PretrainedConfig(origin=origin, **settings).build(features.dim).eval()
    encoder.start_from(weights)
    front_end = FrontEnd.of_pretrained(features)
    return encoder, lambda samples: front_end(compute_features(samples, replace(features, level=False)))


def noise(seconds):
    count = round(seconds * 16000)
    return (np.random.default_rng(count).normal(0, 0.1, count) * np.sin(np.arange(count) / 3000) ** 4).astype(
        np.float32
    )


@torch.no_grad()
def assert_equals_whisper(source, model):
    (encoder, features), samples = ours(source), noise(30)
    theirs = transformers.WhisperFeatureExtractor()(samples, sampling_rate=16000, return_tensors="pt").input_features
    feats, lengths = pad([features(samples)])
    torch.testing.assert_close(feats, theirs.mT, atol=1e-3, rtol=0)
    torch.testing.assert_close(encoder(theirs.mT, lengths)[0], model.encoder(theirs)[0], atol=5e-3, rtol=1e-3)
    return encoder.config.origin


def test_a_small_whisper_from_a_folder(tmp_path):
    origin = assert_equals_whisper(tmp_path, save_random("whisper", tmp_path))
    assert origin.licence == "cc-by-4.0" and origin.revision.startswith("sha256:")


def test_whisper_tiny_from_the_hub():
    try:
        model = transformers.AutoModel.from_pretrained("openai/whisper-tiny").eval()
    except OSError as error:
        pytest.skip(f"openai/whisper-tiny cannot be fetched: {error}")
    origin = assert_equals_whisper("openai/whisper-tiny", model)
    assert (origin.layers, origin.licence, len(origin.revision)) == (4, "apache-2.0", 40)


@pytest.mark.parametrize("name", ["wav2vec2", "xlsr", "hubert"])
@torch.no_grad()
def test_the_wav2vec2_family(name, tmp_path):
    model, samples = save_random(name, tmp_path), noise(1)
    encoder, features = ours(tmp_path)
    theirs = transformers.Wav2Vec2FeatureExtractor()(samples, sampling_rate=16000, return_tensors="pt").input_values
    expected = model(torch.nn.functional.pad(theirs, (0, 80)))[0]  # we pad, so that no time is lost
    torch.testing.assert_close(encoder(*pad([features(samples)]))[0], expected, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("name", ["whisper", "wav2vec2"])
@pytest.mark.parametrize("settings", [{}, {"frozen": 1, "pool": True}, {"layers": 1, "pool": True, "lstm_layers": 1}])
@torch.no_grad()
def test_padding_changes_nothing(name, settings, tmp_path):
    save_random(name, tmp_path)
    encoder, features = ours(tmp_path, **settings)
    utterances = [features(noise(seconds)) for seconds in (31.01, 0.33, 0.03)]
    together, lengths = encoder(*pad(utterances))
    assert lengths.tolist() == [-(-len(feats) // encoder.subsampling) for feats in utterances]
    for row, feats in enumerate(utterances):
        torch.testing.assert_close(encoder(*pad([feats]))[0][0], together[row, : lengths[row]], atol=1e-3, rtol=1e-3)


def test_what_cannot_be_read_says_what_to_do(tmp_path, monkeypatch):
    def offline(*args, **kwargs):
        raise ConnectionError("no route")

    monkeypatch.setattr("huggingface_hub.hf_hub_download", offline)
    transformers.BertConfig().save_pretrained(tmp_path / "bert")
    transformers.WhisperConfig().save_pretrained(tmp_path / "bare")
    cases = {
        "openai/whisper-base": "no route\n.*Offline, name a folder",
        tmp_path / "none": "is no folder",
        tmp_path: "has no config.json",
        tmp_path / "bert": "is a bert model",
        tmp_path / "bare": "could not be read",
    }
    for source, message in cases.items():
        with pytest.raises(UserError, match=message):
            read_pretrained(str(source))
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(UserError, match="tools/install.sh pretrained"):
        read_pretrained("openai/whisper-base")


def test_a_recipe_trains_on_it_and_the_model_stands_alone(recipe_copy, tmp_path, monkeypatch):
    model = save_random("whisper", tmp_path / "my model")
    model.encoder.embed_positions.weight.data.mul_(0.05)  # or they would drown what random convolutions pass on
    model.save_pretrained(tmp_path / "my model")
    (recipe_copy.path / "conf/pretrained.yaml").write_text(
        "base: pretrained.yaml\nmodel: {encoder: {frozen: 1, learning_rate: 3e-3}, "
        "predictor: {dim: 16}, joint_dim: 32}\n"
        "data: {batch_seconds: 12}\naugment: {freq_warp: 0.02, time_masks_per_second: 0}\n"
        "trainer: {updates: 450, warmup: 10, validate_every: 450, learning_rate: 2e-2}\n"
    )
    recipe_copy.run("--stage", "4", "--pretrained", "my model", "--tag", "p", "--test-sets", "test", "--nj", "1")
    exp = recipe_copy.path / "exp"
    assert float((exp / "p/decode_test/cer").read_text().split()[1]) < 20
    before, after = (load_tensors(exp / name / "weights.pt", "") for name in ("encoders/my_model", "p/model"))
    changed = {name[:8] for name in before if not torch.equal(before[name], after[f"encoder.{name}"])}
    assert changed == {"layers.1", "norm.wei", "norm.bia"}
    kept = load_tensors(exp / "p/checkpoints/last.pt", "")["weights"]
    assert {name[:8] for name in before if f"network.encoder.{name}" in kept} == changed

    moved = shutil.move(exp / "p/model", tmp_path / "moved")
    decoded = read_table(exp / "p/decode_test/text")
    shutil.rmtree(exp), shutil.rmtree(tmp_path / "my model")
    monkeypatch.setitem(sys.modules, "transformers", None)
    found = load(moved).transcribe(recipe_copy.corpus / "test/audio/1-2-000.wav")
    assert found.text == decoded["1-2-000"] and "cc-by-4.0" in (moved / "model.yaml").read_text()
    assert found.words[-1].end == pytest.approx(recipe_copy.truth["1-2-000"][-1][2], rel=0.3)  # frames are 40 ms


@pytest.mark.parametrize("name", ["whisper", "wav2vec2"])
def test_its_frozen_layers_can_be_the_features(name, recipe_copy, asrtk, tmp_path):
    save_random(name, tmp_path / "source")
    encoder, dump = tmp_path / "encoder", tmp_path / "dump"
    asrtk("import-encoder", "--set=frozen=true", "--set=layers=[1]", tmp_path / "source", encoder)
    inputs = [recipe_copy.path / part for part in ("data/lang", "data/dev", "exp/ali/dev")]
    asrtk("dump", "--encoder", encoder, "--lang", *inputs, dump)
    origin, features, weights = read_pretrained(str(tmp_path / "source"))
    (layers := PretrainedConfig(frozen=1, origin=origin).build(features.dim)).start_from(weights)
    data, stored = DataDir.load(inputs[1]), Dump(dump)
    assert [*stored.seconds] == data.utterances
    for key, samples in read_utterances(data, data.utterances, 16000):
        feats = FrontEnd.of_pretrained(features)(compute_features(samples, features))
        expected = layers.run_frozen(*pad([feats]))[0][0].numpy()
        np.testing.assert_allclose(stored.encoder_frames(key), expected, atol=0.01 * np.abs(expected).max())
    with pytest.raises(UserError, match="Only one layer"):
        asrtk("import-encoder", "--set=frozen=true", "--set=layers=[1, 2]", tmp_path / "source", encoder)


@pytest.mark.parametrize("is_frozen", [True, False])
@pytest.mark.parametrize("name", ["whisper", "wav2vec2", "xlsr"])
def test_it_exports_frozen_or_trained(name, is_frozen, recipe, asrtk, tmp_path):
    save_random(name, tmp_path / "source")
    asrtk("import-encoder", f"--set=frozen={is_frozen}", "--set=layers=[2]", tmp_path / "source", tmp_path / "encoder")
    front_end, origin = FrontEnd.load(tmp_path / "encoder"), read_pretrained(str(tmp_path / "source"))[0]
    encoder = HeadConfig(dim=8, layers=1) if is_frozen else PretrainedConfig(frozen=1, pool=True, origin=origin)
    settings = ModelSettings(CtcConfig(encoder))
    Model.untrained(settings, front_end, Tokenizer.load(recipe.path / "data/lang")).save(tmp_path / "model")
    asrtk("export", tmp_path / "model", tmp_path / "out")
    for seconds in (0.33, 3.07):
        expected, found = (package.load(tmp_path / one).transcribe(noise(seconds)) for one in ("model", "out"))
        assert found.score == pytest.approx(expected.score, rel=0.01) and expected.score < 0
