import asyncio
import json
import threading
import time
from pathlib import Path

import aiohttp
import numpy as np
import pytest
import toy

import asrtk
from asrtk.audio.read import wav_bytes
from asrtk.corpus.provenance import printed_words


def long_wav(sentences):
    rng = np.random.default_rng(0)
    parts = (
        one for _ in range(sentences) for one in (toy.speak(toy.sentence(rng), 1.0, rng)[0], rng.normal(0, 0.003, 9000))
    )
    return wav_bytes(np.concatenate([*parts]), toy.RATE)


def form(audio, **fields):
    data = aiohttp.FormData(fields, default_to_multipart=True)
    data.add_field("file", audio, filename="a.wav")
    return data


async def messages(url, audio, **fields):
    async with (
        aiohttp.ClientSession() as session,
        session.post(f"{url}/v1/drafts", data=form(audio, **fields)) as reply,
    ):
        return [json.loads(line) for line in (await reply.text()).splitlines()]


def test_a_long_file_shows_progress_and_gives_the_text_of_transcribe(serve, recipe, tmp_path, monkeypatch):
    monkeypatch.setattr("asrtk.serving.drafts._REPORT_SECONDS", 0.005)
    (tmp_path / "a.wav").write_bytes(audio := long_wav(70))
    model = asrtk.load(recipe.path / "exp/rnnt")
    *progress, result = asyncio.run(messages(serve(model), audio, name="C:\\fieldwork\\my réc [1] 100%.wav"))
    shares = [one["done"] for one in progress]
    assert shares == sorted(shares) and len({*shares}) > 2 and progress[-1]["seconds_left"] is not None
    assert " ".join(phrase["text"] for phrase in result["phrases"]) == model.transcribe(tmp_path / "a.wav").written
    files = {one["name"]: one["content"] for one in result["downloads"]}
    assert (
        'RELATIVE_MEDIA_URL="./my réc [1] 100%.wav"' in (eaf := files["my réc [1] 100%.eaf"])
        and str(toy.ROOT) not in eaf
    )
    assert printed_words(files["my réc [1] 100%.txt"], Path("renamed.txt")).split()


@pytest.mark.parametrize(
    ("audio", "fields", "reason"),
    [
        (b"no audio", {}, "The file is damaged"),
        (toy.wav_of(["akm"]), {"speakers": "-1"}, "speakers must be"),
        (toy.wav_of(["akm"]), {"transcript": "你好"}, "The transcript has no letter"),
        (toy.wav_of(["akm"]), {"transcript": "a.wav\t\nAkm.\n"}, "The transcript is a model's draft"),
    ],
    ids=["audio", "speakers", "transcript", "draft"],
)
def test_a_refusal_names_no_path_of_the_server(serve, audio, fields, reason):
    message = asyncio.run(messages(serve(), audio, **fields))[-1]["error"]["message"]
    assert reason in message and "asrtk-upload" not in message


def test_a_short_file_passes_a_long_one_whose_work_ends_when_its_client_goes(serve, recipe):
    model, batches, has_begun = asrtk.load(recipe.path / "exp/rnnt"), [], threading.Event()
    encode = model.encode
    model.encode = lambda batch: (batches.append(1), has_begun.set(), time.sleep(0.2), encode(batch))[-1]
    url = serve(model)

    async def clients():
        async with aiohttp.ClientSession() as session, session.post(f"{url}/v1/drafts", data=form(long_wav(400))):
            await asyncio.to_thread(has_begun.wait, 60)
            return await messages(url, toy.wav_of(["akm"]))

    assert asyncio.run(clients())[-1]["phrases"][0]["text"] == "Akm."
    for _ in range(3):  # each takes turns with whatever is left of the long one
        asyncio.run(messages(url, toy.wav_of(["akm"])))
    before = len(batches)
    asyncio.run(messages(url, toy.wav_of(["akm"])))
    assert len(batches) == before + 1 < 20
