"""Commands that train a recogniser, and show how that went."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields, replace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.config import load_config, recipe_config
from asrtk.data.dump import DUMP_REMEDY
from asrtk.errors import UserError, suggest
from asrtk.features.splice import SpliceConfig
from asrtk.recipe.data_steps import LANG
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.model_steps import train_model, with_schedule
from asrtk.recipe.self_training import TrainingWork, self_train
from asrtk.runs.start import Start
from asrtk.stamps import require_files
from asrtk.steps.corpus_report import REPORT_PAGE, Plan, report_corpus
from asrtk.steps.training_run import TrainingRun
from asrtk.training.config import TrainConfig
from asrtk.training.history import load_history
from asrtk.training.plots import plot_dev_curves

_PRINTED_LINES = 80


class Train(Command):
    """Train a model on the output of asrtk dump. The same command resumes a run that was stopped."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_training(parser)
        options.add_seed(parser)
        options.add_files(parser, "--synthetic", "speech to mix in at data.synthetic_ratio", "DUMP")
        parser.add_argument("--labelled", type=Path, metavar="DUMP", help="model-labelled speech to mix in")
        parser.add_argument(
            "--labelled-ratio",
            type=float,
            default=1.0,
            help="its utterances for each transcribed one; 0 takes each once",
        )
        parser.add_argument("--untranscribed", type=Path, metavar="DUMP", help="more speech for pretraining")
        parser.add_argument("--voice", type=Path, metavar="TTS_DIR", help="speaks twins, and --text at data.text_ratio")
        parser.add_argument("--with-dev", action="store_true", help="learn from dev too, whose rates then mean nothing")
        parser.add_argument(
            "--continue-from", type=Path, metavar="EXP_DIR", help="a run on less data, if trainer.continuation is set"
        )
        options.add_unpaired_text(parser)
        options.add_paths(parser, "train_dump", "dev_dump", "exp_dir")

    def run(self, args: Namespace) -> None:
        self.training_run(args).run()

    def training_run(self, args: Namespace) -> TrainingRun:
        run = TrainingRun(**{field.name: getattr(args, field.name) for field in fields(TrainingRun)})
        return replace(run, text=options.text_sources(args), tier=options.tiers(args))


class TrainStep(RecipeStep, Train):
    """Train a model, with --processes or --ngpu processes, through cuda_cmd if cmd.sh sets one."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--with-dev", type=options.truth, default=False, metavar="true|false")
        parser.add_argument("--fresh-voice", type=Path, metavar="TTS_DIR", help="--voice, by conf/synthetic.yaml")

    def run(self, args: Namespace) -> None:
        train_model(self.jobs(args), self.training_run(args), args.fresh_voice)


class SelfTrain(Command):
    """Train an experiment's model: with rounds on its untranscribed speech, and once more with dev if it asks for that.

    The options are those of the running run.sh, or else those with which EXP_DIR was last trained.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_paths(parser, "train_dump", "dev_dump", "exp_dir")

    def run(self, args: Namespace) -> None:
        experiment = Experiment.running() or Experiment.load(args.exp_dir)
        require_files([args.train_dump, args.dev_dump], DUMP_REMEDY)
        self_train(experiment, args.exp_dir, TrainingWork(experiment, args.train_dump, args.dev_dump))
        experiment.save(args.exp_dir)


class ReportStep(RecipeStep):
    """Write ALIGNER_DIR/corpus_report.{md,html}: speech, characters, training time, doubtful transcripts."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_training(parser)
        parser.add_argument("--splice-conf", type=Path, default=recipe_config("splice"), metavar="YAML")
        parser.add_argument("--untranscribed", type=Path, metavar="DATA_DIR", help="the speech that rounds will label")
        parser.add_argument("--rounds", type=int, default=0, help="the most that will be run")
        parser.add_argument("--learn-dev", type=options.truth, default=False, metavar="true|false")
        parser.add_argument("--tts", type=options.truth, default=False, metavar="true|false")
        options.add_paths(parser, "aligner_dir")
        parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR", help="the training set, then others")
        if experiment := Experiment.running():  # the training that is to come
            run = experiment.options
            parser.set_defaults(
                conf=Path(run.train_config), set=run.set, encoder=experiment.encoder, init=experiment.init
            )
            parser.set_defaults(rounds=0 if run.teacher else run.rounds, learn_dev=run.learn_dev, tts=run.tts)

    def run(self, args: Namespace) -> None:
        jobs = self.jobs(args)
        plan = Plan(
            load_config(TrainConfig, args.conf, with_schedule(jobs, args.set)),
            load_config(SpliceConfig, args.splice_conf),
            Start(args.encoder, args.init),
            jobs.device_for(),
            args.untranscribed,
            args.rounds,
            args.learn_dev,
            args.tts,
        )
        lines = report_corpus(args.data_dirs, LANG, args.aligner_dir, plan)
        print(*lines[:_PRINTED_LINES], "", f"The whole report is in {args.aligner_dir / REPORT_PAGE}.", sep="\n")


class PlotCurves(Command):
    """Plot the dev learning curves of several experiments, against CPU time and against updates."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--statistic", default="cer", help="a dev statistic of train.log")
        options.add_paths(parser, "out_png")
        parser.add_argument("exp_dirs", type=Path, nargs="+", metavar="EXP_DIR")

    def run(self, args: Namespace) -> None:
        histories = {directory.name: load_history(directory) for directory in args.exp_dirs}
        for name, history in histories.items():
            if args.statistic not in history[0].dev:
                raise UserError(
                    f"{name} has no dev statistic {args.statistic!r}.", suggest(args.statistic, history[0].dev)
                )
        if args.out_png.suffix != ".png":
            raise UserError(f"{args.out_png} does not end in .png.", "Name the plot first, then the experiments.")
        plot_dev_curves(histories, args.statistic, args.out_png)
