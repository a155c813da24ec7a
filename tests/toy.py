"""A made-up language in which each letter is a chord, so that the true words and times of its audio are known."""

import io
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[1]
RATE = 16000
CHORDS = {"a": (400, 1500), "é": (700, 2600), "k": (1100, 3600), "m": (280, 2000), "ш": (1900, 5200)}
VOICES = {"1": 0.97, "13": 1.0, "zoë": 1.03}
SIZES = {"train": 72, "dev": 9, "test": 9}


def sentence(rng):
    """Words in which no sound follows itself, as a doubled chord would have no edge."""
    letters = [*CHORDS]
    picks = np.cumsum(rng.integers(1, len(letters), size=20)) % len(letters)
    edges = np.cumsum([0, *rng.integers(2, 5, size=rng.integers(2, 4))])
    return ["".join(letters[pick] for pick in picks[start:end]) for start, end in pairwise(edges)]


def speak(words, pitch, rng):
    """The samples, and each word's (start, end) in seconds."""
    parts, times = [np.zeros(int(rng.uniform(0.1, 0.25) * RATE))], []
    for word in words:
        start = sum(map(len, parts)) / RATE
        for letter in word:
            t = np.arange(int(rng.uniform(0.07, 0.13) * RATE)) / RATE
            parts.append(rng.uniform(0.1, 0.2) * sum(np.sin(2 * np.pi * hz * pitch * t) for hz in CHORDS[letter]))
        times.append((start, sum(map(len, parts)) / RATE))
        parts.append(np.zeros(int(rng.uniform(0.1, 0.2) * RATE)))
    samples = np.concatenate(parts)
    return (samples + rng.normal(0, 0.003, len(samples))).astype(np.float32), times


def wav_of(words):
    buffer = io.BytesIO()
    soundfile.write(buffer, speak(words, 1.0, np.random.default_rng(len(words)))[0], RATE, format="WAV")
    return buffer.getvalue()


def long_wav(sentences):
    rng, buffer = np.random.default_rng(0), io.BytesIO()
    parts = (one for _ in range(sentences) for one in (speak(sentence(rng), 1.0, rng)[0], rng.normal(0, 0.003, 9000)))
    soundfile.write(buffer, np.concatenate([*parts]), RATE, format="WAV")
    return buffer.getvalue()


def write_data_dir(directory, count, seed):
    """Returns each utterance's (word, start, end) triples."""
    rng, truth = np.random.default_rng(seed), {}
    (directory / "audio").mkdir(parents=True)
    tables = {"wav.scp": "", "text": "", "utt2spk": ""}
    for number in range(count):
        speaker = [*VOICES][number % len(VOICES)]
        key, words = f"{speaker}-{seed}-{number:03}", sentence(rng)
        samples, times = speak(words, VOICES[speaker], rng)
        soundfile.write(directory / "audio" / f"{key}.wav", samples, RATE)
        truth[key] = [(word, *span) for word, span in zip(words, times, strict=True)]
        for name, value in zip(tables, (f"audio/{key}.wav", " ".join(words).capitalize() + ".", speaker), strict=True):
            tables[name] += f"{key} {value}\n"
    for name, text in tables.items():
        (directory / name).write_text(text, encoding="utf-8")
    return truth


def write_corpus(directory):
    truth = {}
    for seed, (name, count) in enumerate(SIZES.items()):
        truth |= write_data_dir(directory / name, count, seed)
    return truth


def write_speech(path, seed, sentences=1, text=False):
    rng = np.random.default_rng(seed)
    said = [sentence(rng) for _ in range(sentences)]
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = [np.pad(speak(words, 1.0, rng)[0], (0, RATE * (sentences > 1))) for words in said]
    soundfile.write(path, np.concatenate(samples), RATE)
    if text:
        path.with_suffix(".txt").write_text(" ".join(said[0]), encoding="utf-8")
