"""A long recording through the page's route: its progress, its text, other clients, and a closed tab. For Linux."""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np

from asrtk.audio.read import write_wav
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances

RATE, SHORT_SECONDS, WATCH_SECONDS = 16000, 5, 15
ASRTK = [sys.executable, "-m", "asrtk"]


async def messages(url: str, path: Path) -> AsyncGenerator[dict[str, Any], None]:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(), read_bufsize=1 << 26) as session:
        with path.open("rb") as file:
            async with session.post(f"{url}/v1/drafts", data={"file": file}) as reply:
                async for line in reply.content:
                    yield json.loads(line)


async def follow(url: str, path: Path) -> tuple[str, list[float]]:
    """The text, and the times of the start, of each advance in the progress, and of the end."""
    times, done = [time.monotonic()], 0.0
    async for message in messages(url, path):
        if message.get("done", 2) > done:
            times.append(time.monotonic())
            done = message.get("done", 2)
    return " ".join(phrase["text"] for phrase in message["phrases"]), times


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def use(url: str, pid: int, long: Path, short: Path) -> str:
    upload = asyncio.create_task(follow(url, long))
    await asyncio.sleep(WATCH_SECONDS)
    _, times = await follow(url, short)
    print(f"Meanwhile, another client got the text of {SHORT_SECONDS} s in {times[-1] - times[0]:.1f} s.")
    text, times = await upload
    peak = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    print(f"It took {cpu_seconds(pid) / 60:.1f} CPU minutes and {peak} MB.")
    print(f"The progress advanced {len(times) - 1} times, at most {np.diff(times).max():.1f} s apart.")
    async with aclosing(messages(url, long)) as abandoned:
        async for message in abandoned:
            if message["done"]:
                break
    for _ in range(2):
        before = cpu_seconds(pid)
        await asyncio.sleep(WATCH_SECONDS)
        print(f"After a closed tab, the server used {cpu_seconds(pid) - before:.1f} CPU s in {WATCH_SECONDS} s.")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="the data directory is repeated to fill them")
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    data = DataDir.load(args.data_dir)
    speech = np.concatenate([s for _, s in read_utterances(data, data.utterances, RATE) if isinstance(s, np.ndarray)])
    with tempfile.TemporaryDirectory() as folder:
        write_wav(long := Path(folder, "long.wav"), np.resize(speech, round(args.minutes * 60 * RATE)), RATE)
        write_wav(short := Path(folder, "short.wav"), speech[: SHORT_SECONDS * RATE], RATE)
        command = [*ASRTK, "serve", "--port=0", args.model_dir]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                url = server.stdout.readline().split()[-1].rstrip("/")
                text = asyncio.run(use(url, server.pid, long, short))
            finally:
                server.terminate()
        printed = subprocess.check_output([*ASRTK, "transcribe", "--written=true", args.model_dir, long], text=True)
    is_same = printed.partition("\t")[2].split() == text.split()
    print(f"Its {len(text.split())} words {'are' if is_same else 'are not'} those of transcribe.")


if __name__ == "__main__":
    main()
