"""Commands that prepare speech for training: features, forced alignment and dumps."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.config import load_config, recipe_config
from asrtk.recipe.data_steps import LANG, dump_set, extract_features, fetch_encoder
from asrtk.steps.aligner import align
from asrtk.steps.aligner_training import train_aligner
from asrtk.steps.encoder import ImportSettings, import_encoder
from asrtk.steps.encoder_frames import compute_frames
from asrtk.steps.features import compute_feats


class ComputeFeats(Command):
    """Compute filterbanks or MFCCs for a data directory, with their global CMVN statistics."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_jobs(parser)
        options.add_paths(parser, "data_dir")

    def run(self, args: Namespace) -> None:
        compute_feats(args.data_dir, args.conf, args.set, options.launcher(args))


class ImportEncoder(Command):
    """Fetch a w2v-BERT, Whisper or wav2vec2-family encoder, for the commands that take an encoder directory."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        parser.add_argument("source", metavar="SOURCE", help="a folder, a name on Hugging Face, or NAME@REVISION")
        options.add_paths(parser, "encoder_dir")

    def run(self, args: Namespace) -> None:
        import_encoder(args.source, args.encoder_dir, load_config(ImportSettings, args.conf, args.set))


class ComputeFrames(Command):
    """Run a frozen encoder on the utterances whose frames are not stored yet. The store lies beside DATA_DIR."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_jobs(parser)
        parser.add_argument("--device", default="auto", help="cpu or cuda; by default a GPU if one here works")
        parser.add_argument("--no-copies", action="store_true", help="store no telephone copies of the first directory")
        options.add_paths(parser, "encoder_dir")
        parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR", help="the training set, then others")

    def run(self, args: Namespace) -> None:
        compute_frames(args.encoder_dir, args.data_dirs, options.launcher(args), args.device, not args.no_copies)


class TrainGmm(Command):
    """Train the GMM-HMM aligner from audio and text."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_text_config(parser)
        options.add_pronunciations(parser)
        parser.add_argument("--nj", type=options.positive_int, default=os.cpu_count() or 1, help="threads")
        parser.add_argument(
            "--encoder", type=options.optional_path, metavar="DIR", help="align on this frozen encoder's frames"
        )
        options.add_paths(parser, "data_dir", "gmm_dir")

    def run(self, args: Namespace) -> None:
        self.train(args, args.nj)

    def train(self, args: Namespace, threads: int) -> None:
        lexicon, table = options.pronunciations(args)
        train_aligner(
            args.data_dir, args.gmm_dir, args.conf, args.set, args.text_conf, lexicon, threads, args.encoder, table
        )


class Align(Command):
    """Force-align a data directory: frame labels, unit and word times, TextGrids, and a score for each transcript."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_jobs(parser)
        options.add_paths(parser, "gmm_dir", "data_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        align(args.gmm_dir, args.data_dir, args.out_dir, options.launcher(args))


class Dump(Command):
    """Normalise, splice and downsample a data directory's features and alignment, for training."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        parser.add_argument("--lang", type=Path, default=LANG, help="the tokens, from train-tokens")
        parser.add_argument("--cmvn", type=Path, help="the cmvn.mat of the training set, which --encoder overrules")
        parser.add_argument(
            "--encoder", "--init", type=Path, metavar="DIR", help="use a pretrained encoder's or a model's features"
        )
        options.add_paths(parser, "data_dir")
        parser.add_argument(
            "ali_dir", type=Path, nargs="?", metavar="ALI_DIR", help="leave it out for untranscribed speech"
        )
        options.add_paths(parser, "dump_dir")

    def run(self, args: Namespace) -> None:
        dump_set(args.data_dir, args.ali_dir, args.dump_dir, args.encoder, args.cmvn, args.conf, args.set, args.lang)


class ImportEncoderStep(RecipeStep, ImportEncoder):
    """Fetch a pretrained encoder, and keep the layers that conf/encoder.yaml names."""

    def run(self, args: Namespace) -> None:
        fetch_encoder(args.source, args.encoder_dir, args.conf, args.set)


class FeaturesStep(RecipeStep):
    """Compute filterbanks, and the frames of the frozen layers of the encoder or model that --encoder names."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        parser.add_argument("--encoder", type=Path, metavar="DIR")
        parser.add_argument(
            "--copies", type=options.truth, default=True, metavar="true|false", help="through 8 kHz, of the first set"
        )
        parser.add_argument("--no-copies", dest="copies", action="store_false", help="the same as --copies false")
        parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR", help="the training set, then others")

    def run(self, args: Namespace) -> None:
        extract_features(self.jobs(args), args.data_dirs, args.encoder, args.copies, args.conf, args.set)


class TrainAlignerStep(RecipeStep, TrainGmm):
    """Train the GMM-HMM, on the frames of a frozen encoder, or else on the data's own features."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.set_defaults(conf=recipe_config("gmm"), text_conf=recipe_config("text"))

    def run(self, args: Namespace) -> None:
        self.train(args, self.jobs(args).nj)


class AlignStep(RecipeStep, Align):
    """Force-align the transcripts."""

    def run(self, args: Namespace) -> None:
        align(args.gmm_dir, args.data_dir, args.out_dir, self.jobs(args).train_launcher)


class DumpStep(RecipeStep, Dump):
    """Prepare a set for training: in the features of an encoder or a model, or else as spliced filterbanks."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.set_defaults(conf=recipe_config("splice"))
