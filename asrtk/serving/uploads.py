"""Whole files, at the route and in the formats of OpenAI's transcription API."""

import asyncio
import math
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np
from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError

from asrtk.audio.read import audio_blocks
from asrtk.errors import AudioError, suggest
from asrtk.inference.formats import Transcript, subtitle_lines, webvtt_lines
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.serving.config import Limits

_FORMATS = ("json", "text", "verbose_json", "srt", "vtt")
_MOST_FIELDS, _FIELD_BYTES, _PIECE_BYTES = 100, 65_536, 262_144


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> web.Response:
        kind = "invalid_request_error" if self.status < 500 else "server_error"
        error = {"message": str(self), "type": kind, "param": None, "code": None}
        return web.json_response({"error": error}, status=self.status)


class UploadService:
    """Files take turns on a thread of their own, so that no stream waits for one."""

    def __init__(self, recogniser: Recogniser, limits: Limits) -> None:
        self._recogniser, self._limits, self._thread = recogniser, limits, ThreadPoolExecutor(1)
        self._stops: set[threading.Event] = set()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        if len(self._stops) >= self._limits.uploads:
            raise Refusal(429, f"The server is at its limit of {self._limits.uploads} files. Try again later.")
        self._stops.add(stop := threading.Event())
        try:
            with tempfile.NamedTemporaryFile(prefix="asrtk-upload-") as file:
                kind = _format_of(await self._receive(request, file))
                loop = asyncio.get_running_loop()
                return _render(await loop.run_in_executor(self._thread, self._recognise, Path(file.name), stop), kind)
        finally:
            stop.set()  # if the client has gone, so does its work
            self._stops.discard(stop)

    def shut_down(self) -> None:
        for stop in self._stops:
            stop.set()

    async def _receive(self, request: web.Request, file: IO[bytes]) -> dict[str, str]:
        """Write the audio to `file`, and return the other fields."""
        if request.content_type != "multipart/form-data":
            raise Refusal(400, "Send multipart/form-data, with the audio in the field 'file'.")
        self._require_size((request.content_length or 0) - _FIELD_BYTES)
        try:
            return await asyncio.wait_for(self._read_form(request, file), self._limits.upload_seconds)
        except asyncio.TimeoutError:
            limits = f"{self._limits.idle_seconds:g} s of silence, and {self._limits.upload_seconds:g} s in all"
            raise Refusal(408, f"The upload is too slow. The limits are {limits}.") from None
        except (AssertionError, HttpProcessingError, LookupError, RuntimeError, ValueError):
            raise Refusal(400, "The multipart form is damaged.") from None

    async def _read_form(self, request: web.Request, file: IO[bytes]) -> dict[str, str]:
        reader, fields, idle = await request.multipart(), {}, self._limits.idle_seconds
        for _ in range(_MOST_FIELDS):
            if not isinstance(part := await asyncio.wait_for(reader.next(), idle), BodyPartReader):
                break
            if part.name == "file" in fields:
                raise Refusal(400, "Send one file at a time.")
            value = b""
            while not part.at_eof():
                piece = await asyncio.wait_for(part.read_chunk(_PIECE_BYTES), idle)
                if part.name == "file":
                    self._require_size(file.tell() + len(piece))
                    file.write(piece)
                elif len(value := value + piece) > _FIELD_BYTES:
                    raise Refusal(413, f"A field other than 'file' is over the limit of {_FIELD_BYTES:,} bytes.")
            fields[part.name or ""] = value.decode(errors="replace")
        if "file" not in fields:
            raise Refusal(400, "The form has no field 'file'.")
        file.flush()
        return fields

    def _require_size(self, size: int) -> None:
        if size > self._limits.upload_mb * 1e6:
            raise Refusal(413, f"The file is over the limit of {self._limits.upload_mb:g} MB.")

    def _recognise(self, path: Path, stop: threading.Event) -> Hypothesis:
        rate = self._recogniser.features.sample_rate

        def blocks() -> Iterator[np.ndarray]:
            for block in audio_blocks(path, rate):
                if stop.is_set():
                    raise Refusal(503, "The server is shutting down.")
                yield block

        (result,) = self._recogniser.transcribe_all([Recording(str(path), blocks(), rate)])
        if isinstance(result, AudioError):
            raise Refusal(400, " ".join(str(result).replace(str(path), "The file").splitlines()))
        return result


def _format_of(fields: dict[str, str]) -> str:
    """`model`, `language`, `prompt` and the like are accepted, and ignored."""
    if fields.get("stream", "").lower() == "true":
        raise Refusal(400, "Replies to files are not streamed. Use the WebSocket for live text.")
    if (kind := fields.get("response_format", "json")) not in _FORMATS:
        raise Refusal(400, f"That response_format is not offered. {suggest(kind[:50], _FORMATS)}")
    return kind


def _render(hypothesis: Hypothesis, kind: str) -> web.Response:
    if kind.endswith("json"):
        return web.json_response({"text": hypothesis.text} | (_details(hypothesis) if kind == "verbose_json" else {}))
    write = {"srt": subtitle_lines, "vtt": webvtt_lines}.get(kind)
    lines = write(Transcript.drafted(hypothesis)) if write else [hypothesis.text]
    return web.Response(text="".join(f"{line}\n" for line in lines))


def _details(hypothesis: Hypothesis) -> dict[str, Any]:
    segments = [
        {
            "id": number,
            "start": round(phrase.start, 3),
            "end": round(phrase.end, 3),
            "text": phrase.text,
            "avg_logprob": round(
                sum(math.log(max(word.confidence, 1e-9)) for word in phrase.words) / len(phrase.words), 4
            ),
        }
        for number, phrase in enumerate(Transcript.drafted(hypothesis, written=False).phrases)
    ]
    words = [{"word": w.text, "start": round(w.start, 3), "end": round(w.end, 3)} for w in hypothesis.words]
    return {
        "task": "transcribe",
        "language": "und",
        "duration": hypothesis.seconds,
        "segments": segments,
        "words": words,
    }
