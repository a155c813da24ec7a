"""Who may use the server. Any web page can reach loopback, so being local is no proof."""

import hmac
import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from aiohttp import web


@dataclass(frozen=True)
class Access:
    token: str = ""
    origins: Sequence[str] = ()  # of other sites whose pages may call

    def allows_origin(self, request: web.Request) -> bool:
        if (origin := request.headers.get("Origin")) is None or self.names(origin):
            return True
        try:
            parts = urlsplit(origin)
            name = parts.hostname or ""
        except ValueError:
            return False
        # Another site can point its own name at this address, and its page then seems to be ours.
        return parts.netloc.lower() == request.host.lower() and (bool(self.token) or _is_fixed(name))

    def names(self, origin: str) -> bool:
        return origin.lower() in (allowed.lower().rstrip("/") for allowed in self.origins)

    def has_token(self, request: web.Request) -> bool:
        """In the header, or in the query, as a browser cannot give a WebSocket a header."""
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        given = [request.query.get("token", ""), bearer.strip() if scheme.lower() == "bearer" else ""]
        return not self.token or any(hmac.compare_digest(_bytes(one), _bytes(self.token)) for one in given)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _is_fixed(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return True
