import os
import signal
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import pytest
import torch

from asrtk.config import load_config
from asrtk.data.batches import Batch
from asrtk.data.dump import Dump
from asrtk.data.stream import Source, TrainingStream
from asrtk.features.augment import AugmentConfig
from asrtk.models.directory import Model, ModelSettings
from asrtk.training.config import TrainConfig
from asrtk.training.group import Group, joined_group
from asrtk.training.history import load_history
from asrtk.training.trainer import Trainer

TORCHRUN = [
    sys.executable,
    "-m",
    "torch.distributed.run",
    "--standalone",
    "--local-addr=127.0.0.1",
    "--nproc-per-node=2",
]
LOOPBACK = os.environ | {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
CONF = Path(__file__).parents[2] / "conf"
EXACT = ["trainer.matmul=default", "model={encoder: {layers: 1, hidden: 8, dropout: 0}, predictor: {dropout: 0}}"]
OTHERS = {
    "ctc": ["@ctc"],
    "attention": ["@attention"],
    "cif": ["@cif"],
    "duration": ["@tts"],
    "transformer": ["@transformer_tts"],
    "pretrain": ["@pretrain", "objective.hccr_weight=0"],
}


def gradients(dump_dir, out_dir, group, shares, settings):
    """Of one update, in which each share of five utterances is a batch."""
    settings = [f"@{CONF / one[1:]}.yaml" if one[0] == "@" else one for one in settings]
    dump, config = Dump(dump_dir), load_config(TrainConfig, CONF / "rnnt.yaml", [*settings, "trainer.matmul=default"])
    torch.manual_seed(0)
    objective = config.objective.build(
        Model.untrained(ModelSettings(config.model, ["a"]), dump.front_end, dump.tokenizer)
    )
    examples = [dump.example(key) for key in [*dump.seconds][:5]]
    trainer = Trainer(objective, config.trainer, None, None, out_dir, 0, torch.device("cpu"), group=group)
    trainer.backward(1, [Batch.of(examples[share]) for share in shares])
    return {name: parameter.grad for name, parameter in objective.named_parameters()}


def test_two_processes_have_the_gradient_of_one_for_every_objective(recipe, tmp_path):
    dump = recipe.path / "exp/tts/voice/dump"
    subprocess.run([*TORCHRUN, __file__, dump, tmp_path], env=LOOPBACK, check=True, timeout=300)
    found = torch.load(tmp_path / "gradients.pt", weights_only=True)
    torch.testing.assert_close(
        found["transducer"], gradients(dump, tmp_path, Group(), [slice(5)], EXACT), atol=1e-5, rtol=1e-4
    )
    for name, settings in OTHERS.items():
        accumulated = gradients(dump, tmp_path, Group(), [slice(1), slice(1, 5)], settings)
        torch.testing.assert_close(found[name], accumulated, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("stride", [2, 3, 7])
def test_processes_share_out_one_order_across_uneven_epochs(recipe, stride):
    dump = Dump(recipe.path / "dump/train")
    stream = TrainingStream([Source(dump, [*dump.seconds][:5], 5)], 1, AugmentConfig(), 0)
    order = [(epoch, batch.keys) for epoch, batch in islice(stream.batches(), 40)]
    for first in (0, 1, 6, 11):
        assert [(epoch, batch.keys) for epoch, batch in islice(stream.batches(first, stride), 4)] == order[
            first::stride
        ][:4]


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")
def test_a_run_whose_worker_was_killed_resumes_and_equals_one_process(recipe, asrtk, tmp_path):
    settings = ["--set=trainer={updates: 60, validate_every: 15, matmul: default}", "--set=data.batch_seconds=6"]
    arguments = [
        "train",
        "--conf",
        recipe.path / "conf/train.yaml",
        *settings,
        *(recipe.path / "dump" / n for n in ("train", "dev")),
    ]
    command = [*TORCHRUN, "-m", "asrtk", *arguments, tmp_path / "two"]
    with subprocess.Popen(command, env=LOOPBACK, stderr=subprocess.DEVNULL) as launcher:
        while launcher.poll() is None and not (tmp_path / "two/checkpoints/last.pt").exists():
            time.sleep(0.01)
        workers = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        os.kill(int(workers[-1]), signal.SIGKILL)
        assert launcher.wait(timeout=120) != 0 and not (tmp_path / "two/model").exists()
    subprocess.run(command, env=LOOPBACK, check=True, timeout=300)
    asrtk(*arguments, "--set=trainer.accumulate=2", tmp_path / "one")
    assert (tmp_path / "two/train.log").read_text().count("Resuming") == 1
    two, one = (load_history(tmp_path / name) for name in ("two", "one"))
    assert [entry.dev["loss"] for entry in two] == pytest.approx([entry.dev["loss"] for entry in one], rel=1e-3)


if __name__ == "__main__":
    with joined_group(torch.device("cpu")) as (group, _):
        dump_dir, out_dir, share = *map(Path, sys.argv[1:]), [slice(1), slice(1, 5)][group.rank]
        found = {
            name: gradients(dump_dir, out_dir, group, [share], one)
            for name, one in (OTHERS | {"transducer": EXACT}).items()
        }
        if group.is_leader:
            torch.save(found, out_dir / "gradients.pt")
