"""Running the chunks of many streams through the network together."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from asrtk.inference.pause_stream import PauseStream
from asrtk.inference.stream import Stream

AnyStream = Stream | PauseStream


class Batcher:
    """A round takes one chunk from each stream that has any, so a long message holds up no other client."""

    def __init__(self) -> None:
        self._waiting: dict[AnyStream, asyncio.Future[None]] = {}
        self._thread = ThreadPoolExecutor(1)
        self._task: asyncio.Task[None] | None = None

    async def drain(self, stream: AnyStream) -> None:
        """Return once all its whole chunks are recognised. Nothing else may touch it until then."""
        if stream.has_chunk:
            done = self._waiting[stream] = asyncio.get_running_loop().create_future()
            if self._task is None or self._task.done():
                self._task = asyncio.create_task(self._run())
            await done

    async def _run(self) -> None:
        while streams := [*self._waiting]:
            failure = None
            advance: Any = type(streams[0]).advance  # a server's streams are all of one kind
            try:
                await asyncio.get_running_loop().run_in_executor(self._thread, advance, streams)
            except Exception as error:  # each stream's handler reports it
                failure = error
            for stream in streams:
                if (done := self._waiting[stream]).cancelled() or failure or not stream.has_chunk:
                    del self._waiting[stream]
                    if not done.cancelled():
                        done.set_exception(failure) if failure else done.set_result(None)
