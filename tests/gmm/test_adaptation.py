import numpy as np

from asrtk.gmm.adaptation import estimate_fmllr, transformed
from asrtk.gmm.mixtures import Mixtures


def test_a_known_distortion_is_undone_and_no_speech_changes_nothing():
    rng = np.random.default_rng(0)
    mixtures = Mixtures(np.arange(31), np.ones(30), rng.normal(0, 3, (30, 5)), rng.uniform(0.5, 2, (30, 5)))
    pdfs = rng.integers(30, size=60_000)
    clean = (mixtures.means[pdfs] + np.sqrt(mixtures.variances[pdfs]) * rng.normal(size=(60_000, 5))).astype(np.float32)
    distorted = transformed(clean, (np.eye(5, 6) + rng.normal(0, 0.15, (5, 6))).astype(np.float32))
    restored = transformed(distorted, estimate_fmllr(distorted, pdfs, mixtures))
    assert abs(restored - clean).mean() < 0.1 < 0.5 < abs(distorted - clean).mean()
    np.testing.assert_allclose(estimate_fmllr(clean[:0], pdfs[:0], mixtures), np.eye(5, 6), atol=1e-4)
