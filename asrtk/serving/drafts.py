"""The page's route: a file in, and lines of JSON out, which tell the progress and then the result."""

import asyncio
import json
import time
from typing import Any

from aiohttp import web

from asrtk.audio.read import probe_audio
from asrtk.serving.estimate import Estimate
from asrtk.serving.refusal import Refusal
from asrtk.serving.results import Job
from asrtk.serving.uploads import Upload, UploadService

_REPORT_SECONDS = 0.5  # the page takes a far longer silence for a hung server


async def draft(service: UploadService, request: web.Request) -> web.StreamResponse:
    async with service.receiving(request) as upload:
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson", "X-Accel-Buffering": "no"})
        await response.prepare(request)
        estimate = Estimate(0.0, service.pace)

        def result() -> dict[str, Any]:
            estimate.seconds = probe_audio(upload.files["file"]).seconds
            return Job(service, upload).result()

        job = asyncio.create_task(service.work(upload, result))
        try:
            while not job.done():
                await _send(response, _progress(upload, estimate))
                await asyncio.wait([job], timeout=_REPORT_SECONDS)
            await _send(response, job.result())
        except Refusal as refusal:
            await _send(response, refusal.record())
        except ConnectionError:
            pass
        finally:
            job.cancel()
    return response


async def _send(response: web.StreamResponse, message: dict[str, Any]) -> None:
    await response.write(json.dumps(message).encode() + b"\n")


def _progress(upload: Upload, estimate: Estimate) -> dict[str, Any]:
    if not upload.started:
        return {"done": 0, "seconds_left": None, "waiting": True}
    share, left = estimate.at(time.monotonic() - upload.started, *upload.reached)
    return {"done": round(share, 4), "seconds_left": left}
