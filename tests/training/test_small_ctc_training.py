import numpy as np

from asrtk.training.small_ctc import train_small_ctc


def test_a_network_that_is_slow_to_start_gets_the_longer_schedule(monkeypatch):
    rng, corpus = np.random.default_rng(0), []
    for _ in range(60):
        units = rng.permutation(5) + 1
        frames = np.pad(units.repeat(3), rng.integers(5, 30, 2))
        corpus.append(((np.eye(6)[frames] + rng.normal(0, 0.1, (len(frames), 6))).astype(np.float32), units))
    monkeypatch.setattr("asrtk.training.small_ctc._SCHEDULES", (3, 500))
    monkeypatch.setattr("asrtk.training.small_ctc._BATCH_SECONDS", 2)
    short, longer = (train_small_ctc(corpus, 6, 20, 0, enough)[1] for enough in (np.inf, 1.0))
    assert short > 1.0 > 0.5 > longer
