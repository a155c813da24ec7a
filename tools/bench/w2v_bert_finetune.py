"""The rival of the default recipe: w2v-BERT fine-tuned the usual way, with a CTC layer, for a given CPU time.

All kept layers are trained, with AdamW, and search is greedy. It gets the same fastest matrix path as asrtk, and only
its training counts against the time. It writes OUT_DIR/text, for utils/score.sh and asrtk compare.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import count

import numpy as np
import torch
from transformers import SeamlessM4TFeatureExtractor, Wav2Vec2BertForCTC

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.nn.matmul import fastest_path, using
from asrtk.seeds import seeded_rng
from asrtk.text.tokens import BLANK, Tokenizer

RATE = 16000
CPU = torch.device("cpu")
WARM_UP_SHARE = 0.1


def batches(keys: list[str], size: int) -> Iterator[list[str]]:
    for epoch in count():
        order = seeded_rng("fine-tuning", epoch).permutation(keys)
        yield from (part.tolist() for part in np.array_split(order, max(1, len(keys) // size)))


def inputs_of(data: DataDir, keys: list[str]) -> dict[str, torch.Tensor]:
    audio = dict(read_utterances(data, keys, RATE))
    return SeamlessM4TFeatureExtractor()([audio[key] for key in keys], sampling_rate=RATE, return_tensors="pt")


def train(model: Wav2Vec2BertForCTC, data: DataDir, tokenizer: Tokenizer, args: argparse.Namespace) -> None:
    groups = [{"params": model.wav2vec2_bert.parameters(), "peak": args.learning_rate}]
    groups.append({"params": model.lm_head.parameters(), "peak": args.output_learning_rate})
    optimizer, started = torch.optim.AdamW(groups, fused=True), time.process_time()
    model.train()
    for update, keys in enumerate(batches(data.utterances, args.batch)):
        if (spent := (time.process_time() - started) / 60 / args.cpu_minutes) >= 1:
            print(f"{update} updates, {update * args.batch / len(data.utterances):.2f} epochs in {fastest_path(CPU)}")
            return
        for group in optimizer.param_groups:
            group["lr"] = group["peak"] * min(spent / WARM_UP_SHARE, (1 - spent) / (1 - WARM_UP_SHARE))
        labels = [torch.tensor(tokenizer.encode(tokenizer.normalizer.words(data.text[key]))) for key in keys]
        inputs = inputs_of(data, keys)
        with using(fastest_path(CPU), CPU):
            loss = model(**inputs, labels=torch.nn.utils.rnn.pad_sequence(labels, True, -100)).loss
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimizer.step()
        if update % 20 == 0:
            print(f"update {update}, {spent:.0%} of the time: loss {loss.item():.3f}", flush=True)


@torch.no_grad()
def decode(model: Wav2Vec2BertForCTC, data: DataDir, key: str, tokenizer: Tokenizer) -> str:
    inputs = inputs_of(data, [key])
    with using(fastest_path(CPU), CPU):
        best = model.eval()(**inputs).logits[0].argmax(dim=1).unique_consecutive()
    return tokenizer.decode(best[best != BLANK].tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu-minutes", type=float, required=True)
    parser.add_argument("--layers", type=int, default=6, help="each takes about 0.5 GB")
    parser.add_argument("--learning-rate", type=float, default=4e-5)
    parser.add_argument("--output-learning-rate", type=float, default=5e-3)
    parser.add_argument("--batch", type=int, default=2)
    options.add_paths(parser, "lang_dir", "train_dir", "test_dir", "out_dir")
    args = parser.parse_args()
    torch.manual_seed(0)
    tokenizer, test = Tokenizer.load(args.lang_dir), DataDir.load(args.test_dir)
    shape = {"num_hidden_layers": args.layers, "vocab_size": len(tokenizer), "pad_token_id": BLANK}
    model = Wav2Vec2BertForCTC.from_pretrained(
        "facebook/w2v-bert-2.0", **shape, layerdrop=0.0, ctc_loss_reduction="mean", ctc_zero_infinity=True
    )
    train(model, DataDir.load(args.train_dir, need_text=True), tokenizer, args)
    write_table(args.out_dir / "text", {key: decode(model, test, key, tokenizer) for key in test.utterances})


if __name__ == "__main__":
    main()
