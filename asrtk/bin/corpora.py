"""Commands that fetch, import and split a corpus."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.config import load_config, recipe_config
from asrtk.corpus.downloads.fetching import download, download_with_apt
from asrtk.corpus.downloads.unpack import require_contents, unpack
from asrtk.corpus.scan.config import ImportConfig
from asrtk.errors import UserError
from asrtk.recipe.data_steps import collect_speech, trim_data
from asrtk.recipe.experiment import Experiment
from asrtk.steps.boundaries import mend_boundaries
from asrtk.steps.corpus import UNTIMED, import_corpus
from asrtk.steps.split import split_corpus
from asrtk.steps.untranscribed import collect_untranscribed


class Download(Command):
    """Download a tar archive or a Debian package and unpack it. A SOURCE that is a file on disk is only unpacked."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        digests = parser.add_mutually_exclusive_group()
        digests.add_argument("--sha256", help="the expected digest of a download by address")
        digests.add_argument("--md5", help="the same, where the publisher gives only this")
        parser.add_argument(
            "--holds",
            nargs=2,
            metavar=("GLOB", "SHA256"),
            help="for an archive that may change: a digest of these files",
        )
        parser.add_argument(
            "source", metavar="SOURCE", help="an address, a file, or pool/.../NAME.deb for a Debian package"
        )
        options.add_paths(parser, "out_dir")

    def run(self, args: Namespace) -> None:
        archive = args.out_dir.with_name(f"{args.out_dir.name}.download")
        digest = ("md5", args.md5) if args.md5 else ("sha256", args.sha256)
        if Path(args.source).is_file():
            archive = Path(args.source)
        elif not args.source.startswith("pool/"):
            download(args.source, archive, *digest)
        elif mirror := os.environ.get("ASRTK_DEBIAN_MIRROR"):
            download(mirror.rstrip("/") + "/" + args.source, archive, *digest)
        else:
            download_with_apt(Path(args.source).name.split("_")[0], archive)
        unpack(archive, args.out_dir)
        if args.holds:
            require_contents(args.out_dir, *args.holds)


class ImportCorpus(Command):
    """Make a data directory from recordings with transcripts or annotations, a table, or data directories."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_tiers(parser)
        options.add_channel(parser)
        options.add_allow_commands(parser)
        parser.add_argument("--untranscribed", action="store_true", help="take the speech alone, cut at its pauses")
        options.add_files(parser, "--held-out", "a data directory whose audio is left out", "DATA_DIR")
        parser.add_argument("--speaker", default="", metavar="NAME", help="one person says all of it")
        options.add_paths(parser, "source", "data_dir")

    def run(self, args: Namespace) -> None:
        import_corpus(args.source, args.data_dir, import_config(args), args.untranscribed, args.held_out, args.speaker)


def import_config(args: Namespace) -> ImportConfig:
    """Under run.sh, its --tier and --channel hold for the commands in the user's local/data.sh too."""
    config = load_config(ImportConfig, args.conf, args.set)
    if experiment := Experiment.running():
        config = experiment.with_import_options(config)
    return replace(
        config,
        tiers=args.tier or config.tiers,
        channel=args.channel or config.channel,
        allow_commands=args.allow_commands or config.allow_commands,
    )


class CollectUntranscribed(Command):
    """Gather untranscribed speech into a data directory, and print its path if there is any."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_tiers(parser)
        options.add_channel(parser)
        options.add_allow_commands(parser)
        options.add_files(parser, "--source", "a folder of recordings, or a data directory", "PATH")
        parser.add_argument(
            "--leftover-of", type=Path, metavar="DATA_DIR", help="an import, for its speech without text"
        )
        parser.add_argument("--minutes", type=options.positive_int, default=240, help="the most speech to take")
        options.add_files(parser, "--held-out", "a data directory whose speech is left out", "DATA_DIR")
        options.add_files(
            parser, "--not-held-out", "another whose speakers may train, as those of train_dir do", "DATA_DIR"
        )
        options.add_paths(parser, "train_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        train_dirs = [args.train_dir, *args.not_held_out]
        config = import_config(args)
        if collect_untranscribed(
            args.source, args.leftover_of, train_dirs, args.held_out, args.out_dir, config, args.minutes
        ):
            print(args.out_dir)


class CutUntimed(Command):
    """Cut the long recordings of an import, whose transcripts have no times, into sentences. It needs no model.

    RECORD is the split of split-corpus, whose held-out speech it does not learn from.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_jobs(parser)
        options.add_text_config(parser)
        parser.add_argument(
            "--encoder", type=options.optional_path, metavar="DIR", help="use its frames, if it is frozen"
        )
        options.add_paths(parser, "import_dir", "record", "out_dir")

    def run(self, args: Namespace) -> None:
        if (args.import_dir / UNTIMED / "wav.scp").is_file():
            from asrtk.steps.cut_untimed import cut_untimed  # loads torch, which most corpora do not need here

            cut_untimed(
                args.import_dir, args.record, args.out_dir, args.encoder, args.text_conf, options.launcher(args)
            )


class SplitCorpus(Command):
    """Split a data directory into OUT_DIR/{train,dev,test}. The file RECORD keeps dev and test as the corpus grows."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--aligned", type=Path, metavar="DIR", help="more sentences, from asrtk cut-untimed")
        options.add_paths(parser, "data_dir", "record", "out_dir")

    def run(self, args: Namespace) -> None:
        split_corpus(args.data_dir, args.record, args.out_dir, args.aligned)


class MendBoundaries(Command):
    """Move each boundary of a training set's segments that lies inside a word to a pause within a quarter second."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_paths(parser, "data_dir")
        parser.add_argument("held_out", type=Path, nargs="*", metavar="HELD_OUT_DIR", help="whose speech stays out")

    def run(self, args: Namespace) -> None:
        mend_boundaries(args.data_dir, args.held_out)


class TrimDataStep(RecipeStep):
    """Shrink the sets if asked, take held-out speech out of the training set, and put back corrections made by hand."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--train-minutes", type=float, default=0, help="keep a random sample of this length")
        options.add_paths(parser, "train_dir")
        parser.add_argument("held_out", type=Path, nargs="*", metavar="HELD_OUT_DIR")

    def run(self, args: Namespace) -> None:
        trim_data(self.jobs(args), args.train_dir, args.held_out, args.train_minutes)


class CollectStep(RecipeStep, CollectUntranscribed):
    """Gather the speech of --source, and the imported corpus's untranscribed speech. Prints OUT_DIR if there is any."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--minutes", type=float, default=240, help="the most speech to take; 0 takes none")
        parser.set_defaults(conf=recipe_config("import"), leftover_of=Path("data/all"))

    def run(self, args: Namespace) -> None:
        experiment = Experiment.running()
        held_out = args.held_out or (experiment.held_out if experiment else [])
        train_dirs = [args.train_dir, *args.not_held_out]
        jobs = self.jobs(args)
        config = import_config(args)
        if collect_speech(
            jobs, args.source, args.minutes, train_dirs, held_out, args.out_dir, config, args.leftover_of
        ):
            print(args.out_dir)
        elif experiment and experiment.options.teacher:
            raise UserError("--teacher needs speech to label.", "Add --untranscribed PATH.")
