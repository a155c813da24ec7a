"""The command that hands a model over."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.export.privacy import KeptText
from asrtk.steps.export import ExportChoices, export


class Export(Command):
    """Write a model as a folder that runs without PyTorch: ONNX graphs, its LM and settings, and a model card."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="such as chunk_ms=300")
        parser.add_argument(
            "--language", metavar="NAME", help="for the card; by default the name of the model's recipe"
        )
        parser.add_argument(
            "--licence", default="", metavar="NAME", help="for the card: the terms on which you share it"
        )
        text = parser.add_mutually_exclusive_group()
        text.add_argument(
            "--with-sentences", action="store_true", help="keep the whole LM, which reveals its sentences"
        )
        text.add_argument(
            "--without-sentences", action="store_true", help="keep not even the phrases that sentences share"
        )
        parser.add_argument("--with-voices", action="store_true", help="keep the named voices from learn-voices")
        options.add_paths(parser, "model_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        recipes = (folder.name for folder in args.model_dir.resolve().parents[:3] if (folder / "run.sh").is_file())
        language = next(recipes, "") if args.language is None else args.language
        kept_text: KeptText = "sentences" if args.with_sentences else "words" if args.without_sentences else "shared"
        export(
            args.model_dir, args.out_dir, ExportChoices(args.set, language, args.licence, kept_text, args.with_voices)
        )
