import pickle

import numpy as np
import pytest
import soxr
import toy

import asrtk
from asrtk.errors import UserError
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.features.live import LiveFeatures
from asrtk.features.splice import SpliceConfig
from asrtk.inference import stream as stream_module
from asrtk.inference.stream import Stream


@pytest.fixture(params=["cif", "rnnt_stream"])
def model_dir(streaming, request):
    return streaming.path / "exp" / request.param


def speech(seed):
    rng = np.random.default_rng(seed)
    return toy.speak(toy.sentence(rng), 1.0, rng)[0]


def pause(seconds):
    return np.random.default_rng(0).normal(0, 0.003, int(seconds * toy.RATE)).astype(np.float32)


def streamed(stream, samples, size):
    for start in range(0, len(samples), size):
        stream.accept(samples[start : start + size])
    return stream.finish()


def timed_words(hypothesis):
    return [(word.text, round(word.start, 3), round(word.end, 3)) for word in hypothesis.words]


@pytest.mark.parametrize("seed", range(25))
def test_live_features_equal_those_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    features = FeatureConfig(["fbank", "mfcc"][seed % 2], [8000, 16000, 22100][seed % 3], 23, level=seed % 5 > 0)
    splice = SpliceConfig(*rng.integers([0, 0, 1], [5, 4, 5]).tolist())
    front_end = FrontEnd(FrontEndConfig(features, splice), Cmvn.fixed(1.0, 2.0, features.dim)).for_streaming()
    samples, chunk = rng.normal(0, 0.1, rng.integers(600, 6000)).astype(np.float32), int(rng.integers(1, 6))
    samples *= np.repeat(10 ** rng.uniform(-3, 0, 20), 300)[: len(samples)]
    live, whole = (
        LiveFeatures(front_end, chunk, seed % 4),
        front_end(compute_features(samples, features, for_stream=True)),
    )
    for piece in [*np.split(samples, np.sort(rng.integers(0, len(samples), 20))), None]:
        if piece is None:
            live.is_ended = True
        else:
            live.add(piece)
        while live.has_chunk:
            expected = whole[live.next_row :][: chunk + max(1, seed % 4)]
            np.testing.assert_allclose(live.take_chunk(), expected, atol=1e-3)
    assert len(whole) <= live.next_row < len(whole) + chunk


@pytest.mark.parametrize("settings", [[], ["method=greedy"], ["chunk_ms=150"]])
def test_pieces_of_any_size_give_the_tokens_and_times_of_the_whole(model_dir, settings):
    recogniser = asrtk.load(model_dir, settings=settings)
    for seed, size in enumerate([7, 160, 1001, 10**6]):
        samples = speech(seed)[: -1500 * seed or None]
        whole, live = recogniser.transcribe(samples), streamed(recogniser.stream(), samples, size)
        assert whole.text and (live.tokens, timed_words(live)) == (whole.tokens, timed_words(whole))
        assert (live.score, live.seconds) == (pytest.approx(whole.score, abs=1e-2), whole.seconds)


def test_word_times_are_near_the_truth(model_dir):
    words = ["akm", "éш", "mak"]
    samples, times = toy.speak(words, 1.0, np.random.default_rng(0))
    found = streamed(asrtk.load(model_dir).stream(), samples, 800)
    assert found.text.split() == words
    assert np.median(np.abs([[word.start, word.end] for word in found.words] - np.array(times))) < 0.07


def test_a_chunk_is_recognised_as_soon_as_its_look_ahead_is_in(model_dir):
    stream, needed = asrtk.load(model_dir).stream(), (2 * 8 + 3) * 480
    assert stream.accept(speech(0)[: needed - 1]).seconds == 0.24
    assert stream.accept(speech(0)[:1]).seconds == 0.48


def test_audio_beyond_the_look_ahead_changes_no_earlier_token(model_dir):
    recogniser, kept = asrtk.load(model_dir, settings=["method=greedy"]), (3 * 8 + 3) * 480
    found = []
    for seed in (1, 2):
        feats = recogniser.extractor.analyse(np.concatenate([speech(0)[:kept], speech(seed)[3000:]]))
        ((result,),) = recogniser.model.search(
            recogniser.model.encode([feats], recogniser.search), recogniser.search, None
        )
        found.append(
            [(e.token, e.frame, round(e.confidence, 4)) for e in result.emissions if max(e.frame, e.end - 1) < 24]
        )
    assert found[0] == found[1] != []


def test_a_pause_ends_an_utterance_and_finish_gives_the_rest(model_dir):
    recogniser = asrtk.load(model_dir)
    samples = np.concatenate([speech(0), pause(2), speech(1)])
    stream, words = recogniser.stream(), streamed(recogniser.stream(), samples, 999).words
    texts = [" ".join(word.text for word in words if (word.start > 2) == is_late) for is_late in (False, True)]
    stream.accept(samples)
    assert [utterance.text for utterance in stream.take_utterances()] == texts[:1]
    rest = stream.finish()
    assert rest.text == texts[1] and rest.words[0].start > len(speech(0)) / toy.RATE + 2


def test_speech_without_pauses_is_cut_between_words_and_holds_no_more_memory(model_dir, monkeypatch):
    recogniser, samples = asrtk.load(model_dir, settings=["method=greedy"]), np.tile(np.resize(speech(0), 23040), 24)
    whole = streamed(recogniser.stream(), samples[: len(samples) // 2], 4000).text.split()
    monkeypatch.setattr(stream_module, "MAX_UTTERANCE_SECONDS", 2)
    stream, words, sizes = recogniser.stream(), [], []
    for piece in np.split(samples, 24):
        stream.accept(piece)
        words += [word.text for utterance in stream.take_utterances() for word in utterance.words]
        own = [stream._features, stream._held, [part.clone() for part in stream._state], stream._search.best()]
        sizes.append(len(pickle.dumps(own)))
    assert words[: len(whole) - 1] == whole[:-1] and max(sizes[12:]) < 1.1 * max(sizes[:12])


def test_a_batch_of_streams_gives_what_each_gets_alone(model_dir):
    recogniser = asrtk.load(model_dir)
    streams = [recogniser.stream() for _ in range(3)]
    for seed, stream in enumerate(streams):
        stream.accept(speech(seed)[: 5000 * seed])
        stream.add(speech(seed)[5000 * seed :])
        stream.end()
    while ready := [stream for stream in streams if stream.has_chunk]:
        Stream.advance(ready)
    alone = [recogniser.transcribe(speech(seed)) for seed in range(3)]
    assert [timed_words(stream.finish()) for stream in streams] == [*map(timed_words, alone)]


def test_other_rates_and_kinds_of_samples(model_dir):
    recogniser, samples = asrtk.load(model_dir), speech(0)
    pcm = (soxr.resample(samples, toy.RATE, 44100) * 32767).astype("<i2")
    for pieces in (pcm, pcm[:, None], pcm.tobytes()):
        assert streamed(recogniser.stream(44100), pieces, 333).text == recogniser.transcribe(samples).text


def test_too_little_audio_and_bad_pieces(model_dir):
    recogniser = asrtk.load(model_dir)
    assert [streamed(recogniser.stream(), pause(1)[:count], 99).text for count in (0, 1, 399, 400)] == [""] * 4
    stream = recogniser.stream()
    for bad in (np.array([np.nan]), np.zeros((9, 2)), np.array([3000.0]), np.array(["a"])):
        with pytest.raises(UserError):
            stream.accept(bad)
    assert streamed(stream, speech(0), 4000).text == recogniser.transcribe(speech(0)).text
    with pytest.raises(UserError, match="has been finished"):
        stream.accept(pause(1))


def test_a_model_with_full_context_says_that_it_cannot_stream(recipe):
    with pytest.raises(UserError, match="cannot stream"):
        asrtk.load(recipe.path / "exp/rnnt").stream()
    with pytest.raises(UserError, match="cannot stream"):
        asrtk.load(recipe.path / "exp/rnnt", settings=["chunk_ms=300"])
