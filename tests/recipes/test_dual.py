from dataclasses import replace
from itertools import pairwise
from unittest import mock

import numpy as np
import toy

from asrtk.kaldi.datadir import DataDir
from asrtk.models.directory import Model, load_settings
from asrtk.recipe.methods.dual import run_stages
from asrtk.recipe.methods.dual_models import DualConfig


def test_dual_sh_runs_each_phase_on_what_the_one_before_made(recipe, recipe_copy, tmp_path):
    rng, path = np.random.default_rng(5), recipe_copy.path
    (tmp_path / "pool").write_text("".join(" ".join(toy.sentence(rng)) + "\n" for _ in range(40)), encoding="utf-8")
    train = DataDir.load(path / "data/train")
    for name, speaker in (("voice", "1"), ("transcribed", "13"), ("untranscribed", "zoë")):
        train.subset(train.by_speaker()[speaker]).write(tmp_path / name)
    (tmp_path / "untranscribed/text").write_text(
        "".join(f"{key} zzz\n" for key in train.by_speaker()["zoë"]), encoding="utf-8"
    )
    updates = [f"{phase}_{model}=3" for phase in ("scratch", "transfer", "round", "distil") for model in ("asr", "tts")]
    settings = [
        "\ufeffround_ratios=1",
        "asr_config=train",
        "rich_asr=300 rich_tts=300 rich_settings=trainer.weight_decay=0.05",
        "generated_settings=trainer.learning_rate=2e-3",
        *updates,
    ]
    (path / "conf/dual_tts.yaml").write_text("base: tts.yaml\nmodel: {listener_dim: 16}")
    (path / "conf/dual.conf").write_text("\r\n".join(settings), encoding="utf-8")
    (path / "conf/decode.yaml").write_text("tune_minutes: 0")
    sets = [f"--{name}={tmp_path / name}" for name in ("voice", "transcribed", "untranscribed")]
    dual = ["dual", *sets, "--text", tmp_path / "pool", "--from", recipe.path]
    recipe_copy.method(*dual)

    cer = {
        tag: float((path / f"exp/{tag}/decode_dev/cer").read_text().split()[1])
        for tag in ("scratch", "transfer", "dual", "distilled")
    }
    assert cer.pop("scratch") > 50 and max(cer.values()) < 25
    speakers = [load_settings(path / f"exp/{tag}/voice").speakers for tag in ("transfer", "dual", "distilled")]
    assert speakers == [["13", "voice"], ["13", "voice", "zoë"], ["voice"]]
    assert "144 real and 12 synthetic" in (path / "exp/distilled/train.log").read_text()
    assert (path / "exp/distilled/samples/index.html").exists()
    assert not [file for file in path.glob("*/dual/**/text") if "zzz" in file.read_text(encoding="utf-8")]

    # The frames follow from the encoder, whatever its config is called.
    (path / "conf/mine.yaml").write_text("base: dual_asr.yaml")
    recipe_copy.method(*dual, "--asr-config", "mine", "--stage", "2", "--stop-stage", "2")
    assert [Model.load(path / f"exp/{tag}").front_end.config.splice.stride for tag in ("scratch", "dual")] == [1, 3]


def test_each_round_learns_from_the_one_before_and_any_stage_runs_alone(plan):
    config, models = replace(DualConfig.load(), round_ratios="0.1 0.2 0.3"), mock.MagicMock()
    run_stages([5], config, data := mock.Mock(), models)
    phases = ["transfer", "dual_round1", "dual_round2", "dual"]
    expected = []
    for number, (start, phase) in enumerate(pairwise(phases), 1):
        labelled, spoken = f"labelled{number}", f"spoken{number}"
        expected += [
            mock.call.label(start, labelled),
            mock.call.train_tts(phase, start, config.round_tts, "train", generated=labelled),
            mock.call.speak_for_asr(phase, start, labelled, spoken, seed=number),
            mock.call.train_asr(phase, start, config.round_asr, (labelled, spoken), number / 10),
        ]
    assert models.mock_calls == expected and not data.mock_calls
