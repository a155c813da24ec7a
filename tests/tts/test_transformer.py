import numpy as np
import pytest
import soundfile
import torch
import toy

import asrtk as package
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.tables import read_table, write_table
from asrtk.models.attention import AttentionConfig
from asrtk.models.directory import Model, ModelSettings
from asrtk.models.duration_tts import DurationTtsConfig
from asrtk.models.sizes import Sizes
from asrtk.models.transfer import transfer
from asrtk.models.transformer_tts import TransformerTtsConfig
from asrtk.nn.decoder import DecoderConfig
from asrtk.nn.transformer import TransformerConfig
from asrtk.objectives.transformer_tts import step_shares
from asrtk.text.tokens import TextConfig, Tokenizer
from asrtk.tts import filters

DECODER = DecoderConfig(2, 8, 2, 6, kernel=3)
TINY = TransformerTtsConfig(1, DECODER, frames_per_step=2, prenet_dim=4, prenet_dropout=0, attention_window=0)


@torch.no_grad()
def test_generating_equals_teacher_forcing_on_its_own_frames_and_is_bounded():
    torch.manual_seed(0)
    network = TINY.build(Sizes(5, 7, 2)).eval()
    network.stop.bias.fill_(-99)
    inputs = torch.tensor([[0, 3, 4, 0], [0, 5, 0, 0]]), torch.tensor([4, 3]), torch.tensor([0, 1])
    spoken, counts, has_stopped = network.generate(*inputs)
    assert counts.tolist() == [90, 80] and not has_stopped.any()
    torch.testing.assert_close(
        network.teacher_forced(network.encode(*inputs), inputs[2], spoken.feats), spoken, atol=1e-4, rtol=0
    )
    alone = network.generate(inputs[0][1:, :3], inputs[1][1:], inputs[2][1:])[0]
    torch.testing.assert_close(alone.feats[0], spoken.feats[1, :160], atol=1e-4, rtol=0)
    network.stop.bias.fill_(99)
    assert network.generate(*inputs)[1].tolist() == [1, 1]


def test_a_steps_target_is_the_share_of_each_token_in_it():
    assert step_shares(torch.tensor([[3, 0, 2, 1]]), 3, 4)[0].tolist() == [
        [0.75, 0, 0.25, 0],
        [0, 0, 0.5, 0.5],
        [0] * 4,
    ]


@pytest.mark.parametrize(
    ("config", "sized"),
    [
        (TINY, {"tokens.weight", "speakers.weight"}),
        (DurationTtsConfig(8), {"tokens.weight", "speakers.weight"}),
        (
            DurationTtsConfig(8, listener_dim=4),
            {"tokens.weight", "speakers.weight", "listener.output.weight", "listener.output.bias"},
        ),
        (
            AttentionConfig(TransformerConfig(1, 8, 2, 6, subsampling_channels=2), DECODER, tied=True),
            {"embedding.weight", "output.bias", "ctc.weight", "ctc.bias"},
        ),
    ],
)
def test_after_transfer_exactly_the_tensors_of_characters_and_speakers_differ(recipe, config, sized):
    front_end, is_tts = Model.load(recipe.path / "exp/tts/voice").front_end, "speakers.weight" in sized
    old, new = (
        Model.untrained(ModelSettings(config, names * is_tts), front_end, Tokenizer.train(TextConfig(), [[letters]]))
        for names, letters in ((["ann", "bo"], "abc"), (["cy", "ann"], "xyz"))
    )
    transfer(old, new)
    assert {
        name for name, ours in new.network.named_parameters() if not ours.equal(old.network.get_parameter(name))
    } == sized
    if is_tts:
        assert new.network.speakers.weight[1].equal(old.network.speakers.weight[0])
    else:
        assert new.network.output.weight is new.network.embedding.weight


def test_the_transformer_tts_learns_to_speak_and_its_faults_are_dropped(recipe, asrtk, tmp_path, monkeypatch):
    small = "model={text_layers: 1, decoder: {layers: 1, dim: 48, heads: 2, feed_forward: 64}}; data.batch_seconds=12"
    small += "; trainer={updates: 1000, warmup: 10, validate_every: 1000, learning_rate: 1e-2}"
    options = ["--conf", toy.ROOT / "conf/transformer_tts.yaml", *(f"--set={one}" for one in small.split("; "))]
    asrtk("train-tts", *options, recipe.path / "data/train", recipe.path / "exp/ali/train", tmp_path / "tts")
    rng, recogniser = np.random.default_rng(7), package.load(recipe.path / "exp/rnnt")
    write_table(tmp_path / "text", {f"s{n}": " ".join(toy.sentence(rng)) for n in range(30)})

    def speak(name, *settings):
        asrtk(
            "synthesize-data", *settings, tmp_path / "tts", tmp_path / "text", tmp_path / name, tmp_path / f"{name}_ali"
        )
        return read_table(tmp_path / name / "text")

    said, feats = speak("all"), Archive(tmp_path / "all/feats.scp")
    heard = recogniser.recognise([feats[key] for key in said])
    assert (
        len(said) >= 27 and np.mean([one[0].text == text for one, text in zip(heard, said.values(), strict=True)]) > 0.6
    )
    asrtk(
        "dump",
        "--init",
        tmp_path / "tts/model",
        "--lang",
        tmp_path / "tts/lang",
        *(tmp_path / n for n in ("all", "all_ali", "dump")),
    )
    narrow = "--set=filters={band_ms: 60, band_share: 0, adr: %f}"
    ratios, measure = [], filters.attention_diagonal_ratio
    monkeypatch.setattr(filters, "attention_diagonal_ratio", lambda *both: ratios.append(measure(*both)) or ratios[-1])
    speak("lenient", narrow % 0)
    kept = speak("strict", narrow % np.median(ratios))
    assert 10 <= len(kept) <= 16 and len(kept) + len(read_table(tmp_path / "strict/dropped")) == 30
    assert (tmp_path / "strict/kept.png").exists() and (tmp_path / "strict/dropped.png").exists()
    asrtk("synthesize", tmp_path / "tts", "--text", "Kaém шak. " * 6, "--out", tmp_path / "long.wav")
    assert 4 < soundfile.info(tmp_path / "long.wav").duration < 12
