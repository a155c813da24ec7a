"""Linking voices, microphones, and the pretrained networks on espeak-ng's voices."""

import numpy as np
import pytest
import soxr
import spoken

from asrtk.errors import UserError
from asrtk.inference.phrases import with_overlaps
from asrtk.speakers.activity import SpeakerActivity
from asrtk.speakers.channels import channel_levels, own_speech
from asrtk.speakers.linking import Voice, link_voices
from asrtk.speakers.networks import RATE, SpeakerNetworks, unit
from asrtk.speakers.windows import WindowCollector
from asrtk.steps.speaker_networks import add_speaker_networks
from asrtk.text.timed import TimedLabel
from asrtk.tts.programs import Program, ProgramConfig

NARRATOR, INTERVIEWER = unit(np.eye(256)[0] + 0.5 * np.eye(256)[1:3])


def voices(centre, lengths, first_window, rng):
    """The shorter a turn, the further its embedding strays."""
    noises = (rng.normal(0, np.sqrt((0.2 / seconds + 0.02) / 256), 256) for seconds in lengths)
    return [Voice(unit(centre + noise), lengths[n], first_window + n) for n, noise in enumerate(noises)]


@pytest.mark.parametrize("count", [2, None])
def test_a_narrator_is_not_split_to_find_someone_who_says_little(count):
    rng = np.random.default_rng(0)
    narrator = voices(NARRATOR, [8.0] * 50 + [0.4] * 6, 0, rng)
    labels, _ = link_voices([*narrator, *voices(INTERVIEWER, [2.0] * 4, 100, rng)], count, 12)
    assert len({*labels[:50]}) == len({*labels[56:]}) == 1 and labels[0] != labels[-1]
    assert len({*link_voices(narrator, count, 12)[0]}) == 1


def test_labelled_and_known_voices_give_their_names_and_a_stranger_gets_none():
    rng = np.random.default_rng(0)
    own = [*voices(NARRATOR, [6.0] * 9, 0, rng), *voices(INTERVIEWER, [6.0] * 9, 20, rng)]
    labels, names = link_voices([own[0]._replace(name="Ana"), *own[1:], Voice(INTERVIEWER, 20, -1, "Bo")], None, 12)
    assert [names[label] for label in labels[:18]] == ["Ana"] * 9 + ["Bo"] * 9
    labels, names = link_voices([*own, Voice(np.eye(256)[9], 20, -1, "Cy")], None, 12)
    assert {names[label] for label in labels[:18]} == {""}


@pytest.mark.parametrize("gain", [1, 0.1])
def test_each_microphone_keeps_its_own_speaker_and_both_keep_an_overlap(gain):
    rng = np.random.default_rng(0)
    speaks = np.array([[1, 0, 0, 1, 1, 0, 0], [0, 0, 1, 1, 0, 1, 0]], dtype=bool)
    sources = rng.normal(0, 0.1, (2, 14 * RATE)) * speaks.repeat(2 * RATE, axis=1)
    microphones = (sources + 0.15 * sources[::-1] + rng.normal(0, 1e-4, sources.shape)) * [[1], [gain]]
    levels = np.array([channel_levels(np.array_split(one.astype(np.float32), 9), RATE) for one in microphones])
    assert (own_speech(levels)[:, 100::200] == speaks).all()
    assert own_speech(np.array([levels[0], levels[0] - 3])) is None


def test_an_overlap_is_marked_where_its_speaker_has_no_words():
    phrases = [TimedLabel(0, 5, "a", speaker="A"), TimedLabel(3, 4, "b", speaker="B")]
    marked = with_overlaps(phrases, [TimedLabel(1, 3.5, "", speaker=name) for name in "AB"])
    assert [(one.start, one.end, one.text, one.speaker) for one in marked if one not in phrases] == [
        (1, 3, "[overlap]", "B")
    ]


def test_the_networks_find_the_turns_of_two_voices(tmp_path):
    try:
        add_speaker_networks(tmp_path)
    except UserError as error:
        pytest.skip(error.cause)
    clips = []
    for number, text in enumerate(spoken.SENTENCES):
        program = Program.named("espeak:en", ProgramConfig(voices=[["f3", "m3"][number % 2]]))
        _, samples, rate = program.speak(text, np.random.default_rng(number % 2))
        clips.append(np.append(soxr.resample(np.trim_zeros(samples), rate, RATE), spoken.pause(0.5)))
    windows = WindowCollector(SpeakerNetworks(tmp_path), RATE)
    for block in np.array_split(np.concatenate(clips).astype(np.float32), 7):
        windows.hear(block)
    starts = np.cumsum([0, *map(len, clips)]) / RATE
    words = [TimedLabel(start + 0.8, start + 1.3, "") for start in starts[:-1]]
    assert SpeakerActivity.of(windows, 2).speakers_of(words) == ["speaker1", "speaker2"] * 3
