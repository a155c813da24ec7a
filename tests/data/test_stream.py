from collections import Counter
from itertools import islice, takewhile

import numpy as np
import torch

from asrtk.data.dump import Dump
from asrtk.data.stream import Source, TrainingStream
from asrtk.features.augment import AugmentConfig
from asrtk.features.grouping import bucket


def stream(recipe, seed=0):
    real, synthetic = (Dump(recipe.path / "dump" / name) for name in ("train", "train_tts"))
    sources = [Source(real, [*real.seconds], 72), Source(synthetic, [*synthetic.seconds], 18, is_synthetic=True)]
    return TrainingStream(sources, 20, AugmentConfig(time_stretch=0.2, freq_masks=1), seed)


def test_buckets_hold_everything_within_their_budget():
    seconds = dict(enumerate([*np.random.default_rng(0).uniform(1, 9, size=200), 50]))
    groups = bucket(seconds, 30)
    assert sorted(sum(groups, [])) == list(seconds) and groups[-1] == [200]
    padded = [len(group) * max(seconds[key] for key in group) for group in groups]
    assert max(padded[:-1]) <= 30 and sum(padded) < 1.05 * sum(seconds.values())


def test_an_epoch_has_each_real_utterance_once_and_new_synthetic_ones(recipe):
    batches = takewhile(lambda pair: pair[0] <= 2, stream(recipe).batches())
    seen = Counter(key for _, batch in batches for key in batch.keys)
    assert Counter((key.startswith("tts-"), count) for key, count in seen.items()) == {(False, 2): 72, (True, 1): 36}


def test_a_stream_resumes_anywhere_and_depends_on_its_seed(recipe):
    whole = list(islice(stream(recipe).batches(), 20))
    for skip in (1, 8, 19):
        epoch, batch = next(stream(recipe).batches(skip))
        assert epoch == whole[skip][0] and torch.equal(batch.feats, whole[skip][1].feats)
    assert next(stream(recipe, seed=1).batches())[1].keys != whole[0][1].keys


def test_spans_stretch_with_the_features(recipe):
    dump = Dump(recipe.path / "dump/train")
    key, ratios = next(iter(dump.seconds)), []
    plain = dump.example(key)
    for seed in range(8):
        stretched = dump.augmented(key, AugmentConfig(time_stretch=0.4), np.random.default_rng(seed))
        ratios.append(len(stretched.feats) / len(plain.feats))
        np.testing.assert_allclose(stretched.spans_ms, plain.spans_ms * ratios[-1], atol=45)
    assert min(ratios) < 0.9 and max(ratios) > 1.1
