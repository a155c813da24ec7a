"""Whole files, at the route and in the formats of OpenAI's transcription API."""

import math
import zlib
from typing import Any

from aiohttp import web

from asrtk.errors import suggest
from asrtk.inference.formats import Transcript, subtitle_lines, webvtt_lines
from asrtk.inference.hypothesis import Hypothesis
from asrtk.serving.refusal import Refusal
from asrtk.serving.uploads import UploadService
from asrtk.text.tokens import Tokenizer

_FORMATS = ("json", "text", "verbose_json", "srt", "vtt")


async def transcription(service: UploadService, request: web.Request) -> web.StreamResponse:
    async with service.receiving(request) as upload:
        kind = _format_of(upload.fields)
        hypothesis = await service.work(upload, lambda: service.recognise(upload))
    if kind.endswith("json"):
        details = _details(hypothesis, service.recogniser.model.tokenizer) if kind == "verbose_json" else {}
        return web.json_response({"text": hypothesis.text} | details)
    write = {"srt": subtitle_lines, "vtt": webvtt_lines}.get(kind)
    lines = write(Transcript.drafted(hypothesis)) if write else [hypothesis.text]
    return web.Response(text="".join(f"{line}\n" for line in lines))


def _format_of(fields: dict[str, str]) -> str:
    """`model`, `language`, `prompt` and the like are accepted, and ignored."""
    if fields.get("stream", "").lower() == "true":
        raise Refusal(400, "Replies to files are not streamed. Use the WebSocket for live text.")
    if (kind := fields.get("response_format", "json")) not in _FORMATS:
        raise Refusal(400, f"That response_format is not offered. {suggest(kind[:50], _FORMATS)}")
    return kind


def _details(hypothesis: Hypothesis, tokenizer: Tokenizer) -> dict[str, Any]:
    segments = [
        {
            "id": number,
            "seek": round(100 * phrase.start),
            "start": round(phrase.start, 3),
            "end": round(phrase.end, 3),
            "text": phrase.text,
            "tokens": tokenizer.encode(phrase.text.split()),
            "temperature": 0.0,
            "avg_logprob": round(
                sum(math.log(max(word.confidence, 1e-9)) for word in phrase.words) / len(phrase.words), 4
            ),
            "compression_ratio": round(len(phrase.text.encode()) / len(zlib.compress(phrase.text.encode())), 4),
            "no_speech_prob": 0.0,  # what is not speech gives no segment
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
