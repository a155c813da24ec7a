"""The page's search. Its results lie in the browser, so it sends each one's index along with the query."""

import asyncio
from dataclasses import asdict
from typing import Any

from aiohttp import web

from asrtk.errors import UserError
from asrtk.keywords.ranking import search
from asrtk.keywords.recording import IndexedRecording
from asrtk.serving.refusal import Refusal
from asrtk.serving.uploads import Upload, UploadService

_MAX_BYTES = 100_000_000


async def search_result(service: UploadService, request: web.Request) -> web.StreamResponse:
    async with service.receiving(request) as upload:
        return web.json_response(await asyncio.to_thread(_hits, upload))  # too quick to wait for a turn


def _hits(upload: Upload) -> dict[str, Any]:
    try:
        with upload.files["file"].reopen() as stream:
            recording = IndexedRecording.from_bytes(stream.read(_MAX_BYTES))
        hits = search([("", recording)], upload.fields.get("query", ""))
    except UserError as error:
        raise Refusal(400, f"{error.cause} {error.remedy}".strip(), "query") from None
    except ValueError:
        raise Refusal(400, "What was kept of this result for searching is damaged.", "index") from None
    return {"hits": [*map(asdict, hits)], "total": hits.total}
