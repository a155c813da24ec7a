"""The page's route: a file in, and lines of JSON out, which tell the progress and then the result."""

import asyncio
import json
import time
from pathlib import Path, PureWindowsPath
from typing import Any

from aiohttp import web

from asrtk.audio.read import probe_audio
from asrtk.errors import UserError
from asrtk.inference.destination import aligned_name, draft_name
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.text_to_align import require_a_match
from asrtk.serving.refusal import Refusal
from asrtk.serving.uploads import Upload, UploadService
from asrtk.text.timed import TimedLabel

_REPORT_SECONDS = 0.5
_DOWNLOADS = {"eaf": "ELAN", "textgrid": "TextGrid", "srt": "SRT"}


async def draft(service: UploadService, request: web.Request) -> web.StreamResponse:
    async with service.receiving(request) as upload:
        seconds = await service.work(upload, lambda: probe_audio(upload.files["file"]).seconds)
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson", "X-Accel-Buffering": "no"})
        await response.prepare(request)
        job = asyncio.create_task(service.work(upload, lambda: _result(service, upload)))
        try:
            while not job.done():
                await _send(response, _progress(upload, seconds))
                await asyncio.wait([job], timeout=_REPORT_SECONDS)
            await _send(response, job.result())
        except Refusal as refusal:
            await _send(response, {"error": {"message": str(refusal)}})
        except ConnectionError:
            pass
        finally:
            job.cancel()
    return response


async def _send(response: web.StreamResponse, message: dict[str, Any]) -> None:
    await response.write(json.dumps(message).encode() + b"\n")


def _progress(upload: Upload, seconds: float) -> dict[str, Any]:
    done = min(upload.done_seconds, seconds)
    spent = time.monotonic() - upload.started
    return {"done": round(done / seconds, 4), "seconds_left": round(spent * (seconds - done) / done) if done else None}


def _result(service: UploadService, upload: Upload) -> dict[str, Any]:
    recogniser = service.recogniser
    wanted = upload.fields.get("speakers", "")
    name = PureWindowsPath(upload.fields.get("name", "")[:255].replace("\0", "")).name or "recording.wav"
    if "transcript" in upload.files:
        alignment = service.align(upload)
        require_a_match(alignment, "the transcript", "the recording")
        transcript = Transcript.aligned(alignment)
        stem = aligned_name(Path(name).stem, alignment.began_as_draft)
        unplaced = [*(line.text for line in alignment.unplaced), *alignment.unchecked]
    else:
        if wanted not in ("", "auto", *map(str, range(1, 100))):
            raise UserError("speakers must be auto, or a number.")
        speakers = recogniser.diarisation(int(wanted) if wanted.isdecimal() else "auto" if wanted else None)
        transcript = Transcript.drafted(service.recognise(upload, speakers))
        stem = draft_name(Path(name).stem)
        unplaced = []
    return {
        "phrases": [*map(_shown, transcript.phrases)],
        "unplaced": unplaced,
        "downloads": _downloads(transcript, name, stem),
    }


def _shown(phrase: TimedLabel) -> dict[str, Any]:
    words = [[word.text, round(word.start, 3), round(word.end, 3), word.is_doubtful] for word in phrase.words]
    return {"start": round(phrase.start, 3), "speaker": phrase.speaker, "text": phrase.text, "words": words}


def _downloads(transcript: Transcript, name: str, stem: str) -> list[dict[str, str]]:
    """An ELAN file links to the recording as if the two lay side by side. No path of the server's is in it."""
    target = Target(name, Path(name).stem, None)
    files = [
        (label, FORMATS[kind].suffix, FORMATS[kind].render(transcript, target)) for kind, label in _DOWNLOADS.items()
    ]
    lines = [f"[{phrase.speaker}]: {phrase.text}" if phrase.speaker else phrase.text for phrase in transcript.phrases]
    if transcript.is_draft:
        lines.insert(0, f"{name}\t")  # as `transcribe` starts a line, by which an import knows a model's text
    text = "".join(f"{line}\n" for line in lines)
    files.append(("Text", ".txt", text.encode(errors="replace")))
    return [
        {"label": label, "name": stem + suffix, "content": data.decode(errors="replace")}
        for label, suffix, data in files
    ]
