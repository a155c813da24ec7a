import asyncio
import json
import threading
import time
from pathlib import Path

import aiohttp
import numpy as np
import pytest
import toy
from annotated import field_eaf
from toy import long_wav

import asrtk
from asrtk.corpus.formats.turns import read_turns
from asrtk.corpus.provenance import printed_words
from asrtk.serving.estimate import Estimate


def form(audio, typed=None, **fields):
    """`typed` is a transcript's name and its text."""
    data = aiohttp.FormData(fields, quote_fields=False, default_to_multipart=True)
    if typed:
        data.add_field("transcript", typed[1].encode(), filename=typed[0])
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
    assert shares == sorted(shares) and len({*shares}) > 2
    assert any(one["seconds_left"] for one in progress)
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
        (toy.wav_of(["akm"]), {"transcript": " "}, "The transcript has no text"),
    ],
    ids=["audio", "speakers", "transcript", "blank"],
)
def test_a_refusal_names_no_path_of_the_server(serve, audio, fields, reason):
    message = asyncio.run(messages(serve(), audio, **fields))[-1]["error"]["message"]
    assert reason in message and "asrtk-upload" not in message and "--" not in message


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


def result_of(url, audio, typed=None, **fields):
    result = asyncio.run(messages(url, audio, typed=typed, name="story.wav", **fields))[-1]
    return result, {one["label"]: (one["name"], one["content"]) for one in result.get("downloads", ())}


@pytest.mark.parametrize("label", ["ELAN", "TextGrid", "SRT", "Text"])
def test_a_draft_that_comes_back_keeps_all_its_lines_and_the_marks_of_the_unchecked(serve, recipe, tmp_path, label):
    url, audio = serve(asrtk.load(recipe.path / "exp/rnnt")), long_wav(16)
    draft, files = result_of(url, audio)
    texts = [phrase["text"] for phrase in draft["phrases"]]
    untouched, _ = result_of(url, audio, files[label])
    assert [(phrase["text"], phrase["unchecked"]) for phrase in untouched["phrases"]] == [
        (text, True) for text in texts
    ]

    name, content = files[label]
    result, again = result_of(url, audio, (name, content.replace(texts[3], "Ka " + texts[3], 1)))
    is_unchecked = [number != 3 or label == "Text" for number in range(len(texts))]  # which has one mark for all
    assert [phrase["unchecked"] for phrase in result["phrases"]] == is_unchecked
    for kind, (new_name, content) in again.items():
        assert new_name.startswith("story.asrtk.") and ".checked" not in new_name
        (path := tmp_path / new_name).write_text(content, encoding="utf-8")
        if kind == "Text":
            assert printed_words(content, path).count("\n") == len(texts) + 1
        else:
            turns = read_turns(path, [])
            assert [turn.is_draft for turn in turns] == is_unchecked and turns[3].provenance != "typed"


def test_no_download_lacks_a_line_of_hers_or_takes_her_files_name(serve, recipe, tmp_path):
    url, audio = serve(asrtk.load(recipe.path / "exp/rnnt")), long_wav(5)
    said = [phrase["text"] for phrase in result_of(url, audio)[0]["phrases"]]
    lines = ["Title", *(line for n, text in enumerate(said) for line in (text, f"Translation no. {n}")), "The end"]
    lines.insert(5, "Nobody spoke this line")
    result, files = result_of(url, audio, ("story.asrtk.txt", "\n".join(lines)))
    assert files["Text"] == ("story.asrtk-2.txt", "".join(f"{line}\n" for line in lines))
    assert [phrase["text"] for phrase in result["phrases"] if not phrase["words"]] == [lines[0], lines[5], lines[-1]]
    for name, content in files.values():
        assert all(line in " ".join(content.split()) for line in lines), name
    for name, content in (files["ELAN"], files["TextGrid"]):
        (tmp_path / name).write_text(content, encoding="utf-8")
        assert [turn.annotation.text for turn in read_turns(tmp_path / name, [])] == said


def test_a_tier_in_doubt_is_asked_for_with_samples(serve, tmp_path):
    typed = "a.eaf", field_eaf(tmp_path / "a.eaf").read_text(encoding="utf-8").replace("me'e", "akm")
    url, audio = serve(), toy.wav_of(["akm"])
    error = result_of(url, audio, typed)[0]["error"]
    assert error["code"] == "tier" and ["en@A", "in English"] in error["choices"]
    result, _ = result_of(url, audio, typed, tier="orth@A")
    assert result["phrases"][0]["speaker"] == "Ana" and "en@A" in result["remarks"][-1]


def test_a_full_disk_is_named(serve, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: open("/dev/full", "w+b"))  # noqa: SIM115
    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    url = serve()
    for audio in (b"small enough to wait in a buffer", long_wav(9)):
        error = result_of(url, audio)[0]["error"]
        assert error["code"] == "storage" and "No space left" in error["message"]


@pytest.mark.parametrize("pace", [0.09, 0.1, 0.12])
def test_progress_moves_between_segments_and_the_time_left_never_rises(pace):
    for seconds, step in ((40, 40), (600, 30)):
        estimate = Estimate(seconds, 0.1)
        elapsed = np.arange(0.5, seconds * pace, 0.5)
        reached = elapsed / pace // step * step
        shares, lefts = zip(*map(estimate.at, elapsed, reached, reached * pace), strict=True)
        known = [left for left in lefts if left is not None]
        assert [*shares] == sorted(shares) and abs(np.array(shares) - elapsed / pace / seconds).max() < 0.2
        assert known == sorted(known, reverse=True) and len(known) > 0.7 * len(lefts)
