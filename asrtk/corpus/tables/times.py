"""Times as people and programs write them in tables."""

import re

UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"], 0.001),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
}
TIME = re.compile(r"(?:\d{1,3}:){0,2}(?:\d{1,12}(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?")
_WITH_UNIT = re.compile(rf"({TIME.pattern}) ?([a-z]*)")


def seconds_of(text: str, unit: float = 1.0) -> float | None:
    """`unit` is that of a plain number, in seconds. None if it is no time."""
    if not (match := _WITH_UNIT.fullmatch(text.lower())) or (match[2] and match[2] not in UNITS):
        return None
    fields = [float(field.replace(",", ".")) for field in match[1].split(":")]
    scale = UNITS.get(match[2], unit) if len(fields) == 1 else 1.0
    return round(scale * sum(field * 60**power for power, field in enumerate(reversed(fields))), 6)
