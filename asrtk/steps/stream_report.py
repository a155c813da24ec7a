"""Measuring a streaming model at several chunk sizes: errors, speed, and how late its words come."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import ALIGN_REMEDY
from asrtk.errors import UserError, require
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.ctm import read_ctm
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.scoring.bootstrap import error_rate
from asrtk.scoring.errors import METRICS, Scores
from asrtk.stamps import require_files
from asrtk.text.timed import TimedLabel

_PIECE_MS = 30


def report_stream(recogniser: Recogniser, data_dir: Path, ali_dir: Path, chunks_ms: Sequence[int]) -> list[str]:
    """The lines of a table. A word's delay is from its aligned end until the stream shows it for good."""
    require_files([ali_dir / "words.ctm"], ALIGN_REMEDY)
    data = DataDir.load(data_dir, need_text=True)
    aligned = dict(read_ctm(ali_dir / "words.ctm"))
    require(not aligned.keys().isdisjoint(data.utterances), f"{ali_dir} aligns no utterance of {data_dir}.")
    rows = [["Chunk, ms", "WER", "CER", "Real-time factor", "Median word delay, ms", "90th percentile"]]
    for chunk_ms in chunks_ms:
        lms = recogniser.fusion.lms if recogniser.fusion else None
        sized = Recogniser(recogniser.model, replace(recogniser.search, chunk_ms=chunk_ms), lms)
        rows.append([str(chunk_ms), *_measure(sized, data, aligned)])
    return table(rows)


def _measure(recogniser: Recogniser, data: DataDir, aligned: Mapping[str, list[TimedLabel]]) -> list[str]:
    rate = recogniser.features.sample_rate
    recogniser.stream().accept(np.random.default_rng(0).normal(0, 0.1, 3 * rate))  # loads the compiled code
    texts = {}
    delays = []
    seconds = 0.0
    cpu_seconds = 0.0
    for key, samples in read_utterances(data, data.utterances, rate):
        if isinstance(samples, UserError):
            continue
        started = time.process_time()
        words, shown = streamed_words(recogniser, samples)
        cpu_seconds = cpu_seconds + time.process_time() - started
        seconds = seconds + len(samples) / rate
        texts[key] = " ".join(words)
        truth = aligned.get(key, [])
        for ours, theirs, size in SequenceMatcher(None, words, [w.text for w in truth], False).get_matching_blocks():
            delays += [1000 * (shown[ours + n] - truth[theirs + n].end) for n in range(size)]
    require(seconds > 0, f"No audio of {data.path} can be read.")
    references = {key: recogniser.model.tokenizer.normalizer(text) for key, text in data.text.items()}
    rates = (error_rate(Scores.of(references, texts, name, "all", data.path).counts) for name in METRICS)
    return [
        *(f"{r.value:.2f} ({r.low:.2f} to {r.high:.2f})" for r in rates),
        f"{cpu_seconds / seconds:.4f}",
        *(f"{np.percentile(delays, share):.0f}" if delays else "" for share in (50, 90)),
    ]


def streamed_words(recogniser: Recogniser, samples: np.ndarray) -> tuple[list[str], list[float]]:
    """The words, and the seconds of audio that had been fed when each last changed."""
    stream = recogniser.stream()
    rate = recogniser.features.sample_rate
    size = rate * _PIECE_MS // 1000
    ended: list[str] = []
    shown: list[tuple[str, float]] = []

    def show(text: str, fed: int) -> None:
        since = {(place, word): time for place, (word, time) in enumerate(shown)}
        shown[:] = [(word, since.get((place, word), fed / rate)) for place, word in enumerate(ended + text.split())]

    for start in range(0, len(samples), size):
        before = stream.partial
        if stream.accept(samples[start : start + size]) is not before:
            ended += [word.text for utterance in stream.take_utterances() for word in utterance.words]
            show(stream.partial.text, min(len(samples), start + size))
    show(stream.finish().text, len(samples))
    return [word for word, _ in shown], [time for _, time in shown]
