"""The server's routes, and its start and end."""

import asyncio
import logging
import signal
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler

from asrtk.audio.kinds import AUDIO_SUFFIXES
from asrtk.errors import UserError
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.serving.access import Access
from asrtk.serving.config import Limits
from asrtk.serving.drafts import draft
from asrtk.serving.openai_api import transcription
from asrtk.serving.refusal import Refusal
from asrtk.serving.searching import search_result
from asrtk.serving.uploads import UploadService
from asrtk.serving.vosk import LiveService

log = logging.getLogger(__name__)

_PAGE = {f"/{file.name}": file.name for file in (files("asrtk.serving") / "page").iterdir()} | {"/": "index.html"}
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; media-src blob:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",  # the address may hold the token
}
_SHUTDOWN_SECONDS = 3.0
_WARM_UP_SECONDS = 3


class _Server:
    def __init__(self, recogniser: Recogniser, limits: Limits, access: Access) -> None:
        self._access = access
        self._limits = limits
        self._live = LiveService(recogniser, limits)
        self.uploads = UploadService(recogniser, limits)
        self._silent: dict[Any, asyncio.TimerHandle] = {}  # connections that have not yet asked for anything
        app = web.Application(middlewares=[self._guard])
        app.router.add_post("/v1/audio/transcriptions", partial(transcription, self.uploads))
        app.router.add_post("/v1/drafts", partial(draft, self.uploads))
        app.router.add_post("/v1/search", partial(search_result, self.uploads))
        app.router.add_post("/v1/status", self._status)
        app.router.add_get("/{path:.*}", self._get)  # Vosk takes a WebSocket at any path
        app.on_shutdown.append(self._shut_down)
        self.runner = web.AppRunner(
            app,
            access_log=None,
            handler_cancellation=True,
            auto_decompress=False,
            keepalive_timeout=self._limits.idle_seconds,
            shutdown_timeout=_SHUTDOWN_SECONDS,
        )

    def connect(self) -> asyncio.Protocol:
        """aiohttp would wait for ever for a connection's first request."""
        assert self.runner.server is not None
        handler = self.runner.server()

        def expire() -> None:
            del self._silent[handler]
            handler.force_close()

        self._silent[handler] = asyncio.get_running_loop().call_later(self._limits.idle_seconds, expire)
        return handler

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if timer := self._silent.pop(request.protocol, None):
            timer.cancel()
        try:
            if not self._access.allows_origin(request):
                raise Refusal(
                    403, "Pages from that origin are refused. The server's --allow-origin admits one.", "origin"
                )
            if request.method == "OPTIONS":
                wanted = request.headers.get("Access-Control-Request-Headers", "")
                response: web.StreamResponse = web.Response(headers={"Access-Control-Allow-Headers": wanted})
            elif (request.method == "POST" or _is_websocket(request)) and not self._access.has_token(request):
                raise Refusal(401, "The token is missing or wrong.", "token")
            else:
                response = await handler(request)
        except Refusal as refusal:
            response = refusal.response()
        if self._access.names(origin := request.headers.get("Origin", "null")) and not response.prepared:
            response.headers["Access-Control-Allow-Origin"] = origin
        return response

    async def _status(self, _: web.Request) -> web.StreamResponse:
        """What the page must know before it sends a file. It also asks when a connection fails, to learn why."""
        return web.json_response(
            {
                "upload_mb": self._limits.upload_mb,
                "has_phones": self.uploads.recogniser.phone_aligner is not None,
                "audio_suffixes": AUDIO_SUFFIXES,
            }
        )

    async def _get(self, request: web.Request) -> web.StreamResponse:
        if _is_websocket(request):
            return await self._live.handle(request)
        if (name := _PAGE.get(request.path)) is None:
            raise Refusal(404, "There is nothing at this path.")
        text = (files("asrtk.serving") / "page" / name).read_text(encoding="utf-8")
        return web.Response(text=text, content_type=_TYPES[name.partition(".")[2]], headers=_PAGE_HEADERS)

    async def _shut_down(self, _: web.Application) -> None:
        self.uploads.shut_down()
        await self._live.shut_down()


def _is_websocket(request: web.Request) -> bool:
    return "Upgrade" in request.headers


@asynccontextmanager
async def serving(recogniser: Recogniser, host: str, port: int, limits: Limits, access: Access) -> AsyncIterator[int]:
    """Serve for as long as the block runs. It is given the port, which the system chooses if `port` is 0."""
    server = _Server(recogniser, limits, access)
    server.uploads.pace = _warm_up(recogniser)
    await server.runner.setup()
    try:
        listener = await asyncio.get_running_loop().create_server(server.connect, host, port)
    except (OSError, OverflowError, UnicodeError) as error:
        raise UserError(f"Cannot listen on {host}, port {port}: {error}", "Choose another --port or --host.") from None
    try:
        yield listener.sockets[0].getsockname()[1]
    finally:
        listener.close()
        await server.runner.cleanup()


async def serve_until_signalled(recogniser: Recogniser, host: str, port: int, limits: Limits, access: Access) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # the loop's own handlers do not exist on Windows
        signal.signal(number, lambda *_: stop.set())
    async with serving(recogniser, host, port, limits, access) as chosen:
        print(f"Listening on http://{f'[{host}]' if ':' in host else host}:{chosen}/", flush=True)
        while not stop.is_set():
            await asyncio.sleep(0.1)  # a signal that another thread caught is handled only once this one wakes
    log.info("Stopped.")


def _warm_up(recogniser: Recogniser) -> float:
    """Load the compiled search now, and not while the first client waits. Returns what a second of audio took."""
    rate = recogniser.features.sample_rate
    noise = np.random.default_rng(0).normal(0, 0.1, _WARM_UP_SECONDS * rate)
    recogniser.transcribe(noise)
    if recogniser.streams:
        recogniser.stream().accept(noise)
    for _ in range(2):  # the first is slower than any later
        began = time.monotonic()
        next(recogniser.transcribe_all([Recording("The warm-up", [noise], rate, is_speech=True)]))  # past the detector
    return (time.monotonic() - began) / _WARM_UP_SECONDS
