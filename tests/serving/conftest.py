import asyncio
import threading
from contextlib import AsyncExitStack

import pytest

import asrtk
from asrtk.serving.access import Access
from asrtk.serving.config import Limits
from asrtk.serving.server import serving


@pytest.fixture
def recogniser(streaming):
    return asrtk.load(streaming.path / "exp/cif")


@pytest.fixture
def serve(recogniser, caplog):
    """Starts a server on a thread, and returns its address. It must log no error."""
    loop, servers = asyncio.new_event_loop(), AsyncExitStack()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    def start(model=recogniser, token="", origins=(), **limits):
        server = serving(model, "127.0.0.1", 0, Limits(**limits), Access(token, origins))
        return (
            f"http://127.0.0.1:{asyncio.run_coroutine_threadsafe(servers.enter_async_context(server), loop).result()}"
        )

    yield start
    asyncio.run_coroutine_threadsafe(servers.aclose(), loop).result(30)
    loop.call_soon_threadsafe(loop.stop)
    assert [r.getMessage() for r in caplog.get_records("call") + caplog.records if r.levelname == "ERROR"] == []
