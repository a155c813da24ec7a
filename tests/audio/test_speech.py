"""Finding speech, and cutting a recording by it."""

import numpy as np
import pytest
import soxr
from spoken import RATE, noise, pause, sentence

from asrtk.audio.pauses import cut_at_pauses, share_found, speech_in
from asrtk.audio.speech import SpeechDetector, installed_detector, speech_spans

NOISES = ["hiss", "hum", "clicks", "melody"]


def joined(parts):
    """The samples, and each part's (start, end) in seconds."""
    edges = np.cumsum([0, *map(len, parts)]) / RATE
    return np.concatenate(parts), [*zip(edges, edges[1:], strict=False)]


def spans_of(excerpts):
    return [(start, start + len(samples) / RATE) for start, samples in excerpts]


@pytest.mark.parametrize("kind", NOISES)
def test_noise_is_no_speech_at_any_gain(kind):
    for seed, gain in enumerate([1, 1, 1, 0.01]):
        assert speech_spans(gain * noise(kind, 10, seed), RATE) == []


@pytest.mark.parametrize(("gain", "rate"), [(1, 16000), (1e-4, 16000), (1, 8000), (0.03, 44100)])
def test_speech_is_found_at_any_gain_and_rate(gain, rate):
    assert all(share_found(gain * soxr.resample(sentence(n), RATE, rate), rate) > 0.95 for n in range(3))


def test_pieces_of_any_size_give_the_same_spans():
    samples, detector = np.concatenate([sentence(0), pause(1), sentence(1)]), SpeechDetector(RATE)
    for piece in np.split(samples, np.sort(np.random.default_rng(0).integers(len(samples), size=200))):
        detector.hear(piece)
    assert detector.spans() == speech_spans(samples, RATE) and len(detector.spans()) >= 2


def test_a_long_recording_keeps_its_speech_and_loses_the_noise_between():
    samples, spans = joined([part for n, kind in enumerate(NOISES) for part in (noise(kind, 35), sentence(n))])
    found = spans_of(cut_at_pauses(np.array_split(samples, 9), RATE, 10, network=installed_detector()))
    assert len(found) == 4
    for (start, end), (first, last) in zip(found, spans[1::2], strict=True):
        assert first - 0.6 < start < first + 0.1 and last - 0.1 < end < last + 0.8


@pytest.mark.parametrize("is_long", [True, False])
def test_a_far_quieter_voice_gets_excerpts_of_its_own(is_long):
    gains = [1, 0.056, 1, 0.056]
    samples, spans = joined([part for n, gain in enumerate(gains) for part in (gain * sentence(n), pause(0.3))])
    found = spans_of(
        cut_at_pauses([samples], RATE, 25, network=installed_detector()) if is_long else speech_in(samples, RATE)
    )
    assert len(found) == 4
    for excerpt, spoken in zip(found, spans[::2], strict=True):
        ours, theirs = (np.square(samples[round(a * RATE) : round(b * RATE)]).sum() for a, b in (excerpt, spoken))
        assert ours == pytest.approx(theirs, rel=0.01)


def test_a_short_recording_stays_whole_unless_it_holds_loud_noise():
    plain = np.concatenate([pause(2), sentence(0), pause(1.5), sentence(0)])
    assert spans_of(speech_in(plain, RATE)) == [(0, len(plain) / RATE)]
    ((start, _),) = spans_of(speech_in(np.concatenate([noise("hiss", 4), sentence(0)]), RATE))
    assert 3.4 < start < 4.1


def test_steady_sounds_are_speech_beside_speech_and_notes_by_themselves(monkeypatch):
    """With a stand-in for the network, which is 90% sure of any sound."""

    class Network:
        def run(self, _, inputs):
            return 0.9 * (inputs["input"].std(axis=1) > 0.02), inputs["h"], inputs["c"]

    monkeypatch.setattr("asrtk.audio.speech._session", lambda _: Network())
    steady, varied, gap = noise("hum", 0.4), noise("hiss", 0.4), np.zeros(RATE // 3)
    for parts, count in [([steady] * 3, 0), ([steady, steady, varied], 3), ([varied, steady, steady], 3)]:
        assert len(speech_spans(np.concatenate([one for part in parts for one in (part, gap)]), RATE)) == count
    assert len(speech_spans(np.concatenate([steady, *[gap] * 9, varied]), RATE)) == 1
