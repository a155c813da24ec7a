import os
import subprocess
import sys
from typing import get_args

import pytest
import torch
from integer_oracle import require_torch_product
from toy import ROOT

from asrtk.files import first_line_written
from asrtk.nn import machine, quantised
from asrtk.nn.quantised import NATIVE_KERNELS, MatmulKernel, Quantised, checked_rate, fastest_correct_kernel, matmul_by


@pytest.mark.parametrize("path", get_args(MatmulKernel))
def test_a_path_equals_floats_even_beside_one_huge_input(path):
    require_torch_product(path)
    assert checked_rate(path) > 0
    torch.manual_seed(0)
    x, weight, bias = torch.randn(40, 256), torch.randn(48, 256), torch.randn(48)
    x[:, 7], weight[:, 7], x[3] = 40, 0, 0
    linear, expected = matmul_by(Quantised.of(weight, bias), path), x @ weight.T + bias
    assert (linear(x) - expected).norm() < 0.06 * expected.norm()  # without the Hadamard matrix, 8 bits give 0.09
    torch.testing.assert_close(linear(x)[3], bias)
    torch.testing.assert_close(linear(x[5:9]), linear(x)[5:9], atol=1e-3, rtol=1e-4)


def test_a_path_with_wrong_sums_is_never_chosen(monkeypatch, new_machine):
    monkeypatch.setattr(torch, "_int_mm", lambda x, weight: torch.zeros(len(x), weight.shape[1], dtype=torch.int32))
    monkeypatch.setattr(quantised, "checked_rate", checked_rate.__wrapped__)
    assert quantised.checked_rate("int8") == 0 < quantised.checked_rate("float")
    assert fastest_correct_kernel(torch.device("cpu")) != "int8"


@pytest.mark.parametrize(
    ("rates", "chosen"), [((1, 3, 3.3, 5), "int8"), ((1, 0.1, 0, 2), "packed_int7"), ((1, 0, 0, 1.1), "float")]
)
def test_seven_bits_are_a_last_resort(rates, chosen, monkeypatch, new_machine):
    monkeypatch.setattr(quantised, "checked_rate", dict(zip(NATIVE_KERNELS, rates, strict=True)).get)
    assert fastest_correct_kernel(torch.device("cpu")) == chosen


@pytest.mark.parametrize("path", NATIVE_KERNELS[1:])
def test_floats_can_stand_in_for_each_integer_path(path):
    require_torch_product(path)
    torch.manual_seed(0)
    x, layer = torch.randn(40, 256), Quantised.of(torch.randn(48, 256), torch.randn(48))
    native, simulated, plain = (matmul_by(layer, one)(x) for one in (path, f"simulated_{path[-4:]}", "float"))
    assert (native - simulated).norm() < 0.1 * (native - plain).norm()


def test_a_machine_keeps_its_first_choice_and_other_instructions_get_their_own(monkeypatch, new_machine):
    def choice_at(*rates):
        monkeypatch.setattr(quantised, "checked_rate", dict(zip(NATIVE_KERNELS, rates, strict=True)).get)
        return fastest_correct_kernel(torch.device("cpu"))

    assert choice_at(1, 3, 3, 3) == choice_at(1, 1, 1, 3) == "int8"
    assert (machine.records_dir() / "quantised_matmul").read_text().split() == ["int8"]
    monkeypatch.setenv("ONEDNN_MAX_CPU_ISA", "AVX2")
    assert choice_at(1, 0, 0, 3) == "packed_int7"


def test_processes_that_race_to_choose_agree(tmp_path):
    def slower_choice():
        assert first_line_written(tmp_path / "record", ["a", "b"], lambda: "b") == "b"
        return "a"

    assert first_line_written(tmp_path / "record", ["a", "b"], slower_choice) == "b"


def test_a_choice_that_cannot_be_recorded_is_floats(tmp_path, new_machine):
    (tmp_path / "cache").touch()
    assert fastest_correct_kernel(torch.device("cpu")) == "float"


def test_held_to_avx2_every_path_that_passes_the_check_is_right():
    code = """
import torch
from typing import get_args
from asrtk.nn.quantised import *
torch.manual_seed(0)
x, weight = torch.randn(64, 1024), torch.randn(64, 1024)
for path in filter(checked_rate, get_args(MatmulKernel)):
    print(((matmul_by(Quantised.of(weight), path)(x) - x @ weight.T).norm() / (x @ weight.T).norm()).item())
"""
    environment = os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"}
    errors = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT).split()
    assert errors and max(map(float, errors)) < 0.025
