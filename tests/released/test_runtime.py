"""The runtime on a folder that version 0.2 exported. These need no torch, so they run on the newest Python too."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import av
import pytest
import soundfile
from toy import ROOT

from asrtk import load

ARCHIVE = "version_2.tar.xz"


def test_the_export_gives_the_same_text_and_knows_its_voices(expected):
    heard = load("exported").transcribe("story.opus", speakers=1)
    assert (heard.written, heard.words[0].speaker) == (expected["exported"], expected["story"]["speaker"])


@pytest.mark.parametrize(("name", "codec"), [("a.mp3", "libmp3lame"), ("a.m4a", "aac"), ("a.mp4", "aac")])
def test_it_aligns_audio_that_only_ffmpeg_reads(expected, asrtk, name, codec):
    samples, rate = soundfile.read("story.opus", dtype="float32")
    with av.open(name, "w") as container:
        container.metadata["title"] = "T@@T"
        stream = container.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.rate = rate
        container.mux([*stream.encode(frame), *stream.encode()])
    Path(name).write_bytes(Path(name).read_bytes().replace(b"T@@T", b"T\xe9\xe9T"))  # a tag in Latin-1
    aligned = json.loads(asrtk("align-text", "--format=json", "exported", name, "typed.txt"))
    assert [phrase["text"] for phrase in aligned["phrases"]] == Path("typed.txt").read_text("utf-8").splitlines()


def in_empty_folders(*arguments):
    """A command whose home and temporary folders are ./home, in an environment that turns no telemetry off."""
    Path("home").mkdir()
    home = str(Path("home").absolute())
    environment = {"HOME": home, "TMPDIR": home, "PATH": os.defpath, "PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "asrtk", *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_no_dependency_leaves_telemetry_in_the_home_folder(expected):
    with in_empty_folders("transcribe", "exported", "story.opus") as command:
        assert command.stdout.read().split()[1:] == expected["story"]["text"].split()
    assert [*Path("home").rglob("*")] == []


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
def test_nothing_of_an_upload_stays_however_the_server_ends(expected, ending):
    head = "POST /v1/drafts HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
    part = '--b\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'
    with in_empty_folders("serve", "--port=0", "exported") as server:
        try:
            port = int(server.stdout.readline().rstrip("/\n").rpartition(":")[2])
            connection = socket.create_connection(("127.0.0.1", port), timeout=60)
            # That is far more than a socket holds, so the server has written most of it.
            connection.sendall(f"{head}Content-Length: {10**8}\r\n\r\n{part}".encode() + bytes(5 * 10**7))
        finally:
            server.send_signal(ending)
    connection.close()
    assert [*Path("home").rglob("*")] == []
