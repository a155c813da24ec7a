import pytest
import torch

from asrtk.errors import UserError
from asrtk.files import locked
from asrtk.kaldi.datadir import DataDir
from asrtk.objectives.transducer import TransducerObjective
from asrtk.training import checkpoints
from asrtk.training.history import load_history
from asrtk.training.trainer import Trainer


@pytest.fixture
def train(recipe, asrtk, monkeypatch):
    monkeypatch.setattr("asrtk.training.plots._save", lambda figure, path: None)  # most of such a short run

    def run(out_dir, *settings, updates=24):
        settings = [f"trainer.updates={updates}", "trainer.validate_every=6", "trainer.average=2", *settings]
        dump, options = recipe.path / "dump", [f"--set={setting}" for setting in settings]
        asrtk(
            "train",
            "--conf",
            recipe.path / "conf/train.yaml",
            *options,
            "--synthetic",
            dump / "train_tts",
            dump / "train",
            dump / "dev",
            out_dir,
        )
        return torch.load(out_dir / "model/weights.pt", weights_only=True)

    return run


def same(weights, others):
    return all(torch.equal(weights[name], others[name]) for name in weights)


def test_labelled_speech_is_drawn_at_its_own_ratio_and_counts_as_real(recipe, asrtk, tmp_path):
    dump, count = recipe.path / "dump", len(DataDir.load(recipe.path / "data/train").utterances)
    command = [
        "train",
        "--conf",
        recipe.path / "conf/train.yaml",
        "--set=trainer.updates=1",
        "--labelled",
        dump / "dev",
    ]
    for ratio in (2, 3):  # in one directory, so a changed ratio must train anew
        asrtk(*command, "--labelled-ratio", ratio, dump / "train", dump / "dev", tmp_path)
        assert f"has {(1 + ratio) * count} real and 0 synthetic" in (tmp_path / "train.log").read_text()


def on_call(monkeypatch, owner, name, numbers, action):
    """Pass the result of these calls of a function through `action`."""
    original, calls = getattr(owner, name), []

    def wrapper(*args):
        calls.append(None)
        return action(original(*args)) if len(calls) in numbers else original(*args)

    monkeypatch.setattr(owner, name, wrapper)


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("owner", "name", "call"),
    [
        (Trainer, "step", 15),
        (checkpoints, "save_tensors", 5),
        (checkpoints, "save_tensors", 6),
        (Trainer, "_choose_weights", 1),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(train, tmp_path, monkeypatch, owner, name, call):
    unbroken = train(tmp_path / "unbroken")
    on_call(monkeypatch, owner, name, [call], interrupt)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "broken")
    assert not (tmp_path / "broken/model").exists()
    assert same(train(tmp_path / "broken"), unbroken)
    assert "Resuming" in (tmp_path / "broken/train.log").read_text()
    assert [entry.update for entry in load_history(tmp_path / "broken")] == [6, 12, 18, 24]


def test_a_full_disk_spares_the_last_checkpoint(train, tmp_path, monkeypatch):
    def fail(_):
        raise RuntimeError("file write failed")

    on_call(monkeypatch, torch, "save", [4], fail)
    with pytest.raises(UserError, match="disk space"):
        train(tmp_path)
    train(tmp_path)
    assert "Resuming after update 6" in (tmp_path / "train.log").read_text()


@pytest.mark.parametrize(("mean_cer", "chosen"), [(5, [6, 18]), (15, [6])])
def test_the_best_checkpoints_are_averaged_unless_that_is_worse(train, tmp_path, monkeypatch, mean_cer, chosen):
    rates = iter([10, 40, 20, 30, mean_cer])
    monkeypatch.setattr(Trainer, "_validate", lambda *_: {"cer": next(rates), "loss": 1.0})
    weights = train(tmp_path)["joint.output.weight"]
    assert {path.name for path in tmp_path.glob("checkpoints/update*")} == {"update6.pt", "update18.pt"}
    parts = [torch.load(tmp_path / f"checkpoints/update{n}.pt")["network.joint.output.weight"] for n in chosen]
    torch.testing.assert_close(weights, torch.stack(parts).mean(dim=0))


def spoil(result):
    return result[0] * torch.nan, *result[1:]


def test_a_bad_batch_is_skipped_and_named(train, tmp_path, monkeypatch):
    on_call(monkeypatch, TransducerObjective, "forward", [3], spoil)
    assert all(tensor.isfinite().all() for tensor in train(tmp_path, updates=6).values())
    (line,) = [
        line for line in (tmp_path / "train.log").read_text(encoding="utf-8").splitlines() if "Skipped update 3" in line
    ]
    assert "-0-0" in line


def test_a_run_of_bad_batches_stops_training(train, tmp_path, monkeypatch):
    on_call(monkeypatch, TransducerObjective, "forward", range(3, 99), spoil)
    with pytest.raises(UserError, match="update 12: 10 batches in a row"):
        train(tmp_path)


def test_other_settings_keep_the_old_model_and_the_users_files(train, tmp_path):
    old = train(tmp_path, updates=2)
    (tmp_path / "notes.txt").write_text("mine")
    assert same(train(tmp_path, updates=2), old) and not (tmp_path / "previous").exists()
    assert not same(train(tmp_path, "objective.alpha=0", updates=2), old)
    assert same(torch.load(tmp_path / "previous/1/model/weights.pt"), old)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_long_utterances_are_listed(train, tmp_path):
    train(tmp_path, "data.max_seconds=1.3", updates=1)
    assert "data.max_seconds is 1.3" in (tmp_path / "skipped_train").read_text(encoding="utf-8")


def test_a_second_run_in_one_directory_is_refused(train, tmp_path):
    with locked(tmp_path), pytest.raises(UserError, match="Another run"):
        train(tmp_path)


def test_a_resumed_run_keeps_its_matrix_path(train, tmp_path, monkeypatch):
    expected = train(tmp_path / "set", "trainer.matmul=bfloat16", updates=8)
    monkeypatch.setattr("asrtk.training.trainer.fastest_path", lambda device: "bfloat16")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        on_call(patch, Trainer, "step", [7], interrupt)
        train(tmp_path / "measured", updates=8)
    monkeypatch.setattr("asrtk.training.trainer.fastest_path", lambda device: "default")
    assert same(train(tmp_path / "measured", updates=8), expected)
    assert not same(train(tmp_path / "other", updates=8), expected)
