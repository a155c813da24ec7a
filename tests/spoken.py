"""English from espeak-ng, for what needs sounds that are speech, and sounds that are not."""

import io
from functools import cache

import numpy as np
import soundfile
import soxr

from asrtk.tts.programs import Program, ProgramConfig

RATE = 16000
SENTENCES = [
    "the river was high after three days of rain",
    "my grandmother kept bees behind the old school",
    "we walked to the market before sunrise",
    "nobody remembers who planted those mango trees",
    "bring the baskets down to the boat",
    "her brother tells that story differently",
]


@cache
def sentence(number):
    program = Program.named("espeak:en", ProgramConfig(voices=["f3"]))
    _, samples, rate = program.speak(SENTENCES[number], np.random.default_rng(number))
    return soxr.resample(np.trim_zeros(samples), rate, RATE).astype(np.float32)


def pause(seconds):
    return np.random.default_rng(0).normal(0, 1e-4, round(seconds * RATE)).astype(np.float32)


def noise(kind, seconds, seed=0):
    rng, time = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    pitch = np.repeat(220 * 2 ** (rng.choice([0, 2, 4, 5, 7, 9, 12], 1 + len(time) // 4000) / 12), 4000)[: len(time)]
    kinds = {
        "hiss": lambda: rng.normal(0, 0.05, len(time)),
        "hum": lambda: sum(0.1 / n * np.sin(2 * np.pi * 50 * n * time) for n in range(1, 8)),
        "clicks": lambda: (rng.random(len(time)) < 3 / RATE) * 0.8 + rng.normal(0, 1e-3, len(time)),
        "melody": lambda: sum(0.2 / n * np.sin(2 * np.pi * n * np.cumsum(pitch) / RATE) for n in range(1, 6)),
    }
    return kinds[kind]().astype(np.float32)


def encoded(samples, suffix):
    buffer = io.BytesIO()
    kind = {"opus": ("OGG", "OPUS"), "mp3": ("MP3", "MPEG_LAYER_III"), "wav": ("WAV", "PCM_16")}[suffix]
    soundfile.write(buffer, samples, RATE, format=kind[0], subtype=kind[1])
    return buffer.getvalue()
