"""Voices as made-up frames: a small offset for each speaker, under large changes with the words."""

from dataclasses import replace

import numpy as np
import pytest

from asrtk.speakers.chunks import ChunkCollector
from asrtk.speakers.clustering import cluster
from asrtk.speakers.names import KnownVoices
from asrtk.text.timed import TimedLabel

DIM = 256
VOICES = 0.35 * np.random.default_rng(0).normal(size=(6, DIM))
SOUNDS = 0.5 * np.random.default_rng(1).normal(size=(40, DIM))


def hear(turns, seed=0):
    """The collector, and each chunk's true speaker."""
    rng, collector, truth = np.random.default_rng(seed), ChunkCollector(), []
    for speaker in turns:
        sounds = rng.normal(size=(20, len(SOUNDS))).repeat(8, axis=0) @ SOUNDS
        frames = VOICES[speaker] + sounds + rng.normal(size=(160, DIM)) + 0.1 * rng.normal(size=DIM)
        collector.add_frames(
            [TimedLabel(0.4 * n, 0.4 * n + 0.4, "a", 1) for n in range(8)], frames.astype(np.float32), 20
        )
        truth += [speaker] * (len(collector.word_counts) - len(truth))
    return collector, np.array(truth)


def labels_of(collector, count):
    chunks = collector.chunks()
    return cluster(
        replace(chunks, vectors=(chunks.vectors - chunks.vectors.mean(axis=0)) @ collector.whitening()), count
    )


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("is_given", [True, False])
def test_speakers_are_found_and_numbered_as_they_first_speak(count, is_given):
    collector, truth = hear([*range(count), *np.random.default_rng(count).integers(count, size=30)])
    assert labels_of(collector, count if is_given else None).tolist() == truth.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_speakers_with_two_turns_each_are_neither_joined_nor_split(seed):
    collector, truth = hear([0, 1, 2, 3, 4] * 2, seed)
    assert labels_of(collector, None).tolist() == truth.tolist()


@pytest.mark.parametrize("turns", [2, 4, 8])
def test_the_excerpts_of_one_speaker_do_not_become_speakers(turns):
    assert not labels_of(hear([0] * turns)[0], None).any()


def test_a_long_recording_is_clustered_on_a_sample(monkeypatch):
    monkeypatch.setattr("asrtk.speakers.clustering._MOST_CLUSTERED", 30)
    collector, truth = hear([0, 1, 2, 1] * 10)
    assert labels_of(collector, 3).tolist() == truth.tolist()


def test_one_word_has_one_speaker_however_many_are_asked_for():
    (collector := ChunkCollector()).add_frames([TimedLabel(0, 0, "a", 1)], np.ones((1, DIM), np.float32), 20)
    assert labels_of(collector, 4).tolist() == labels_of(collector, None).tolist() == [0]


def test_known_voices_get_their_names_and_strangers_none(tmp_path):
    collector, truth = hear([0, 1, 2] * 10)
    KnownVoices.learn(["ana", "bo", "cy"], collector.chunks(), truth, collector.whitening()).save(tmp_path)
    later, _ = hear([2, 4, 0] * 5, seed=1)
    assert KnownVoices.load(tmp_path).names_of(later.chunks(), labels_of(later, 3)) == {0: "cy", 2: "ana"}
