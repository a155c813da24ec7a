"""The runtime's commands, in a Python that has neither the trainer's packages nor the modules that Windows lacks."""

import json
import signal
import subprocess
import sys
import urllib.request

import pytest
import toy

ABSENT = "torch torchaudio silero_vad transformers onnx matplotlib pypinyin requests fcntl resource pwd termios"
PROGRAM = f"""
import subprocess, sys, asyncio  # on Linux, these load some of those modules for themselves
sys.modules.update(dict.fromkeys({ABSENT.split()}))
from asrtk.bin.main import main
main()
"""
WORDS = ["akm", "éш", "mak"]


def command(*arguments):
    return [sys.executable, "-c", PROGRAM, *map(str, arguments)]


@pytest.fixture
def exported(recipe, asrtk, tmp_path):
    asrtk("export", "--with-sentences", recipe.path / "exp/rnnt", tmp_path / "model")
    (tmp_path / "a.wav").write_bytes(toy.wav_of(WORDS))
    return tmp_path / "model"


def test_it_transcribes_aligns_searches_and_serves(exported, asrtk, recipe, tmp_path):
    def run(*arguments):
        return subprocess.run(command(*arguments), cwd=toy.ROOT, capture_output=True, encoding="utf-8")

    audio, options = tmp_path / "a.wav", ["--format=srt", "--out-dir=-"]
    assert run("transcribe", *options, exported, audio).stdout == asrtk(
        "transcribe", *options, recipe.path / "exp/rnnt", audio
    )
    assert run("transcribe", "--set=speech_detector=silero", exported, audio).returncode == 0
    (tmp_path / "a.txt").write_text(" ".join(WORDS), encoding="utf-8")
    aligned = json.loads(run("align-text", "--phones", "--format=json", exported, audio, tmp_path / "a.txt").stdout)
    assert [word["text"] for word in aligned["words"]] == WORDS
    assert [phone["text"] for word in aligned["words"] for phone in word["phones"]] == [*"".join(WORDS)]
    (tmp_path / "a.txt").unlink()
    assert run("index", exported, audio, tmp_path / "index").returncode == 0
    assert json.loads(run("search", "--format=json", tmp_path / "index", "mak").stdout.splitlines()[0])["text"] == "mak"

    for refused in (run("train", "a", "b", "c"), run("transcribe", recipe.path / "exp/rnnt", audio)):
        assert refused.returncode == 1 and "needs the full install" in refused.stderr
        assert len(refused.stderr.splitlines()) == 1

    with subprocess.Popen(
        command("serve", "--port=0", exported), cwd=toy.ROOT, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                server.stdout.readline().split()[-1]
            )
            assert b"Choose files" in page.read()
        finally:
            server.send_signal(signal.SIGINT)
        assert server.wait(20) == 0
