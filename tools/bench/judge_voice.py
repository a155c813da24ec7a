"""The CER of Whisper on a TTS's WAVs of some of a data directory's sentences, and on their real recordings.

It is a model's verdict on intelligibility, not a listening test.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

from asrtk.audio.read import resample
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.scoring.bootstrap import error_rate
from asrtk.scoring.errors import Scores
from asrtk.tts.reading import read_aloud
from asrtk.tts.synthesiser import Synthesiser

RATE = 16000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--judge", default="openai/whisper-base")
    parser.add_argument("--speaker", default="voice")
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("language", help="as Whisper names it, such as cs")
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("voices", type=Path, nargs="+")
    args = parser.parse_args()
    logging.set_verbosity_error()  # or each sentence warns that its length is limited twice
    data, voices = DataDir.load(args.data_dir, need_text=True), {path: Synthesiser.load(path) for path in args.voices}
    normalizer = voices[args.voices[0]].normalizer
    keys = [
        k
        for k in data.utterances
        if not any(v.why_unspeakable(normalizer.words(data.text[k])) for v in voices.values())
    ]
    texts = {key: normalizer(data.text[key]) for key in evenly_spaced(keys, args.count)}
    processor, judge = (
        WhisperProcessor.from_pretrained(args.judge),
        WhisperForConditionalGeneration.from_pretrained(args.judge),
    )

    @torch.inference_mode()
    def row(name: str, audio: dict[str, np.ndarray]) -> list[str]:
        heard = {}
        for key, samples in audio.items():
            inputs = processor(samples, sampling_rate=RATE, return_tensors="pt").input_features
            # Whisper may repeat itself without end, so its text is cut at twice the reference's length.
            ids = judge.generate(
                inputs, language=args.language, task="transcribe", max_new_tokens=min(400, len(texts[key]) + 10)
            )
            heard[key] = normalizer(processor.batch_decode(ids, skip_special_tokens=True)[0])[: 2 * len(texts[key])]
        rate = error_rate(Scores.of(texts, heard, "cer", "all", data.path).counts)
        return [name, f"{rate.value:.1f} ({rate.low:.1f} to {rate.high:.1f})"]

    real = {key: audio for key, audio in read_utterances(data, [*texts], RATE) if isinstance(audio, np.ndarray)}
    rows = [["Speech", "CER"], row("Real", real)]
    for path, tts in voices.items():
        spoken = {key: read_aloud(tts, data.text[key], args.speaker, 0)[1] for key in texts}
        rows.append(row(str(path), {key: resample(one, tts.features.sample_rate, RATE) for key, one in spoken.items()}))
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
