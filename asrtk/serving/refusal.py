"""An HTTP error, in the form of OpenAI's API."""

from aiohttp import web


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> web.Response:
        kind = "invalid_request_error" if self.status < 500 else "server_error"
        error = {"message": str(self), "type": kind, "param": None, "code": None}
        return web.json_response({"error": error}, status=self.status)
