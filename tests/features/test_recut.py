import numpy as np
import pytest

from asrtk.alignment.spans import frame_labels
from asrtk.features.augment import AugmentConfig
from asrtk.features.recut import recut


def utterance(rng):
    """Spans of words of one to four tokens, with a space of any length between two, and silence at the ends."""
    is_space = np.concatenate([[True, *[False] * rng.integers(1, 5)] for _ in range(rng.integers(1, 7))])[1:]
    lengths = np.where(is_space, rng.choice([0, 5, 60], len(is_space)), rng.integers(3, 30, len(is_space)))
    edges = np.cumsum([rng.choice([0, 50]), *lengths])
    return np.stack([edges[:-1], edges[1:]], axis=1), is_space, edges[-1] + rng.choice([0, 50])


@pytest.mark.parametrize("seed", range(40))
def test_each_token_keeps_its_own_frames_and_each_word_its_letters(seed):
    rng = np.random.default_rng(seed)
    spans, is_space, frames = utterance(rng)
    edit = recut(spans, is_space, is_space, frames, AugmentConfig(trim_pauses=0.5, shuffle_words=0.6), rng)
    owners = frame_labels(np.arange(len(spans)) + 1, spans, frames)
    assert owners[edit.frames].tolist() == frame_labels(edit.tokens + 1, edit.spans, len(edit.frames)).tolist()
    assert sorted(edit.tokens) == list(range(len(spans))) and len(set(edit.frames)) == len(edit.frames)
    assert (np.diff(edit.spans) == np.diff(spans)[edit.tokens])[~is_space[edit.tokens]].all()
    assert edit.tokens[0] == 0 and ((np.diff(edit.tokens) == 1) | is_space[edit.tokens[1:]]).all()


def test_pauses_shrink_and_words_move():
    spans = np.array([[50, 60], [60, 160], [160, 170], [170, 170], [170, 180]])
    is_space, config = np.array([False, True, False, True, False]), AugmentConfig(trim_pauses=1, shuffle_words=1)
    edits = [recut(spans, is_space, is_space, 230, config, np.random.default_rng(seed)) for seed in range(10)]
    assert {len(edit.frames) for edit in edits} == {3 * 10 + 3 * 16}
    assert {tuple(edit.tokens) for edit in edits} == {(0, 1, 2, 3, 4), (0, 3, 4, 1, 2)}
