import os
import subprocess
import sys

import pytest
import torch
from torch.overrides import TorchFunctionMode

from asrtk.nn import matmul
from asrtk.nn.chunked import ChunkedConfig
from asrtk.nn.conformer import ConformerConfig
from asrtk.nn.recurrent import Lstm

CPU = torch.device("cpu")


@pytest.mark.parametrize(("path", "tolerance"), [("onednn", 1e-4), ("bfloat16", 5e-2)])
def test_a_path_gives_the_default_output_and_gradients(path, tolerance, monkeypatch):
    if not matmul.measured_rate(path):
        pytest.skip(f"this build of torch has no {path} products")
    monkeypatch.setattr(matmul, "_SMALL", 0)
    torch.manual_seed(0)
    encoder, feats = ConformerConfig(1, 16, 2, 24, 3).build(5).eval(), torch.randn(2, 9, 5)
    direction = torch.randn(2, 9, 16)

    def run(path):
        with matmul.using(path, CPU):
            output = encoder(feats, torch.tensor([9, 4]))[0]
        gradients = torch.autograd.grad((output * direction).sum(), list(encoder.parameters()))
        return output, torch.cat([gradient.flatten() for gradient in gradients])

    for ours, expected in zip(run(path), run("default"), strict=True):
        assert ours.dtype == torch.float32 and (ours - expected).norm() < tolerance * expected.norm()


@pytest.mark.parametrize(
    ("rates", "float32_only", "expected"),
    [
        ((50, 150, 280), False, "bfloat16"),
        ((50, 150, 280), True, "onednn"),
        ((90, 100, 0.4), False, "default"),
        ((90, 0, 0), False, "default"),
    ],
)
def test_only_a_clear_win_changes_the_path(rates, float32_only, expected, monkeypatch, new_machine):
    monkeypatch.setattr(matmul, "measured_rate", dict(zip(["default", "onednn", "bfloat16"], rates, strict=True)).get)
    assert matmul.fastest_path(CPU, float32_only) == expected
    monkeypatch.setattr(matmul, "measured_rate", None)  # it is never measured again
    assert matmul.fastest_path(CPU, float32_only) == expected


def test_every_path_trains_every_layer_on_a_cpu_without_bfloat16():
    code = """if True:
        import torch
        from asrtk.nn import blstm, conformer, matmul, predictors
        for path in ("default", "onednn", "bfloat16"):
            with matmul.using(path, torch.device("cpu")):
                encoders = [blstm.BlstmConfig(1, 4).build(5), conformer.ConformerConfig(1, 8).build(5)]
                outputs = [encoder(torch.randn(2, 9, 5), torch.tensor([9, 4]))[0] for encoder in encoders]
                outputs.append(predictors.LstmConfig(4).build(3)(torch.tensor([[1, 2]])))
            sum(output.float().sum() for output in outputs).backward()
    """
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"})
    assert done.returncode == 0


@pytest.mark.parametrize("config", [ConformerConfig(1, 16, 2, 16, 15), ChunkedConfig("dfsmn", 1, 8, 8, look_ahead=14)])
def test_no_depthwise_convolution_runs_in_bfloat16(config):
    """These shapes hang on Zen 5. The type is checked first, so that other CPUs notice too."""
    encoder, checked = config.build(5), []

    class Spy(TorchFunctionMode):
        def __torch_function__(self, func, types, args=(), kwargs=None):
            if func is torch.conv2d:
                assert args[0].dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
                checked.append(func)
            return func(*args, **(kwargs or {}))

    with matmul.using("bfloat16", CPU), Spy():
        output = encoder(torch.randn(2, 64, 5), torch.tensor([64, 40]))[0]
    output.sum().backward()
    assert checked


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")
def test_on_a_gpu_an_lstm_stays_in_float32():
    with matmul.using("bfloat16", device := torch.device("cuda")):
        assert Lstm(4, 4).to(device)(torch.zeros(2, 1, 4, device=device).bfloat16())[0].dtype == torch.float32
