"""Commands that run a trained model on a data directory."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import torch

from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.config import recipe_config
from asrtk.errors import AudioError
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.models.directory import find_model_dir
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.model_steps import decode_sets, decoding_by, label_speech
from asrtk.runs.directory import DRAFTS
from asrtk.runs.leakage import require_fair_test, trained_on
from asrtk.scoring.errors import METRICS
from asrtk.steps.decode import Decoding, decode
from asrtk.steps.decoding_settings import set_decoding
from asrtk.steps.draft_scores import score_drafts
from asrtk.steps.phone_aligner import add_phone_aligner
from asrtk.steps.pseudo_label import ConfidenceFilter, label_with_model
from asrtk.steps.speaker_networks import add_speaker_networks, try_speaker_networks
from asrtk.steps.stream_report import report_stream
from asrtk.steps.voices import learn_voices
from asrtk.steps.written import learn_written

log = logging.getLogger(__name__)


class SetDecoding(Command):
    """Store search settings and an LM in a model directory, for decode and transcribe to use."""

    path = "model_dir"

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_device(parser)
        parser.add_argument("--lm", type=Path, metavar="PATH", help="a directory from train-lm, or an ARPA file")
        parser.add_argument("--dev", type=Path, metavar="DATA_DIR", help="choose the LM's weights on this data")
        parser.add_argument("--metric", choices=METRICS, default="wer", help="the rate by which to choose")
        options.add_paths(parser, self.path)

    def run(self, args: Namespace) -> None:
        set_decoding(args.model_dir, args.conf, args.set, args.lm, args.dev, args.metric, args.device)


class Decode(Command):
    """Recognise a data directory, giving text and words.ctm."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_jobs(parser)
        options.add_device(parser)
        options.add_search(parser)
        parser.add_argument("--nbest", type=options.positive_int, default=1, help="also list this many hypotheses each")
        options.add_paths(parser, "model_dir", "data_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        how = _searching(Decoding(options.launcher(args), args.device), args)
        decode(args.model_dir, args.data_dir, args.out_dir, how, args.nbest)


def _searching(how: Decoding, args: Namespace) -> Decoding:
    return replace(how, lm=args.lm, hotwords=args.hotwords, settings=args.set)


class PseudoLabel(Command):
    """Transcribe a data directory with a model, and write the confident utterances as a new one."""

    paths = ["model_dir", "data_dir", "out_dir"]

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_jobs(parser)
        options.add_device(parser)
        options.add_search(parser)
        usual = ConfidenceFilter()
        parser.add_argument(
            "--min-confidence", type=float, default=usual.min_confidence, help="for each letter, 0 to 1"
        )
        parser.add_argument(
            "--keep", type=float, default=usual.keep, help="the largest share to keep, the surest first"
        )
        parser.add_argument(
            "--dev", type=Path, metavar="DATA_DIR", help="drop what scores lower than nine tenths of this"
        )
        parser.add_argument("--if-none", choices=["fail", "pass"], default="fail", help="if no utterance is kept")
        options.add_paths(parser, *self.paths)

    def run(self, args: Namespace) -> None:
        how = _searching(Decoding(options.launcher(args), args.device), args)
        label_with_model(args.model_dir, args.data_dir, args.out_dir, self.limits(args), args.dev, how)

    def limits(self, args: Namespace) -> ConfidenceFilter:
        return ConfidenceFilter(args.min_confidence, args.keep, args.if_none == "pass")


class MeasureStream(Command):
    """Stream a data directory on one thread, and print the error rates, speed and word delay at each chunk size."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--chunk-ms", type=options.positive_int, action="append", help="repeatable; 150 to 1200 if none"
        )
        parser.add_argument("--no-lm", action="store_true", help="leave out the model's own LM")
        options.add_paths(parser, "model_dir", "data_dir", "ali_dir")

    def run(self, args: Namespace) -> None:
        torch.set_num_threads(1)
        recogniser = Recogniser.load(args.model_dir, lm=not args.no_lm)
        data = DataDir.load(args.data_dir, need_text=True)
        require_fair_test(args.data_dir / "text", data.utterances, trained_on(find_model_dir(args.model_dir), data))
        print("\n".join(report_stream(recogniser, args.data_dir, args.ali_dir, args.chunk_ms or [150, 300, 600, 1200])))


class ScoreDrafts(Command):
    """Draft the recordings of data directories uncut, and count what is left to correct, in EXP_DIR/drafts_<set>.

    A set of clips is passed over.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_device(parser)
        parser.add_argument("--sets", type=str.split, default=["dev", "test"], metavar='"A B"', help="under data/")
        options.add_paths(parser, "exp_dir")

    def run(self, args: Namespace) -> None:
        for name in args.sets:
            others = [Path("data", other) for other in sorted({"train", "dev", "test"} - {name})]
            out_dir = args.exp_dir / f"{DRAFTS}{name}"
            score_drafts(args.exp_dir / "model", Path("data", name), others, out_dir, args.device)


class TrainWritten(Command):
    """Teach a model where a data directory's segments end, and their capitals and punctuation if they have any."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_device(parser)
        options.add_unpaired_text(parser)
        options.add_paths(parser, "model_dir", "data_dir")

    def run(self, args: Namespace) -> None:
        with options.unpaired_text(args) as texts:
            learn_written(args.model_dir, args.data_dir, args.device, texts, args.exclude)


class TrainPhoneAligner(Command):
    """Give a model the aligner by which align-text times words and phones. Its phones may differ from stage 2's."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_pronunciations(parser)
        parser.add_argument("--nj", type=options.positive_int, default=1, help="threads")
        options.add_paths(parser, "gmm_dir", "data_dir", "ali_dir", "model_dir")

    def run(self, args: Namespace) -> None:
        paths = args.gmm_dir, args.data_dir, args.ali_dir, args.model_dir
        try:
            add_phone_aligner(*paths, *options.pronunciations(args), args.nj)
        except AudioError as error:
            if not Experiment.running():
                raise
            log.warning("The model gets no new aligner of phones, but works without one. %s", error.cause)


class AddSpeakerNetworks(Command):
    """Fetch the two pretrained networks that find who speaks when, 12 MB in all, and put them into a model."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--if-online", action="store_true", help="only if the model's encoder was downloaded too")
        options.add_paths(parser, "model_dir")

    def run(self, args: Namespace) -> None:
        (try_speaker_networks if args.if_online else add_speaker_networks)(find_model_dir(args.model_dir))


class LearnVoices(Command):
    """Store the voices of a data directory's speakers in a model, so that transcribe --speakers can name them."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_device(parser)
        options.add_paths(parser, "model_dir", "data_dir")

    def run(self, args: Namespace) -> None:
        learn_voices(args.model_dir, args.data_dir, args.device)


class LabelStep(RecipeStep, PseudoLabel):
    """Have a model transcribe speech. OUT_DIR gets what it is sure of, and OUT_DIR/ali the alignment of that."""

    paths = ["model_dir", "gmm_dir", "data_dir", "out_dir"]

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--encoder", type=Path, metavar="DIR", help="whose frames the speech is to have too")

    def run(self, args: Namespace) -> None:
        jobs = self.jobs(args)
        how = _searching(decoding_by(jobs), args)
        limits = self.limits(args)
        label_speech(
            jobs, args.model_dir, args.gmm_dir, args.data_dir, args.out_dir, limits, args.encoder, args.dev, how
        )


class DecodeStep(RecipeStep, SetDecoding):
    """Choose the search weights on data/dev, and decode each set into EXP_DIR/decode_<set>."""

    path = "exp_dir"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        options.add_sets(parser)
        parser.set_defaults(conf=recipe_config("decode"), lm=Path("data/lm"), dev=Path("data/dev"))

    def run(self, args: Namespace) -> None:
        jobs = self.jobs(args)
        set_decoding(args.exp_dir / "model", args.conf, args.set, args.lm, args.dev, args.metric, jobs.device_for())
        decode_sets(jobs, args.exp_dir, args.sets, args.without_lm)
