import pytest
import torch

from asrtk.errors import UserError
from asrtk.jobs.launch import Launcher
from asrtk.nn import devices
from asrtk.steps.devices import on_device

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"


@pytest.fixture
def card(monkeypatch):
    """Puts in a card with that many free bytes, whose kernels may fail."""

    def put(free_bytes, works=True):
        ones = torch.ones

        def on_card(*shape, device):
            if device == "cuda" and not works:
                raise RuntimeError(f"{NO_KERNEL}\nFor debugging consider passing CUDA_LAUNCH_BLOCKING=1")
            return ones(*shape)

        monkeypatch.setattr(torch, "ones", on_card)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
        monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (free_bytes, 8e9))

    devices._automatic_device.cache_clear()
    yield put
    devices._automatic_device.cache_clear()


@pytest.mark.parametrize(("state", "reason"), [((8e9, False), NO_KERNEL), ((3e8, True), "only 0.3 GB")])
def test_a_card_that_is_too_old_or_full_leaves_the_work_to_the_cpu_with_one_line(card, caplog, state, reason):
    card(*state)
    assert on_device(Launcher(4), "auto") == on_device(Launcher(4), "auto") == (Launcher(4), "cpu")
    (line,) = caplog.messages
    assert reason in line and "\n" not in line


def test_a_card_that_works_is_used_and_one_that_was_asked_for_must_work(card):
    card(8e9)
    assert devices._automatic_device() == "cuda"
    card(8e9, works=False)
    with pytest.raises(UserError, match=NO_KERNEL):
        devices.usable_device("cuda")


def test_a_gpu_on_a_login_node_changes_nothing(card):
    card(8e9)
    assert on_device(Launcher(8, "slurm.py --mem 4G"), "auto") == (Launcher(8, "slurm.py --mem 4G"), "cpu")


@pytest.mark.parametrize(("options", "device"), [([], "auto"), (["--ngpu=0"], "cpu"), (["--ngpu=1"], "cuda")])
def test_the_encoder_runs_where_ngpu_says(asrtk, monkeypatch, options, device):
    used = []
    monkeypatch.setattr("asrtk.recipe.data_steps.compute_feats", lambda *_: None)
    monkeypatch.setattr("asrtk.recipe.data_steps.has_frozen_layers", lambda _: True)
    monkeypatch.setattr("asrtk.recipe.data_steps.compute_frames", lambda *arguments: used.append(arguments[3]))
    asrtk("recipe", "step", "features", *options, "--encoder=.", "data")
    assert used == [device]


@pytest.mark.parametrize(
    ("option", "launcher", "seen"),
    [("--nj=1", "run.py", "all"), ("--ngpu=0", "run.py", ""), ("--nj=1", "slurm.py", "")],
)
def test_a_recipes_own_scripts_see_no_gpu_that_they_should_not_use(new_recipe, monkeypatch, option, launcher, seen):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "all")
    (new_recipe.path / "cmd.sh").write_text(f"train_cmd={launcher}")
    (new_recipe.path / "local/data.sh").write_text('#!/bin/sh\necho "sees [$CUDA_VISIBLE_DEVICES]"; exit 1')
    assert f"sees [{seen}]" in new_recipe.run(option, check=False).stdout
