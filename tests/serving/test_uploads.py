import socket

import openai
import pytest
import toy

import asrtk
from asrtk.corpus.formats.subtitles import read_subtitles

WORDS = ["akm", "éш", "mak"]
FILE = ("../../a|b.wav", toy.wav_of(WORDS))
HEAD = "POST /v1/audio/transcriptions HTTP/1.1\r\nHost: a\r\nContent-Type: multipart/form-data; boundary=x\r\n"
PART = '--x\r\nContent-Disposition: form-data; name="file"\r\n\r\n'


def transcriber(url, key="none", **options):
    client = openai.OpenAI(base_url=f"{url}/v1", api_key=key, max_retries=0, **options)
    return lambda file=FILE, **fields: client.audio.transcriptions.create(model="whisper-1", file=file, **fields)


def status_of(url, request):
    with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), timeout=20) as connection:
        connection.sendall(request.encode())
        return int(connection.recv(100).split()[1])


def test_the_openai_client_gets_every_format_from_a_model_that_cannot_stream(serve, recipe, tmp_path):
    transcribe, text = transcriber(serve(asrtk.load(recipe.path / "exp/rnnt"))), " ".join(WORDS)
    assert transcribe(language="xx", temperature=0).text == transcribe(response_format="text").strip() == text
    verbose = transcribe(response_format="verbose_json", timestamp_granularities=["word", "segment"])
    assert [word.word for word in verbose.words] == WORDS and verbose.segments[0].end <= verbose.duration + 1e-3
    openai.types.audio.TranscriptionVerbose.model_validate(verbose.to_dict(), strict=True)
    (tmp_path / "a.srt").write_text(srt := transcribe(response_format="srt"), encoding="utf-8")
    assert [cue.text for cue in read_subtitles(tmp_path / "a.srt")[0].annotations] == [f"{text.capitalize()}."]
    assert transcribe(response_format="vtt") == "WEBVTT\n\n" + srt.replace(",", ".")


def test_the_snippet_of_the_docs_waits_for_as_long_as_a_file_takes(serve, recipe, tmp_path, monkeypatch, capsys):
    page = (toy.ROOT / "docs/sharing.md").read_text(encoding="utf-8")
    snippet = next(block for block in page.split("```") if "OpenAI(" in block).removeprefix("python")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.mp3").write_bytes(FILE[1])
    exec(snippet.replace("http://127.0.0.1:2700", serve(asrtk.load(recipe.path / "exp/rnnt"))), names := {})
    assert capsys.readouterr().out.split() == WORDS and names["client"].timeout is None


def test_refusals_say_why_and_the_server_goes_on(serve):
    url = serve(token="key", upload_mb=0.2)
    transcribe = transcriber(url, "key")
    for call, status, reason in [
        (lambda: transcribe(("a.wav", b"not audio")), 400, "The file is damaged"),
        (lambda: transcribe(("a.wav", b"")), 400, "The file"),
        (lambda: transcribe(("a.wav", bytes(200_001))), 413, "0.2 MB"),
        (lambda: transcribe(response_format="jsn"), 400, "Did you mean"),
        (lambda: transcribe(stream=True), 400, "not streamed"),
        (lambda: transcribe(prompt="a" * 70_000), 413, "A field"),
        (transcriber(url, "wrong"), 401, "token"),
        (transcriber(url, "key", default_headers={"Origin": "https://other.example"}), 403, "origin"),
    ]:
        with pytest.raises(openai.APIStatusError, match=reason) as caught:
            call()
        assert caught.value.status_code == status
    assert transcribe().text == " ".join(WORDS)


def test_huge_stalled_and_damaged_requests(serve):
    url = serve(idle_seconds=0.5, uploads=1)
    assert status_of(url, f"{HEAD}Content-Length: {10**12}\r\n\r\n") == 413
    assert status_of(url, f"{HEAD}Content-Length: 5000\r\n\r\n{PART}abc") == 408
    for body in (
        "",
        "rubbish",
        PART + "abc",
        "--x--\r\n",
        "--x\r\nno colon\r\n\r\n",
        f"{PART}a\r\n{PART}b\r\n--x--\r\n",
    ):
        assert status_of(url, f"{HEAD}Content-Length: {len(body)}\r\n\r\n{body}") == 400, body
    assert status_of(url, "GET /../server.py HTTP/1.1\r\nHost: a\r\n\r\n") == 404
