"""The rival of run.sh --pretrained: Whisper fine-tuned whole, the usual way, for a given CPU time.

Audio is padded to 30 s, and search is greedy with no LM. It gets the same fastest matrix path as asrtk, and only its
training counts against the time. It writes OUT_DIR/text, for utils/score.sh and asrtk compare.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.nn.matmul import fastest_path, using
from asrtk.seeds import seeded_rng
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig

RATE, CPU = 16000, torch.device("cpu")
WARM_UP_SHARE = 0.1
DECODE_BATCH = 8


def features(processor: Any, data: DataDir, keys: list[str]) -> torch.Tensor:
    audio = dict(read_utterances(data, keys, RATE))
    return processor.feature_extractor(
        [audio[key] for key in keys], sampling_rate=RATE, return_tensors="pt"
    ).input_features


def batches(keys: list[str], size: int) -> Iterator[list[str]]:
    for epoch in count():
        order = seeded_rng("whisper", epoch).permutation(keys)
        yield from (part.tolist() for part in np.array_split(order, max(1, len(keys) // size)))


def train(model: Any, processor: Any, data: DataDir, normalizer: Normalizer, args: argparse.Namespace) -> None:
    optimizer = torch.optim.AdamW(model.parameters(), fused=True)
    model.train()
    started = time.process_time()
    for update, keys in enumerate(batches(data.utterances, args.batch)):
        if (spent := (time.process_time() - started) / 60 / args.cpu_minutes) >= 1:
            print(f"{update} updates, {update * args.batch / len(data.utterances):.2f} epochs in {fastest_path(CPU)}")
            return
        optimizer.param_groups[0]["lr"] = args.learning_rate * min(
            spent / WARM_UP_SHARE, (1 - spent) / (1 - WARM_UP_SHARE)
        )
        text = processor.tokenizer([normalizer(data.text[key]) for key in keys], padding=True, return_tensors="pt")
        labels = text.input_ids.masked_fill(text.attention_mask == 0, -100)[:, 1:]  # the model adds the first token
        inputs = features(processor, data, keys)
        with using(fastest_path(CPU), CPU):
            loss = model(inputs, labels=labels).loss
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimizer.step()
        if update % 20 == 0:
            print(f"update {update}, {spent:.0%} of the time: loss {loss.item():.3f}", flush=True)


@torch.no_grad()
def decode(model: Any, processor: Any, data: DataDir, language: str) -> Iterator[tuple[str, str]]:
    model.eval()
    model.generation_config.suppress_tokens = model.generation_config.begin_suppress_tokens = None
    # A bound from the longest transcript keeps a sentence that loops from swamping the error rate.
    most = max(len(ids) for ids in processor.tokenizer(list(data.text.values())).input_ids)
    keys = sorted(data.utterances, key=lambda key: len(data.text[key]))
    for start in range(0, len(keys), DECODE_BATCH):
        inputs = features(processor, data, batch := keys[start : start + DECODE_BATCH])
        with using(fastest_path(CPU), CPU):
            tokens = model.generate(inputs, language=language, task="transcribe", max_new_tokens=min(most, 440))
        yield from zip(batch, processor.batch_decode(tokens, skip_special_tokens=True), strict=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu-minutes", type=float, required=True)
    parser.add_argument("--model", default="openai/whisper-tiny")
    parser.add_argument("--language", default="sw", help="the nearest one that Whisper knows")
    parser.add_argument("--learning-rate", type=float, default=2e-4)
    parser.add_argument("--batch", type=int, default=4)
    options.add_text_config(parser)
    options.add_paths(parser, "train_dir", "test_dir", "out_dir")
    args = parser.parse_args()
    torch.manual_seed(0)
    normalizer = Normalizer(load_config(TextConfig, args.text_conf).normalize)
    processor = WhisperProcessor.from_pretrained(args.model, language=args.language, task="transcribe")
    model = WhisperForConditionalGeneration.from_pretrained(args.model)
    train(model, processor, DataDir.load(args.train_dir, need_text=True), normalizer, args)
    found = decode(model, processor, DataDir.load(args.test_dir, need_text=True), args.language)
    write_table(args.out_dir / "text", {key: normalizer(text) for key, text in found})


if __name__ == "__main__":
    main()
