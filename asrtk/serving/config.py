"""The server's limits."""

from dataclasses import dataclass

from asrtk.errors import require


@dataclass(frozen=True)
class Limits:
    streams: int = 32
    message_kb: int = 1024
    idle_seconds: float = 30.0  # for a client to send something, or to take a reply
    uploads: int = 8  # that are being received, waiting or being recognised
    upload_mb: float = 2000.0
    upload_seconds: float = 3600.0  # for a whole file to arrive

    def __post_init__(self) -> None:
        require(min(vars(self).values()) > 0, "every limit must be above zero.")
