"""The audio of a data directory's utterances."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from asrtk.audio.sources import probe_source, read_source, source_file
from asrtk.errors import AudioError, UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import locate

MAX_OVERSHOOT_SECONDS = 0.5


def read_utterances(
    data: DataDir, utterances: Sequence[str], sample_rate: int
) -> Iterator[tuple[str, np.ndarray | AudioError]]:
    """Yield each utterance's samples (N,), or why there are none. Each recording is decoded once."""
    for recording, members in data.by_recording(utterances).items():
        try:
            samples = read_source(data.source(recording), sample_rate)
        except AudioError as error:
            for utterance in members:
                yield utterance, error
            continue
        seconds = len(samples) / sample_rate
        for utterance in members:
            _, start, end = data.segment(utterance)
            end = seconds if math.isinf(end) else end
            if max(start, end) > seconds + MAX_OVERSHOOT_SECONDS:
                raise UserError(
                    f"{locate(data.path / 'segments', utterance)}: {utterance} runs to {max(start, end):g} s, "
                    f"but {recording} lasts {seconds:.2f} s.",
                    "Check that the times are in seconds, and that wav.scp names the right recording.",
                )
            yield utterance, samples[round(start * sample_rate) : round(end * sample_rate)]


def utterance_seconds(data: DataDir) -> dict[str, float]:
    """From utt2dur or segments, or else from the audio. One that cannot be read lasts no time."""
    seconds = data.numbers("utt2dur") if "utt2dur" in data.tables else {}
    for recording, members in data.by_recording(key for key in data.utterances if key not in seconds).items():
        length = math.inf
        if any(math.isinf(data.segment(key).end) for key in members):
            try:
                length = probe_source(data.source(recording)).seconds if "wav.scp" in data.tables else 0.0
            except AudioError:
                length = 0.0
        seconds |= {key: max(0.0, min(data.segment(key).end, length) - data.segment(key).start) for key in members}
    return {key: seconds[key] for key in data.utterances}


def file_state(source: str) -> list[int]:
    """The size and time of a wav.scp entry's file, by which a replaced one is noticed. A command may have none."""
    path = source_file(source)
    return [path.stat().st_size, path.stat().st_mtime_ns] if path and path.is_file() else []
