import asyncio
import json
import signal
import socket
import subprocess
import sys

import aiohttp
import numpy as np
import pytest
import soxr
import toy

import asrtk
from asrtk.inference.pause_stream import PauseStream, SpareTime
from asrtk.inference.stream import Stream
from asrtk.scoring.errors import count_errors

CONFIG, EOF = '{ "config" : { "sample_rate" : 16000 } }', '{"eof" : 1}'


def pcm(seed, pause=0.0, rate=toy.RATE):
    rng = np.random.default_rng(seed)
    samples = np.concatenate([toy.speak(toy.sentence(rng), 1.0, rng)[0], rng.normal(0, 0.003, int(pause * toy.RATE))])
    return (soxr.resample(samples, toy.RATE, rate) * 32767).astype("<i2").tobytes()


def pieces(data, size=3201):
    return [data[start : start + size] for start in range(0, len(data), size)]


def alone(recogniser, data, rate=toy.RATE):
    stream = recogniser.stream(rate)
    stream.accept(data)
    return stream.finish()


async def talk(url, messages, **options):
    """Sends them all, and returns every reply, the code of the close, and its reason."""
    async with aiohttp.ClientSession() as session, session.ws_connect(url, **options) as client:
        for message in messages:
            await (client.send_bytes if isinstance(message, bytes) else client.send_str)(message)
        replies = []
        while (reply := await client.receive(30)).type == aiohttp.WSMsgType.TEXT:
            replies.append(json.loads(reply.data))
        return replies, reply.data, reply.extra


def text_of(replies):
    return " ".join(reply["text"] for reply in replies if reply.get("text"))


def test_the_vosk_protocol(serve, recogniser):
    audio = pieces(first := pcm(0, pause=2) + pcm(1))
    messages = [CONFIG, *audio, b"", '{"reset" : 1}', '{"config": {"model": "/"}}', pcm(2), EOF]
    replies, code, _ = asyncio.run(talk(serve(), messages))
    assert (len(replies), code) == (len(audio) + 4, 1000)
    assert all(reply.keys() in ({"partial"}, {"result", "text"}, {"text"}) for reply in replies)
    finals = [reply for reply in replies if "result" in reply]
    assert len(finals) == 3 and finals[1:] == [replies[-3], replies[-1]] and replies[-2]["partial"]
    expected = alone(recogniser, first)
    assert text_of(finals[:2]) == expected.text and finals[2]["text"] == alone(recogniser, pcm(2)).text
    word = expected.words[0]
    assert finals[0]["result"][0] == pytest.approx(
        {"conf": word.confidence, "start": word.start, "end": word.end, "word": word.text}, abs=1e-3
    )
    assert finals[2]["result"][0]["start"] > expected.seconds


def test_8000_hz_is_assumed_and_an_empty_stream_gets_a_result(serve, recogniser):
    url, data = serve(), pcm(0, rate=8000)
    assert text_of(asyncio.run(talk(url, [data, EOF]))[0]) == alone(recogniser, data, 8000).text != ""
    assert asyncio.run(talk(url + "/any/path", [EOF]))[:2] == ([{"text": ""}], 1000)


def test_streams_are_batched_and_bad_clients_disturb_none(serve, recogniser, monkeypatch):
    url, sizes, advance = serve(message_kb=100), [], Stream.advance
    monkeypatch.setattr(Stream, "advance", lambda streams: (sizes.append(len(streams)), advance(streams)))
    bad = [
        (["hello"], 1008),
        (["[" * 50_000], 1008),
        (['{"config": 5}'], 1008),
        (['{"config": {"sample_rate": Infinity}}'], 1008),
        (['{"config": {"sample_rate": 3}}', b"ab"], 1008),
        ([b"ab", CONFIG], 1008),
        ([bytes(102_401)], 1009),
    ]

    async def vanish():
        async with aiohttp.ClientSession() as session:
            client = await session.ws_connect(url)
            await client.send_bytes(pcm(9, pause=1))
            client.get_extra_info("socket").shutdown(socket.SHUT_RDWR)

    async def everyone():
        good = (talk(url, [CONFIG, *pieces(pcm(seed), 16000), EOF]) for seed in range(5))
        return await asyncio.gather(*good, vanish(), *(talk(url, messages) for messages, _ in bad))

    results = asyncio.run(everyone())
    assert max(sizes) > 1 and [code for _, code, _ in results[6:]] == [code for _, code in bad]
    assert all(reason for _, _, reason in results[6:-1])
    assert [text_of(replies) for replies, *_ in results[:5]] == [alone(recogniser, pcm(n)).text for n in range(5)]


def test_the_limits_on_streams_and_idle_time(serve):
    url = serve(streams=1, idle_seconds=1)

    async def two():
        return await asyncio.gather(talk(url, [], heartbeat=0.3), talk(url, []))

    with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), timeout=20) as silent:
        closes = sorted(result[1:] for result in asyncio.run(two()))
        assert silent.recv(1) == b""
    assert [code for code, _ in closes] == [1008, 1013] and "idle" in closes[0][1] and "1 streams" in closes[1][1]
    assert asyncio.run(talk(url, [EOF]))[1] == 1000


def test_origins_and_the_token(serve):
    def status(url, **headers):
        try:
            return asyncio.run(talk(url, [EOF], headers=headers))[1]
        except aiohttp.WSServerHandshakeError as error:
            return error.status

    url, locked = serve(origins=["https://friend.example/"]), serve(token="sésame")
    assert [status(url, Origin=origin) for origin in (url, "https://friend.example")] == [1000, 1000]
    assert {status(url, Origin=origin) for origin in ("https://other.example", "null", "http://[", url + "1")} == {403}
    assert status(url, Origin="http://rebound.example", Host="rebound.example") == 403
    assert {status(locked), status(locked + "?token=s"), status(locked, Authorization="Bearer x")} == {401}
    assert status(locked + "?token=sésame") == status(locked, Authorization="Bearer sésame") == 1000


@pytest.mark.parametrize("size", [3001, 200_000])
def test_a_model_that_cannot_stream_answers_after_each_pause(serve, recipe, size):
    rng, said = np.random.default_rng(0), [["akm", "éш"], ["mak"], ["éш", "akm"]]
    parts = [one for words in said for one in (rng.normal(0, 0.003, 2 * toy.RATE), toy.speak(words, 1.0, rng)[0])]
    audio = (np.concatenate(parts) * 32767).astype("<i2").tobytes()
    messages = ['{"config": {"sample_rate": 16000}}', *(audio[n : n + size] for n in range(0, len(audio), size)), EOF]
    replies, code, _ = asyncio.run(talk(serve(asrtk.load(recipe.path / "exp/rnnt")), messages))
    finals = [reply for reply in replies if "result" in reply]
    assert [reply["text"].split() for reply in finals] == said and code == 1000 and finals[-1] is replies[-1]
    assert finals[-1]["result"][0]["start"] == pytest.approx(sum(map(len, parts[:-1])) / toy.RATE, abs=0.5)


def test_fluent_speech_is_shown_within_seconds_and_cut_only_between_words(recipe):
    model, rng = asrtk.load(recipe.path / "exp/rnnt"), np.random.default_rng(0)
    said = [word for _ in range(22) for word in toy.sentence(rng)]
    samples, times = toy.speak(said, 1.0, rng)
    stream, words, cuts = PauseStream(model, toy.RATE, spare := SpareTime()), [], []
    for start in range(0, len(samples), toy.RATE // 10):
        spare.free_at = 0.0  # as on a machine that keeps up
        stream.add(samples[start : start + toy.RATE // 10])
        while stream.has_chunk:
            PauseStream.advance([stream])
        for utterance in stream.take_utterances():
            words += utterance.text.split()
            cuts.append(utterance.seconds)
        overdue = sum(end < start / toy.RATE - 2 for _, end in times)
        assert len(words) + len(stream.partial.words) >= overdue
    assert len(cuts) > 1 and not any(start < cut < end for cut in cuts for start, end in times)
    assert count_errors(said[: len(words)], words).rate < 10


def test_alternatives_and_words_are_sent_as_vosk_sends_them(serve):
    def last_reply(**config):
        return asyncio.run(talk(serve(), [json.dumps({"config": {"sample_rate": 16000} | config}), pcm(0), EOF]))[0][-1]

    plain, (best,) = last_reply(), last_reply(max_alternatives=3)["alternatives"]
    assert best.keys() == {"confidence", "result", "text"} and best["result"][0].keys() == {"start", "end", "word"}
    assert last_reply(words=False) == {"text": plain["text"]} and best["text"] == plain["text"]


def test_the_command_listens_on_loopback_and_ends_cleanly_on_a_signal(streaming):
    async def interrupted(url):
        async with aiohttp.ClientSession() as session, session.ws_connect(url) as client:
            await client.send_bytes(pcm(0))
            await client.receive()
            server.send_signal(signal.SIGTERM)
            return (await client.receive(30)).data

    command = [sys.executable, "-m", "asrtk", "serve", streaming.path / "exp/rnnt_stream", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:") and asyncio.run(interrupted(url)) == 1001
            assert (server.wait(30), server.stderr.read()) == (0, "Stopped.\n")
        finally:
            server.kill()
