"""Commands that train a TTS, and make it speak."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.audio.read import write_wav
from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.config import BASE_CONFIG_DIR, recipe_config
from asrtk.errors import require
from asrtk.files import keep_old, read_text
from asrtk.recipe.model_steps import synthesize_externally, train_own_tts, tts_config, with_own_alignment
from asrtk.steps.synthesis import synthesize_data
from asrtk.steps.tts import Aligned, train_tts
from asrtk.steps.voice_samples import write_samples
from asrtk.tts.reading import MAX_TEXT_CHARS, read_aloud
from asrtk.tts.script import Texts
from asrtk.tts.synthesiser import Synthesiser


class TrainTts(Command):
    """Train a TTS on speech and its forced alignment."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_text_config(parser)
        options.add_seed(parser)
        options.add_device(parser)
        parser.add_argument("--init", type=Path, metavar="TTS_DIR", help="a TTS to fine-tune, of any language")
        parser.add_argument("--encoder", type=Path, metavar="DIR", help="speak in this encoder's or model's features")
        parser.add_argument(
            "--mix",
            type=Path,
            nargs=2,
            action="append",
            default=[],
            metavar=("DATA_DIR", "ALI_DIR"),
            help="more speech, at data.synthetic_ratio; repeatable",
        )
        options.add_paths(parser, "data_dir", "ali_dir", "exp_dir")

    def run(self, args: Namespace) -> None:
        conf = args.conf or BASE_CONFIG_DIR / "tts/tts.yaml"
        sets = [Aligned(*pair) for pair in [(args.data_dir, args.ali_dir), *args.mix]]
        train_tts(sets, args.exp_dir, conf, args.set, args.text_conf, args.seed, args.device, args.init, args.encoder)


class SynthesizeData(Command):
    """Speak a Kaldi text file into a data directory of features, and write their alignment."""

    paths = ["model_dir", "transcripts", "data_dir", "ali_dir"]

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_seed(parser)
        options.add_unpaired_text(parser)
        parser.add_argument("--judge", type=Path, metavar="MODEL_DIR", help="a recogniser, to filter the duration TTS")
        options.add_paths(parser, *self.paths)

    def run(self, args: Namespace) -> None:
        with options.unpaired_text(args) as unpaired:
            texts = Texts(args.transcripts, unpaired, args.exclude)
            synthesize_data(
                args.model_dir, texts, args.data_dir, args.ali_dir, args.conf, args.set, args.seed, args.judge
            )


class Synthesize(Command):
    """Speak a text into a WAV file, through Griffin-Lim."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        text = parser.add_mutually_exclusive_group(required=True)
        text.add_argument("--text")
        text.add_argument("--text-file", type=Path, metavar="FILE")
        parser.add_argument("--out", type=Path, required=True, metavar="WAV")
        options.add_speaker(parser)
        options.add_seed(parser)
        options.add_paths(parser, "model_dir")

    def run(self, args: Namespace) -> None:
        text = read_text(args.text_file, 4 * MAX_TEXT_CHARS) if args.text_file else args.text
        tts = Synthesiser.load(args.model_dir)
        _, samples = read_aloud(tts, text, args.speaker or tts.speakers[0], args.seed)
        keep_old(args.out)  # it may be someone's recording
        write_wav(args.out, samples, tts.features.sample_rate)


class SampleVoice(Command):
    """Write a page of a TTS's speech, with its spectrograms."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_speaker(parser)
        options.add_seed(parser)
        parser.add_argument("--count", type=options.positive_int, default=10, help="of sentences, evenly spaced")
        options.add_paths(parser, "model_dir")
        parser.add_argument("text", type=Path, metavar="TEXT", help="a Kaldi text file, such as data/dev/text")
        options.add_paths(parser, "out_dir")

    def run(self, args: Namespace) -> None:
        write_samples(args.model_dir, args.text, args.out_dir, args.speaker, args.count, args.seed)


class TrainTtsStep(RecipeStep, TrainTts):
    """Train our own TTS, in the features of the encoder or model that --encoder names, or else in filterbanks."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--engine", choices=["duration", "units"], default="duration", help="unless --conf is given"
        )
        parser.add_argument("--labelled", type=Path, metavar="DATA_DIR", help="more speech, with its alignment in ali/")

    def run(self, args: Namespace) -> None:
        sets = [Aligned(*pair) for pair in [(args.data_dir, args.ali_dir), *args.mix]]
        if args.labelled:
            sets.append(with_own_alignment(args.labelled))
        conf = args.conf or tts_config(args.engine)
        train_own_tts(self.jobs(args), sets, args.exp_dir, conf, args.set, args.encoder, args.init, args.text_conf)


class SynthesizeStep(RecipeStep, SynthesizeData):
    """Store synthetic speech and its alignment: that of our own TTS, or of an engine from outside."""

    paths = ["transcripts", "data_dir", "ali_dir"]

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--voice", type=Path, metavar="TTS_DIR", help="our own TTS")
        parser.add_argument("--engine", help="or else espeak:LANGUAGE, or command for the config's program")
        parser.add_argument("--encoder", type=Path, metavar="DIR", help="whose frames that engine's audio is to have")
        parser.set_defaults(conf=recipe_config("synthesis"))

    def run(self, args: Namespace) -> None:
        require(bool(args.voice or args.engine), "Give --voice or --engine.")
        jobs = self.jobs(args)
        out = Aligned(args.data_dir, args.ali_dir)
        with options.unpaired_text(args) as unpaired:
            texts = Texts(args.transcripts, unpaired, args.exclude)
            if args.voice:
                synthesize_data(args.voice, texts, *out, args.conf, args.set, jobs.seed, args.judge)
            else:
                synthesize_externally(jobs, args.engine, texts, out, args.encoder, args.conf, args.set)
