"""Speak a sentence into a WAV file, through Griffin-Lim."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.audio.read import write_wav
from asrtk.bin import options
from asrtk.seeds import seeded_rng
from asrtk.tts.griffin_lim import to_audio
from asrtk.tts.synthesiser import Sampling, Synthesiser

_FOR_LISTENING = Sampling(durations=0.5, latents=0.5, texture=0.0)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--text", required=True)
    parser.add_argument("--out", type=Path, required=True, metavar="WAV")
    parser.add_argument("--speaker", help="one of the training speakers; the first by default")
    options.add_seed(parser)
    options.add_paths(parser, "model_dir")


def run(args: Namespace) -> None:
    tts = Synthesiser.load(args.model_dir)
    words, speaker = tts.normalizer.words(args.text), args.speaker or tts.speakers[0]
    feats, _ = tts.speak(words, speaker, _FOR_LISTENING, seeded_rng(args.seed))
    write_wav(args.out, to_audio(feats, tts.features), tts.features.sample_rate)
