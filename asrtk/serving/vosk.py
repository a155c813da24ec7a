"""Live recognition over a WebSocket, in the Vosk server's protocol."""

import asyncio
import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from asrtk.errors import UserError, require
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.pause_stream import PauseStream, SpareTime
from asrtk.inference.recogniser import Recogniser
from asrtk.serving.batcher import AnyStream, Batcher
from asrtk.serving.config import Limits

log = logging.getLogger(__name__)

_ASSUMED_RATE = 8000  # as Vosk's
_CLOSE_SECONDS = 2.0
_REASON_BYTES = 123  # all that a close frame holds

Reply = dict[str, Any]


class _Conversation:
    def __init__(self, recogniser: Recogniser, batcher: Batcher, spare: SpareTime) -> None:
        self._recogniser, self._batcher, self._spare = recogniser, batcher, spare
        self._rate, self._offset = _ASSUMED_RATE, 0.0  # times run on through a reset
        self._stream: AnyStream | None = None
        self.is_over, self._has_alternatives, self._has_words = False, False, True

    async def hear(self, audio: bytes) -> Reply:
        start = self._recogniser.stream if self._recogniser.streams else self._pause_stream
        stream = self._stream = self._stream or start(self._rate)
        stream.add(audio)
        await self._batcher.drain(stream)
        ended = stream.take_utterances()
        return self._result(ended) if ended else {"partial": stream.partial.text}

    def _pause_stream(self, rate: int) -> PauseStream:
        return PauseStream(self._recogniser, rate, self._spare)

    async def obey(self, text: str) -> Reply | None:
        try:
            command = json.loads(text)
        except (RecursionError, ValueError):
            command = None
        if not isinstance(command, dict) or not command.keys() & {"config", "eof", "reset"}:
            raise UserError("A text message must be JSON with config, eof or reset. Audio is binary.")
        if "config" in command:
            self._configure(command["config"])
            return None
        self.is_over, stream, self._stream = "eof" in command, self._stream, None
        if stream is None:
            return self._result([])
        stream.end()
        await self._batcher.drain(stream)
        reply = self._result([rest := stream.finish()])
        self._offset += rest.seconds
        return reply

    def _configure(self, config: Any) -> None:
        """No model that a client names is loaded."""
        try:
            rate = round(float(config.get("sample_rate", self._rate)))
            self._has_alternatives = int(config.get("max_alternatives", self._has_alternatives)) > 0
            self._has_words = bool(config.get("words", self._has_words))
        except (AttributeError, OverflowError, TypeError, ValueError):
            raise UserError('Write the config as {"config": {"sample_rate": 16000}}.') from None
        require(self._stream is None or rate == self._rate, "The sample rate can change only after a reset.")
        self._rate = rate

    def _result(self, utterances: Sequence[Hypothesis]) -> Reply:
        words = [
            {
                "conf": round(word.confidence, 4),
                "start": round(self._offset + word.start, 3),
                "end": round(self._offset + word.end, 3),
                "word": word.text,
            }
            for utterance in utterances
            for word in utterance.words
        ]
        text = " ".join(str(word["word"]) for word in words)
        if self._has_alternatives:  # a stream keeps only its best, and Vosk's alternatives have no `conf`
            words = [{name: value for name, value in word.items() if name != "conf"} for word in words]
        reply: Reply = ({"result": words} if words and self._has_words else {}) | {"text": text}
        score = round(sum(utterance.score for utterance in utterances), 4)
        return {"alternatives": [{"confidence": score} | reply]} if self._has_alternatives else reply


class LiveService:
    def __init__(self, recogniser: Recogniser, limits: Limits) -> None:
        self._recogniser, self._limits, self._batcher = recogniser, limits, Batcher()
        self._spare = SpareTime()
        self._sockets: dict[web.WebSocketResponse, web.Request] = {}

    async def handle(self, request: web.Request) -> web.StreamResponse:
        size = 1024 * self._limits.message_kb + 1  # aiohttp refuses a message of its limit
        socket = web.WebSocketResponse(timeout=_CLOSE_SECONDS, max_msg_size=size, compress=False)
        await socket.prepare(request)
        code, reason = WSCloseCode.TRY_AGAIN_LATER, f"The server is at its limit of {self._limits.streams} streams."
        if len(self._sockets) < self._limits.streams:
            self._sockets[socket] = request
            try:
                code, reason = await self._converse(socket)
            finally:
                del self._sockets[socket]
        await _close(socket, request, code, reason)
        return socket

    async def shut_down(self) -> None:
        going = WSCloseCode.GOING_AWAY, "The server is shutting down."
        await asyncio.gather(*(_close(socket, request, *going) for socket, request in [*self._sockets.items()]))

    async def _converse(self, socket: web.WebSocketResponse) -> tuple[WSCloseCode, str]:
        """Returns how to close."""
        conversation, idle = _Conversation(self._recogniser, self._batcher, self._spare), self._limits.idle_seconds
        try:
            while not conversation.is_over:
                # Not receive's own timeout, which a ping would start again.
                message = await asyncio.wait_for(socket.receive(), idle)
                if message.type not in (WSMsgType.BINARY, WSMsgType.TEXT):
                    break
                act: Any = conversation.hear if message.type == WSMsgType.BINARY else conversation.obey
                if (reply := await act(message.data)) is not None:
                    await asyncio.wait_for(socket.send_str(json.dumps(reply, ensure_ascii=False)), idle)
        except asyncio.TimeoutError:
            return WSCloseCode.POLICY_VIOLATION, f"The client was idle for the limit of {idle:g} s."
        except UserError as error:
            return WSCloseCode.POLICY_VIOLATION, f"{error.cause} {error.remedy}".strip()
        except ConnectionError:
            pass
        except Exception:
            log.exception("A stream failed.")
            return WSCloseCode.INTERNAL_ERROR, "Recognition failed. See the server's log."
        return WSCloseCode.OK, ""


async def _close(socket: web.WebSocketResponse, request: web.Request, code: WSCloseCode, reason: str) -> None:
    message = reason.encode()[:_REASON_BYTES].decode(errors="ignore").encode()
    with suppress(ConnectionError):
        try:
            await asyncio.wait_for(socket.close(code=code, message=message), 2 * _CLOSE_SECONDS)
        except asyncio.TimeoutError:
            if request.transport:
                request.transport.abort()  # it reads nothing, so even a close would wait for ever
