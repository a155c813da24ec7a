"""The command that serves a model. It runs without PyTorch."""

import asyncio
import os
from argparse import ArgumentParser, Namespace
from dataclasses import fields

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.config import load_config
from asrtk.errors import require
from asrtk.inference.recogniser import Recogniser
from asrtk.serving.access import Access
from asrtk.serving.config import Limits
from asrtk.serving.server import serve_until_signalled


class Serve(Command):
    """Recognise live audio over a WebSocket and whole files over HTTP, and serve a page for both."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=2700, help="0 picks a free one")
        parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in")
        parser.add_argument("--token", help="that clients must give (default: $ASRTK_TOKEN, which ps does not show)")
        parser.add_argument(
            "--allow-origin", action="append", default=[], metavar="URL", help="a site whose pages may call"
        )
        names = ", ".join(f"{field.name}={field.default:g}" for field in fields(Limits))
        parser.add_argument("--limit", action="append", default=[], metavar="KEY=VALUE", help=f"change one of {names}")
        parser.add_argument("--threads", type=options.positive_int, default=1, help="for the streams, and for files")
        options.add_search(parser)
        options.add_device(parser)
        options.add_paths(parser, "model_dir")

    def run(self, args: Namespace) -> None:
        require(args.token != "" and args.host != "", "--token and --host cannot be empty.")
        access = Access(args.token or os.environ.get("ASRTK_TOKEN", ""), args.allow_origin)
        limits = load_config(Limits, None, args.limit)
        recogniser = Recogniser.load(args.model_dir, args.device, args.lm, args.hotwords or (), args.set, args.threads)
        asyncio.run(serve_until_signalled(recogniser, args.host, args.port, limits, access))
