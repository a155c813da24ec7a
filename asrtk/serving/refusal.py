"""An HTTP error, in the form of OpenAI's API. Its `code` tells the page which step to offer."""

from collections.abc import Sequence
from typing import Any

from aiohttp import web

from asrtk.corpus.formats.tiers import TierInDoubt
from asrtk.errors import AudioError, EncodingError, UserError


class Refusal(Exception):
    def __init__(self, status: int, message: str, code: str | None = None, choices: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.status = status
        self._code = code
        self._choices = choices

    @classmethod
    def of(cls, error: UserError) -> "Refusal":
        """Without a remedy that only the command line offers."""
        if isinstance(error, TierInDoubt):
            return cls(400, "The transcript has several tiers that may hold what was said.", "tier", error.samples)
        code = "encoding" if isinstance(error, EncodingError) else "audio" if isinstance(error, AudioError) else None
        remedy = error.remedy
        if any(sign in remedy for sign in ("--", ".sh", "asrtk ", "the path")):
            remedy = "Save its sound as a WAV or MP3 file, and add that." if code == "audio" else ""
        return cls(400, " ".join(f"{error.cause} {remedy}".split()), code)

    @classmethod
    def crash(cls) -> "Refusal":
        return cls(500, "The server failed on this request. Its log says why.", "crash")

    def record(self) -> dict[str, Any]:
        kind = "invalid_request_error" if self.status < 500 else "server_error"
        error = {"message": str(self), "type": kind, "param": None, "code": self._code}
        return {"error": error | ({"choices": self._choices} if self._choices else {})}

    def response(self) -> web.Response:
        return web.json_response(self.record(), status=self.status)
