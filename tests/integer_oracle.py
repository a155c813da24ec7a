"""Which integer products torch itself gets right on this CPU, found without any of asrtk's kernels."""

import pytest
import torch


def require_torch_product(path):
    """Skips only for a fault of torch or of the CPU."""
    if path in ("int8", "packed_int8", "packed_int7") and not _is_exact(path):
        pytest.skip(f"torch's own {path} product is missing or overflows on this CPU")


def _is_exact(path):
    limit = 63 if path == "packed_int7" else 127
    signs = torch.randint(2, (128, 256), generator=torch.Generator().manual_seed(0)) * 2 - 1
    x, weight = signs[:64] * limit, (signs[64:] * 127).to(torch.int8)
    try:
        if path == "int8":
            sums = torch._int_mm(x.to(torch.int8), weight.T)
        else:
            packed, ones = torch.ops.onednn.qlinear_prepack(weight, None), torch.ones(64)
            shifted, zeros = (x + limit + 1).to(torch.uint8), torch.zeros(64, dtype=torch.int64)
            sums = torch.ops.onednn.qlinear_pointwise(
                shifted, 1.0, limit + 1, packed, ones, zeros, None, 1.0, 0, torch.float32, "none", [], ""
            )
    except (AttributeError, NotImplementedError, RuntimeError):
        return False
    return sums.long().equal(x @ weight.long().T)
