"""A frozen w2v-BERT against transformers' own, and the store of its frames."""

import shutil
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
import soundfile
import torch
import toy
import transformers
from integer_oracle import require_torch_product
from small_encoder import save_w2v_bert

from asrtk.errors import UserError
from asrtk.features.extractor import Extractor
from asrtk.features.frontend import FrontEnd
from asrtk.features.rounding import from_bytes, to_bytes
from asrtk.features.source import FeatureSource
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import perturb_speed, renamed
from asrtk.nn.quantised import MatmulKernel
from asrtk.steps.encoder import ImportSettings, import_encoder


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    """Transformers' model, and the front end of its first two layers."""
    folder = tmp_path_factory.mktemp("encoder")
    model = save_w2v_bert(folder / "source")
    import_encoder(str(folder / "source"), folder / "encoder", ImportSettings(layers=[1, 2]))
    return model, FrontEnd.load(folder / "encoder")


def extractor(front_end, kernel=None, device="cpu"):
    return replace(front_end.extractor(device), kernel=kernel)


def frames_of(extractor, *recordings):
    return extractor.frames([extractor.analyse(samples) for samples in recordings])


def speech(seconds, seed=0):
    rng = np.random.default_rng(seed)
    return np.resize(toy.speak(toy.sentence(rng), 1.0, rng)[0], round(seconds * 16000))


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected - expected.mean(axis=0))


@pytest.mark.parametrize(("path", "device"), [*((path, "cpu") for path in get_args(MatmulKernel)), ("float", "cuda")])
@torch.no_grad()
def test_every_path_equals_transformers(imported, path, device):
    require_torch_product(path)
    if device == "cuda" and not torch.cuda.is_available():
        pytest.skip("there is no GPU")
    (model, front_end), recordings = imported, [speech(1.5), speech(0.4, 1)]
    rumble = (
        np.random.default_rng(0).normal(0, 0.01, 24000).cumsum()
    )  # so that no bin is down at the floor of levelling
    recordings = [samples + (rumble - rumble.mean())[: len(samples)].astype(np.float32) for samples in recordings]
    for samples, found in zip(recordings, frames_of(extractor(front_end, path, device), *recordings), strict=True):
        centred = np.pad(samples, 120, mode="symmetric")  # our frames are centred, as Kaldi's are
        inputs = transformers.SeamlessM4TFeatureExtractor()(centred, sampling_rate=16000, return_tensors="pt")
        layers = model(inputs.input_features, output_hidden_states=True).hidden_states
        assert relative_error(found, torch.cat(layers[1:3], dim=2)[0].numpy()) < 0.06
        assert relative_error(found[:, 64:], layers[3][0].numpy()) > 0.3


def test_only_the_layers_that_are_used_are_kept(imported):
    weights = torch.load(extractor(imported[1]).files[0])["weights"]
    assert {name.partition(".")[0] for name in weights} == {"input", "0", "1"}
    assert weights["1.qkv.weight"].dtype == torch.int8


def test_frames_depend_on_neither_the_other_utterances_nor_the_threads(imported):
    ours, recordings = extractor(imported[1]), [speech(seconds, 1) for seconds in (0.03, 31.01, 0.77, 9, 12)]
    alone = [frames_of(ours, samples)[0] for samples in recordings]
    assert [len(one) for one in alone] == [2, 1551, 39, 450, 600]
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        together = frames_of(ours, *recordings)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(before)
    for one, other in zip(alone, together, strict=True):
        np.testing.assert_allclose(one, other, atol=0.1)  # a step of the bytes that they are rounded to
        assert relative_error(other, one) < 0.01


def test_neither_the_gain_nor_digital_silence_upsets_it(imported):
    samples = np.pad(speech(1.5), 4000)
    loud, quiet = frames_of(extractor(imported[1]), samples, samples / 1000)
    assert np.isfinite(loud).all() and relative_error(quiet, loud) < 0.03


def test_a_byte_keeps_each_value_within_half_a_step_of_its_own_column():
    frames = np.random.default_rng(0).normal(0, [1e-3, 1, 100, 0], (50, 4)).astype(np.float32)
    assert (np.abs(from_bytes(*to_bytes(frames)) - frames) <= np.ptp(frames, axis=0) / 509).all()


@pytest.fixture
def computed(imported, tmp_path, monkeypatch):
    """Reads a data directory through the store, and gives its frames and how many utterances the encoder ran on."""
    counts, frames, front_end = [], Extractor.frames, imported[1]
    monkeypatch.setattr(Extractor, "frames", lambda self, batch: counts.append(len(batch)) or frames(self, batch))
    toy.write_data_dir(tmp_path / "data/train", 4, 0)

    def read(data, **changes):
        counts.clear()
        config = replace(front_end.features, **changes)
        source = FeatureSource(data, replace(front_end.extractor(), config=config), must_store=True)
        return dict(source.read(data.utterances)), sum(counts)

    return read


@pytest.mark.parametrize("first", ["float", "simulated_int8", "simulated_int7"])
def test_a_store_keeps_the_precision_of_the_machine_that_began_it(computed, tmp_path, monkeypatch, first):
    def frames_on(machines_path):
        for module in ("features.frozen", "nn.quantised"):
            monkeypatch.setattr(f"asrtk.{module}.fastest_correct_kernel", lambda _: machines_path)
        frames, _ = computed(DataDir.load(tmp_path / "data/train"))
        shutil.rmtree(next((tmp_path / "data/encoder_frames").glob("*/store.yaml")).parent)
        return np.concatenate([*frames.values()])

    other = "simulated_int8" if first == "float" else "float"
    begun = frames_on(first)
    assert np.array_equal(begun, frames_on(other))
    (tmp_path / "data/encoder_frames/precision").unlink()
    assert not np.array_equal(begun, frames_on(other))


def test_only_new_audio_is_computed(computed, tmp_path):
    data = DataDir.load(tmp_path / "data/train")
    first, count = computed(data)
    assert count == 4
    other = renamed(data, lambda key: f"x{key}")
    other.tables["text"] = dict.fromkeys(other.text, "corrected")
    other.tables["wav.scp"] = {k: shutil.copy(other.source(k), tmp_path / f"{k}.wav") for k in other.utterances}
    other.tables["wav.scp"] = {key: str(path) for key, path in other.tables["wav.scp"].items()}
    other.write(tmp_path / "data/more/moved")
    moved = DataDir.load(tmp_path / "data/more/moved")
    again, count = computed(moved)
    assert count == 0 and all(np.array_equal(again[f"x{key}"], frames) for key, frames in first.items())
    soundfile.write(moved.source(replaced := moved.utterances[0]), speech(1), 16000)
    again, count = computed(moved)
    assert (count, len(again[replaced])) == (1, 50)


def test_other_times_speeds_commands_and_settings_get_frames_of_their_own(computed, tmp_path):
    data = DataDir.load(tmp_path / "data/train")
    whole, (key, *_) = computed(data)[0], data.utterances
    tables = {"wav.scp": {"r": data.source(key)}, "segments": {"a": "r 0 0.4", "b": "r 0.2 0.6"}}
    parts, count = computed(DataDir(data.path, tables))
    assert count == 2 and relative_error(parts["a"], parts["b"]) > 0.3
    assert computed(perturb_speed(data, [0.9, 1.0, 1.1], False))[1] == 8
    assert computed(data, level=False)[1] == 4
    piped = DataDir(data.path, {"wav.scp": {"p": f"cat {data.source(key)} |"}})
    assert [computed(piped)[1] for _ in range(2)] == [1, 0]
    assert relative_error(computed(piped)[0]["p"], whole[key]) < 0.01


def test_a_damaged_file_of_the_store_is_named(computed, tmp_path):
    computed(data := DataDir.load(tmp_path / "data/train"))
    file = next(tmp_path.glob("data/encoder_frames/*/*/*.frames"))
    file.write_bytes(file.read_bytes()[:-10])
    with pytest.raises(UserError, match=f"{file.name} is damaged"):
        computed(data)
