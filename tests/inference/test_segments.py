"""Recognition as a lazy sequence of segments."""

import numpy as np
import soundfile
import toy

import asrtk
from asrtk.inference.recordings import Recording


def test_segments_hold_the_transcript_its_nbest_and_its_tokens_times(recipe, tmp_path):
    toy.write_speech(tmp_path / "a.wav", 0, sentences=8)
    model = asrtk.load(recipe.path / "exp/rnnt")
    segments = [*model.segments(tmp_path / "a.wav")]
    words = [word for segment in segments for word in segment.words]
    whole = model.transcribe(tmp_path / "a.wav").words
    assert len(segments) > 3 and [(w.text, w.start) for w in words] == [(w.text, w.start) for w in whole]
    assert any(len(segment.nbest) > 1 for segment in segments)
    for segment in segments:
        assert segment.start <= segment.words[0].start < segment.words[-1].end <= segment.end + 1e-6
    for word in words:
        starts = [token.start for token in word.parts]
        assert "".join(token.text for token in word.parts) == word.text
        assert starts == sorted(starts) and word.start == starts[0] < starts[-1] < word.end or len(starts) == 1


def test_no_more_audio_is_read_than_the_segments_that_are_taken_need(recipe, tmp_path):
    toy.write_speech(tmp_path / "a.wav", 0, sentences=4)
    samples, read = soundfile.read(tmp_path / "a.wav", dtype=np.float32)[0], []

    def endless():
        while True:
            read.append(len(samples))
            assert sum(read) < 600 * toy.RATE
            yield samples

    assert next(asrtk.load(recipe.path / "exp/rnnt").segments_of(Recording("live", endless(), toy.RATE))).text


def test_the_encoders_output_can_be_searched_again(recipe):
    model = asrtk.load(recipe.path / "exp/rnnt")
    segments = [*model.segments(recipe.corpus / "test/audio/1-2-000.wav")]
    model.model.encode = None
    (again,) = model.decode(segments, None, nbest=1)
    assert again.text == segments[0].text and len(again.nbest) == 1 and again.best.score != segments[0].best.score
