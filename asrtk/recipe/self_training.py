"""Stage 5: training, the rounds of self-training, and learning from dev.

`self_train` decides what is done. `TrainingWork` does it, and the tests replace that with made-up error rates.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from asrtk.config import recipe_config
from asrtk.recipe.data_steps import dump_set, unlabelled_speech
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.model_steps import (
    decode_sets,
    label_speech,
    train_model,
    train_own_tts,
    tts_config,
    with_own_alignment,
)
from asrtk.runs.directory import WITHOUT_DEV
from asrtk.scoring.errors import total
from asrtk.scoring.reports import read_counts
from asrtk.steps.decoding_settings import set_decoding
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.pseudo_label import ConfidenceFilter
from asrtk.steps.rounds import keep_best
from asrtk.steps.score import score_decode
from asrtk.steps.training_run import TrainingRun
from asrtk.steps.tts import Aligned

_DEV = Path("data/dev")


class TrainingWork:
    def __init__(self, experiment: Experiment, train_dump: Path, dev_dump: Path) -> None:
        self._experiment = experiment
        self._options = experiment.options
        self._jobs = experiment.jobs
        self._dumps = train_dump, dev_dump
        name = experiment.train_set
        self._train_set = Aligned(Path("data", name), experiment.aligner / "ali" / name)

    def unlabelled_speech(self) -> Path | None:
        return unlabelled_speech(self._experiment)

    def train(
        self,
        out_dir: Path,
        labels: Path | None,
        tts_dir: Path | None,
        after: Path | None = None,
        with_dev: bool = False,
    ) -> None:
        """`after` is an earlier run, from which this one goes on if the training config allows that."""
        experiment = self._experiment
        run = TrainingRun(
            *self._dumps,
            out_dir,
            Path(self._options.train_config),
            self._options.set,
            experiment.encoder,
            experiment.init,
            labelled=labels and self._dumped(labels),
            labelled_ratio=0,
            with_dev=with_dev,
            continue_from=after,
            text=experiment.texts,
            exclude=experiment.held_out_texts,
            tier=experiment.import_config().tiers,
        )
        if experiment.tts_set and tts_dir == experiment.tts_dir:  # stage 3 has stored its speech
            train_model(self._jobs, replace(run, synthetic=[experiment.dump / experiment.tts_set], voice=tts_dir))
        else:
            train_model(self._jobs, run, fresh_tts=tts_dir)

    def _dumped(self, labels: Path) -> Path:
        out_dir = self._experiment.dump / labels.relative_to("data")
        cmvn = self._train_set.data_dir / CMVN_FILE
        dump_set(*with_own_alignment(labels), out_dir, self._experiment.start, cmvn, recipe_config("splice"))
        return out_dir

    def dev_error_rate(self, run_dir: Path) -> float:
        options = self._options
        model = run_dir / "model"
        set_decoding(
            model, Path(options.decode_config), [], Path(options.lm), _DEV, options.metric, self._jobs.device_for()
        )
        decode_sets(self._jobs, run_dir, ["dev"])
        score_decode(model, _DEV, run_dir / "decode_dev", options.metric)
        return total(read_counts(run_dir / "decode_dev", options.metric).values()).rate

    def label(self, run_dir: Path, speech: Path, out_dir: Path) -> bool:
        """Keep all that scores about as well as dev does. Returns whether there is any."""
        limits = ConfidenceFilter(keep=1, may_keep_none=True)
        gmm_dir = self._experiment.aligner / "gmm"
        return label_speech(self._jobs, run_dir, gmm_dir, speech, out_dir, limits, self._experiment.start, _DEV)

    def train_tts(self, labels: Path, out_dir: Path) -> None:
        sets = [self._train_set, with_own_alignment(labels)]
        train_own_tts(self._jobs, sets, out_dir, tts_config(self._options.tts_engine), encoder=self._experiment.start)

    def keep_best(self, rates: Mapping[Path, float], out_dir: Path) -> None:
        keep_best(rates, out_dir, self._options.metric)


def self_train(experiment: Experiment, exp_dir: Path, work: TrainingWork) -> None:
    """Leave the experiment's model in exp_dir/model."""
    options = experiment.options
    tuned_dir = exp_dir / WITHOUT_DEV if options.learn_dev else exp_dir  # stages 6 and 7 tune and score this on dev
    speech = work.unlabelled_speech() if options.rounds and not options.teacher else None
    if speech:
        labels, tts_dir = _run_rounds(experiment, exp_dir, tuned_dir, speech, work)
    else:
        labels = experiment.taught
        tts_dir = experiment.tts_dir
        work.train(tuned_dir, labels, tts_dir)
    if options.learn_dev:
        work.train(exp_dir, labels, tts_dir, after=tuned_dir, with_dev=True)


def _run_rounds(
    experiment: Experiment, exp_dir: Path, out_dir: Path, speech: Path, work: TrainingWork
) -> tuple[Path | None, Path | None]:
    """The best recogniser so far labels the speech, the TTS learns from that, and the recogniser learns from both.

    The best goes to `out_dir`. Returns the labels and the TTS that it learnt from.
    """
    best = exp_dir / "round0"
    best_sources: tuple[Path | None, Path | None] = None, experiment.tts_dir
    work.train(best, *best_sources)
    rates = {best: work.dev_error_rate(best)}
    for number in range(1, experiment.options.rounds + 1):
        run_dir = exp_dir / f"round{number}"
        labels = experiment.labels_dir(run_dir.name)
        if not work.label(best, speech, labels):
            break
        tts_dir = run_dir / "voice" if experiment.tts_dir else None
        if tts_dir:
            work.train_tts(labels, tts_dir)
        work.train(run_dir, labels, tts_dir, after=best)
        rates[run_dir] = work.dev_error_rate(run_dir)
        if rates[run_dir] >= rates[best]:
            break
        best = run_dir
        best_sources = labels, tts_dir
    work.keep_best(rates, out_dir)
    return best_sources
