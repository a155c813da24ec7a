"""Many clients at real-time pace against asrtk serve: their delays, their texts, and the server's memory. For Linux."""

import argparse
import asyncio
import subprocess
import sys
import time
from pathlib import Path

import aiohttp
import numpy as np

import asrtk
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances

RATE, MESSAGE_SECONDS = 16000, 0.2


async def client(url: str, pcm: np.ndarray, start: float) -> tuple[str, list[float]]:
    """Its text, and how long after each message was due its reply came."""
    size, texts, delays = round(MESSAGE_SECONDS * RATE), [], []
    async with aiohttp.ClientSession() as session, session.ws_connect(url) as socket:
        await socket.send_json({"config": {"sample_rate": RATE}})
        for first in range(0, len(pcm), size):
            await asyncio.sleep((due := start + first / RATE) - time.monotonic())
            await socket.send_bytes(pcm[first : first + size].tobytes())
            texts.append((await socket.receive_json()).get("text"))
            delays.append(time.monotonic() - due)
        await socket.send_json({"eof": 1})
        texts.append((await socket.receive_json())["text"])
    return " ".join(filter(None, texts)), delays


async def load(url: str, pid: int, audio: list[np.ndarray]) -> list[str]:
    start, megabytes = time.monotonic() + 1, []
    clients = asyncio.gather(*(client(url, pcm, start + n / len(audio)) for n, pcm in enumerate(audio)))
    for _ in range(5):
        await asyncio.sleep(len(audio[0]) / RATE / 5)
        megabytes.append(int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) // 1024)
    texts, delays = zip(*await clients, strict=True)
    print(
        "Reply delay: median {:.0f}, 95% {:.0f}, most {:.0f} ms.".format(*1000 * np.percentile(delays, [50, 95, 100]))
    )
    print(f"The server's memory after each fifth: {megabytes} MB.")
    return list(texts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=5)
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    data = DataDir.load(args.data_dir)
    speech = np.concatenate([s for _, s in read_utterances(data, data.utterances, RATE) if isinstance(s, np.ndarray)])
    pcm, size = (speech.clip(-1, 1) * 32767).astype("<i2"), round(args.minutes * 60 * RATE)
    audio = [np.resize(np.roll(pcm, n * len(pcm) // args.clients), size) for n in range(args.clients)]
    command = [sys.executable, "-m", "asrtk", "serve", "--port=0", f"--limit=streams={args.clients}", args.model_dir]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            texts = asyncio.run(load(server.stdout.readline().split()[-1], server.pid, audio))
        finally:
            server.terminate()
    recogniser, same = asrtk.load(args.model_dir), 0
    for text, samples in zip(texts, audio, strict=True):
        (stream := recogniser.stream(RATE)).accept(samples)
        same += stream.finish().text == text
    print(f"{same} of {args.clients} clients got the text that they would alone.")


if __name__ == "__main__":
    main()
