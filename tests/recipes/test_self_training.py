"""Every branch of stage 5's policy, with made-up error rates."""

from pathlib import Path

import pytest

from asrtk.recipe.self_training import self_train

EXP, LABELS = Path("exp/rnnt"), Path("data/labelled/rnnt")


class MadeUpWork:
    """Round N has dev error `rates[N]`. The first `labelling_rounds` find labels."""

    def __init__(self, rates=(), labelling_rounds=99, speech=Path("speech")):
        self.rates, self.labelling_rounds, self.speech = rates, labelling_rounds, speech
        self.trained, self.labellers, self.tts_labels, self.compared = [], [], [], None
        self.earlier = []

    def unlabelled_speech(self):
        return self.speech

    def train(self, out_dir, labels, tts_dir, after=None, with_dev=False):
        self.earlier.append(after)
        self.trained.append((out_dir, labels, tts_dir, with_dev))

    def dev_error_rate(self, run_dir):
        assert run_dir == self.trained[-1][0]
        return self.rates[int(run_dir.name.removeprefix("round"))]

    def label(self, run_dir, speech, out_dir):
        assert speech == self.speech
        self.labellers.append(run_dir.name)
        return len(self.labellers) <= self.labelling_rounds

    def train_tts(self, labels, out_dir):
        self.tts_labels.append((labels, out_dir))

    def keep_best(self, rates, out_dir):
        self.compared = [*rates.values()], out_dir


def done(experiment, work):
    self_train(experiment, EXP, work)
    return work


@pytest.mark.parametrize(("options", "speech"), [([], None), (["--rounds=0"], Path("speech"))])
def test_without_speech_or_without_rounds_it_trains_once(plan, options, speech):
    work = done(plan(*options), MadeUpWork(speech=speech))
    assert work.trained == [(EXP, None, None, False)] and work.compared is None


@pytest.mark.parametrize(
    ("rates", "rounds", "trained"),
    [([20, 15, 12, 1], 2, 3), ([20, 15, 16, 1], 5, 3), ([20, 20, 1], 5, 2), ([20, 25, 1], 5, 2)],
    ids=["the most rounds", "a loss after a gain", "a tie", "a loss at once"],
)
def test_rounds_go_on_while_dev_gains(plan, rates, rounds, trained):
    work = done(plan(f"--rounds={rounds}"), MadeUpWork(rates))
    names = [f"round{number}" for number in range(trained)]
    assert work.trained == [(EXP / name, None if name == "round0" else LABELS / name, None, False) for name in names]
    assert work.labellers == names[:-1] and work.compared == (rates[:trained], EXP)


@pytest.mark.parametrize("labelling_rounds", [0, 1])
def test_they_stop_when_no_label_is_kept(plan, labelling_rounds):
    work = done(plan("--rounds=5"), MadeUpWork([20, 15, 10], labelling_rounds))
    assert len(work.trained) == labelling_rounds + 1 and work.compared[0] == [20, 15][: labelling_rounds + 1]


def test_each_round_has_a_tts_that_learnt_from_its_labels(plan):
    work = done(plan("--tts=true"), MadeUpWork([20, 15, 10]))
    assert work.tts_labels == [(LABELS / name, EXP / name / "voice") for name in ("round1", "round2")]
    assert [row[2] for row in work.trained] == [Path("exp/tts/voice"), EXP / "round1/voice", EXP / "round2/voice"]


def test_an_outside_voice_is_not_trained(plan):
    assert done(plan("--tts-engine=espeak:ru"), MadeUpWork([20, 15, 10])).tts_labels == []


@pytest.mark.parametrize(
    ("rates", "labels", "tts_dir"),
    [([20, 15, 16], LABELS / "round1", EXP / "round1/voice"), ([20, 25], None, Path("exp/tts/voice"))],
)
def test_the_best_round_and_not_the_last_learns_from_dev(plan, rates, labels, tts_dir):
    work = done(plan("--learn-dev=true", "--tts=true"), MadeUpWork(rates))
    assert work.trained[-1] == (EXP, labels, tts_dir, True) and work.compared[1] == EXP / "without_dev"
    assert not any(with_dev for *_, with_dev in work.trained[:-1])


def test_without_rounds_the_model_that_is_scored_on_dev_has_not_learnt_it(plan):
    work = done(plan("--learn-dev=true"), MadeUpWork(speech=None))
    assert work.trained == [(EXP / "without_dev", None, None, False), (EXP, None, None, True)]


def test_a_teachers_labels_take_the_place_of_rounds(plan, recipe):
    work = done(plan("--teacher", recipe.path / "exp/rnnt", "--rounds=3"), MadeUpWork())
    assert work.trained == [(EXP, LABELS / "taught", None, False)] and work.labellers == []


def test_each_round_goes_on_from_the_best_before_it_and_learning_from_dev_from_the_best_of_all(plan):
    work = done(plan("--rounds=3", "--learn-dev=true"), MadeUpWork([20, 15, 16]))
    assert work.earlier == [None, EXP / "round0", EXP / "round1", EXP / "without_dev"]
