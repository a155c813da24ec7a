import os
import subprocess
import sys
from typing import get_args

import pytest
import torch
from toy import ROOT

from asrtk.nn import quantised
from asrtk.nn.quantised import ProductPath, Quantised, checked_rate, fastest_correct_path, linear_of


@pytest.mark.parametrize("path", get_args(ProductPath))
def test_a_path_equals_floats_even_beside_one_huge_input(path):
    if not checked_rate(path):
        pytest.skip(f"{path} is missing or wrong on this CPU, and so is never chosen")
    torch.manual_seed(0)
    x, weight, bias = torch.randn(40, 256), torch.randn(48, 256), torch.randn(48)
    x[:, 7], weight[:, 7], x[3] = 40, 0, 0
    linear, expected = linear_of(Quantised.of(weight, bias), path), x @ weight.T + bias
    assert (linear(x) - expected).norm() < 0.06 * expected.norm()  # without the Hadamard matrix, 8 bits give 0.09
    torch.testing.assert_close(linear(x)[3], bias)
    torch.testing.assert_close(linear(x[5:9]), linear(x)[5:9], atol=1e-3, rtol=1e-4)


def test_a_path_with_wrong_sums_is_never_chosen(monkeypatch):
    monkeypatch.setattr(torch, "_int_mm", lambda x, weight: torch.zeros(len(x), weight.shape[1], dtype=torch.int32))
    monkeypatch.setattr(quantised, "checked_rate", checked_rate.__wrapped__)
    assert quantised.checked_rate("int8") == 0 < quantised.checked_rate("float")
    assert fastest_correct_path(torch.device("cpu")) != "int8"


@pytest.mark.parametrize(
    ("rates", "chosen"), [((1, 3, 3.3, 5), "int8"), ((1, 0.1, 0, 2), "packed_int7"), ((1, 0, 0, 1.1), "float")]
)
def test_seven_bits_are_a_last_resort(rates, chosen, monkeypatch):
    monkeypatch.setattr(quantised, "checked_rate", dict(zip(get_args(ProductPath), rates, strict=True)).get)
    assert fastest_correct_path(torch.device("cpu")) == chosen


def test_held_to_avx2_every_path_that_passes_the_check_is_right():
    code = """
import torch
from typing import get_args
from asrtk.nn.quantised import *
torch.manual_seed(0)
x, weight = torch.randn(64, 1024), torch.randn(64, 1024)
for path in filter(checked_rate, get_args(ProductPath)):
    print(((linear_of(Quantised.of(weight), path)(x) - x @ weight.T).norm() / (x @ weight.T).norm()).item())
"""
    environment = os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"}
    errors = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT).split()
    assert errors and max(map(float, errors)) < 0.025
