"""Receiving whole files, and recognising them in turns."""

import asyncio
import logging
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError

from asrtk.audio.read import OpenFile, audio_blocks
from asrtk.corpus.formats.documents import SUFFIXES, Document, open_document
from asrtk.corpus.provenance import CHECKED
from asrtk.errors import UserError
from asrtk.inference.diarisation import Diarisation
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Segment
from asrtk.serving.config import Limits
from asrtk.serving.refusal import Refusal

log = logging.getLogger(__name__)
T = TypeVar("T")

_MOST_FIELDS, _FIELD_BYTES, _PIECE_BYTES = 100, 65_536, 262_144
_TURN_SECONDS = 30  # of audio, after which another file goes on
_PACED_SECONDS = 10  # a shorter file says little of the next one's time
_CALLED = {"file": "The file", "transcript": "The transcript"}


@dataclass
class Upload:
    """Its files have no name on the disk, so nothing of them stays however the server ends."""

    files: dict[str, OpenFile] = field(default_factory=dict)  # by field
    transcript_name: str = ""  # as the client gave it
    fields: dict[str, str] = field(default_factory=dict)
    is_stopped: bool = False
    reached: tuple[float, float] = (0.0, 0.0)  # seconds of its audio, and after how many of work
    started: float = 0.0  # by the monotonic clock, when its first turn came

    @contextmanager
    def transcript(self) -> Iterator[Document]:
        """The readers of documents need a path, so it has one for the moment that they take. No message names that."""
        folder = tempfile.TemporaryDirectory(prefix="asrtk-upload-")
        path = Path(folder.name, f"transcript{_known_suffix(self.transcript_name)}")
        try:
            with folder:
                with self.files["transcript"].reopen() as uploaded, open(path, "wb") as copy:
                    shutil.copyfileobj(uploaded, copy)
                document = open_document(path)
            yield document
        except UserError as error:
            error.cause = error.cause.replace(str(path), _CALLED["transcript"])
            error.args = (str(error).replace(str(path), _CALLED["transcript"]),)
            raise

    def close(self) -> None:
        self.is_stopped = True
        for file in self.files.values():
            with suppress(OSError):  # what could not be written is not wanted
                file.stream.close()


class _Turns:
    """One file at a time uses the CPU, in the order of asking, so that streams keep theirs."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue = deque[int]()

    def __enter__(self) -> None:
        with self._changed:
            self._queue.append(own := threading.get_ident())
            self._changed.wait_for(lambda: self._queue[0] == own)

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify_all()

    def give_way(self) -> None:
        self.__exit__()
        self.__enter__()


class UploadService:
    def __init__(self, recogniser: Recogniser, limits: Limits) -> None:
        self.recogniser = recogniser
        self.pace: float | None = None  # seconds of work for a second of the last file
        self._limits = limits
        self._threads = ThreadPoolExecutor(limits.uploads)
        self._turns = _Turns()
        self._open = list[Upload]()

    @asynccontextmanager
    async def receiving(self, request: web.Request) -> AsyncIterator[Upload]:
        """The form's files last as long as the block. If the client goes, so does its work."""
        if len(self._open) >= self._limits.uploads:
            raise Refusal(429, f"The server is at its limit of {self._limits.uploads} files. Try again later.", "busy")
        self._open.append(upload := Upload())
        try:
            await self._receive(request, upload)
            yield upload
        finally:
            upload.close()
            self._open.remove(upload)

    async def work(self, upload: Upload, job: Callable[[], T]) -> T:
        def in_turn() -> T:
            with self._turns:
                upload.started = time.monotonic()
                return job()

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, in_turn)
        except UserError as error:
            raise Refusal.of(error) from None
        except Refusal:
            raise
        except Exception:
            log.exception("A file failed.")
            raise Refusal.crash() from None

    def recognise(self, upload: Upload, diarisation: Diarisation | None = None) -> Hypothesis:
        """Recognise the uploaded file. Call it within a job of `work`."""
        recording = self.open_recording(upload)
        builder = self.recogniser.transcript_builder(recording, diarisation)
        for segment in self.segments(upload, recording, diarisation):
            builder.add(segment)
        return builder.finish(recording.seconds)

    def open_recording(self, upload: Upload) -> Recording:
        path = upload.files["file"]
        rate = self.recogniser.features.sample_rate

        def blocks() -> Iterator[np.ndarray]:
            for block in audio_blocks(path, rate):
                self._take_turns(upload)  # hours of silence would give no segment
                yield block

        return Recording(str(path), blocks(), rate)

    def segments(self, upload: Upload, recording: Recording, diarisation: Diarisation | None) -> Iterator[Segment]:
        for segment in self.recogniser.segments_of(recording, diarisation, _TURN_SECONDS):
            yield segment
            upload.reached = segment.end, time.monotonic() - upload.started
            self._take_turns(upload)
        if recording.seconds >= _PACED_SECONDS:
            self.pace = (time.monotonic() - upload.started) / recording.seconds

    def _take_turns(self, upload: Upload) -> None:
        self._turns.give_way()
        if upload.is_stopped:
            raise Refusal(503, "The server is shutting down.", "down")

    def shut_down(self) -> None:
        for upload in self._open:
            upload.is_stopped = True

    async def _receive(self, request: web.Request, upload: Upload) -> None:
        if request.content_type != "multipart/form-data":
            raise Refusal(400, "Send multipart/form-data, with the audio in the field 'file'.")
        self._require_size((request.content_length or 0) - _FIELD_BYTES)
        try:
            await asyncio.wait_for(self._read_form(request, upload), self._limits.upload_seconds)
        except asyncio.TimeoutError:
            limits = f"{self._limits.idle_seconds:g} s of silence, and {self._limits.upload_seconds:g} s in all"
            raise Refusal(408, f"The upload is too slow. The limits are {limits}.") from None
        except (AssertionError, HttpProcessingError, LookupError, RuntimeError, ValueError):
            raise Refusal(400, "The multipart form is damaged.") from None
        except ConnectionError:
            raise
        except OSError as error:
            log.warning("An upload could not be stored in %s: %s", tempfile.gettempdir(), error)
            raise Refusal(507, f"The server could not store the upload: {error.strerror}.", "storage") from None

    async def _read_form(self, request: web.Request, upload: Upload) -> None:
        reader = await request.multipart()
        idle = self._limits.idle_seconds
        size = 0
        for _ in range(_MOST_FIELDS):
            if not isinstance(part := await asyncio.wait_for(reader.next(), idle), BodyPartReader):
                break
            if (name := part.name or "") in upload.files:
                raise Refusal(400, "Send one file at a time.")
            if name in _CALLED:
                upload.files[name] = OpenFile(tempfile.TemporaryFile(), _CALLED[name])  # noqa: SIM115
            if name == "transcript":
                upload.transcript_name = part.filename or ""
            value = b""
            while not part.at_eof():
                piece = await asyncio.wait_for(part.read_chunk(_PIECE_BYTES), idle)
                if name in _CALLED:
                    self._require_size(size := size + len(piece))
                    upload.files[name].stream.write(piece)
                elif len(value := value + piece) > _FIELD_BYTES:
                    raise Refusal(413, f"A field other than 'file' is over the limit of {_FIELD_BYTES:,} bytes.")
            upload.fields[name] = value.decode(errors="replace")
        for file in upload.files.values():
            file.stream.flush()  # which may be the first write to fail
        if "file" not in upload.files:
            raise Refusal(400, "The form has no field 'file'.")

    def _require_size(self, size: int) -> None:
        if size > self._limits.upload_mb * 1e6:
            raise Refusal(413, f"The file is over the limit of {self._limits.upload_mb:g} MB.", "size")


def _known_suffix(filename: str) -> str:
    """What the name says of the format, and of being checked. The rest of it is the client's to choose."""
    suffixes = (mark + suffix for mark in (CHECKED, "") for suffix in SUFFIXES)
    return next((suffix for suffix in suffixes if filename.lower().endswith(suffix)), "")
