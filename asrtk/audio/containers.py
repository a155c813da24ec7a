"""The sound of videos, phone recordings and MP3s, through FFmpeg: the right track, on the video's clock."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, groupby
from typing import Any, BinaryIO, NamedTuple

import av
import numpy as np

from asrtk.audio.headers import states_mp3_length, truncated
from asrtk.audio.sound import BLOCK_SECONDS, MAX_HOURS, Sound, too_long, unreadable
from asrtk.errors import AudioError

_SILENT = 0.001  # the peak of a track with nothing plugged in
_GAP_SECONDS = 0.1  # a smaller jump in a track's clock is rounding
_SLACK_SECONDS = 0.25  # by which an encoder's padding may change a length
_MOST_BAD_PACKETS = 0.1  # joined MP3s have one at each join
_STATED_LENGTHS = ("mov", "flac", "matroska")  # other formats' lengths may be guesses
# Before version 19, PyAV refuses tags that are not UTF-8 unless it is told otherwise. Since then it has no such option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}


class _Shape(NamedTuple):
    rate: int
    layout: str
    channels: int


@contextmanager
def open_container(stream: BinaryIO, name: str, channel: int | None, ignore_length: bool) -> Iterator[Sound]:
    options = {"protocol_whitelist": "none"}  # so that a playlist cannot lead to other files and addresses
    stream.seek(0)
    if ignore_length and stream.read(4) == b"RIFF":  # PyAV warns of an option that a format does not have
        options["ignore_length"] = "1"

    def opened() -> Any:
        stream.seek(0)
        return av.open(stream, "r", container_options={**options}, **_ANY_TAGS)

    def shape_of(track: Any) -> _Shape:
        """A broadcast stream does not say, so its first frame has to."""
        codec = track.codec_context
        if codec.sample_rate and codec.layout.channels:
            return _Shape(codec.sample_rate, codec.layout.name, len(codec.layout.channels))
        with opened() as container:
            for frame in _frames(container, container.streams[track.index], name):
                return _Shape(frame.rate, frame.layout.name, len(frame.layout.channels))
        return _Shape(0, "", 0)

    def has_sound(index: int) -> bool:
        with opened() as container:
            return any(abs(block).max() > _SILENT for block in _blocks(container, index, shapes[index], name))

    try:
        has_mp3_length = states_mp3_length(stream)
        with opened() as container:
            shapes = {track.index: shape_of(track) for track in container.streams.audio if track.codec_context}
        widths = {index: shape.channels for index, shape in shapes.items() if shape.channels}
        if len(widths) > 1 and channel is None:
            index = _only_track([index for index in widths if has_sound(index)], widths, name)
        else:
            index, channel = _track_with(channel, widths, name)
        with opened() as container:
            is_stated = container.format.name.startswith(_STATED_LENGTHS + ("mp3",) * has_mp3_length)
            seconds = _seconds(container, container.streams[index], is_stated, name)
        with opened() as container:
            shape = shapes[index]
            yield Sound(shape.rate, shape.channels, seconds, _blocks(container, index, shape, name), channel)
    except (av.FFmpegError, ValueError) as error:
        raise unreadable(name, str(getattr(error, "strerror", error))) from None


def _track_with(channel: int | None, widths: dict[int, int], name: str) -> tuple[int, int | None]:
    """The track, and that channel's number within it."""
    if not widths:
        raise AudioError(f"{name} has no sound track.", "Check the recording.")
    if channel is None or len(widths) == 1:
        return next(iter(widths)), channel
    for index, last in zip(widths, accumulate(widths.values()), strict=True):
        if channel <= last:
            return index, channel - last + widths[index]
    raise AudioError(f"{name} has no channel {channel}.", f"Choose one from 1 to {sum(widths.values())}.")


def _only_track(sounding: list[int], widths: dict[int, int], name: str) -> int:
    if len(sounding) > 1:
        firsts = zip(widths, accumulate(widths.values(), initial=1), strict=False)
        ways = (f"--channel {first} for track {n}" for n, (index, first) in enumerate(firsts, 1) if index in sounding)
        raise AudioError(f"{name} has {len(sounding)} tracks with sound.", f"Pass {', or '.join(ways)}.")
    return (sounding or [*widths])[0]


def _origin(container: Any) -> float:
    return float(container.start_time or 0) / av.time_base


def _seconds(container: Any, track: Any, is_stated: bool, name: str) -> float:
    """From the packets that are there, which is far quicker than decoding them."""
    origin, end = _origin(container), 0.0
    for packet in (packet for packet in container.demux(track) if packet.size):
        if not packet.duration:
            return 0.0
        length = float(packet.duration * packet.time_base)
        start = end if packet.pts is None else float(packet.pts * packet.time_base) - origin
        end = start + length if start > end - _GAP_SECONDS or end <= 0 else end + length
    if track.duration:
        stated = float((track.duration + (track.start_time or 0)) * track.time_base) - origin
    else:
        stated = (container.duration or 0) / av.time_base * (len(container.streams) == 1)
    if is_stated and end < stated - _SLACK_SECONDS:
        raise truncated(name, f": it has {max(end, 0):.1f} of {stated:.1f} s")
    return max(0.0, min(stated, end) if is_stated and end < stated + _SLACK_SECONDS else end)


def _blocks(container: Any, index: int, shape: _Shape, name: str) -> Iterator[np.ndarray]:
    parts, held = [], 0
    for part in _on_the_clock(_frames(container, container.streams[index], name), shape, _origin(container), name):
        parts.append(part)
        if (held := held + len(part)) >= BLOCK_SECONDS * shape.rate:
            yield np.concatenate(parts)
            parts, held = [], 0
    if held:
        yield np.concatenate(parts)


def _frames(container: Any, track: Any, name: str) -> Iterator[Any]:
    bad = 0
    for packets, packet in enumerate(container.demux(track)):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            if (bad := bad + 1) > 2 + _MOST_BAD_PACKETS * packets:
                raise unreadable(name, "much of it does not decode") from None


def _on_the_clock(frames: Iterable[Any], shape: _Shape, origin: float, name: str) -> Iterator[np.ndarray]:
    """(N, C) each, with silence where the sound starts late or drops out. Joined files may differ in their rates."""
    (rate, layout, channels), done = shape, 0
    for _, run in groupby(frames, key=lambda frame: (frame.format.name, frame.layout.name, frame.rate)):
        to_float = av.AudioResampler("flt", layout, rate)  # its own mono mix is too loud, so the channels stay apart
        for frame in run:
            due = done if frame.time is None else round((frame.time - origin) * rate)
            if max(due, done) > MAX_HOURS * 3600 * rate:
                raise too_long(name)
            if due - done > (_GAP_SECONDS if done else 0.001) * rate:
                yield from (np.zeros((min(rate, due - at), channels), np.float32) for at in range(done, due, rate))
                done = due
            frame.pts = None
            for converted in to_float.resample(frame):
                yield converted.to_ndarray().reshape(-1, channels)
                done += converted.samples
