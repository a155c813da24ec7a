"""The settings of an import."""

from dataclasses import dataclass, field

from asrtk.errors import require


@dataclass(frozen=True)
class ImportConfig:
    tiers: list[str] = field(default_factory=list)  # names, globs or types
    channel: int = 0  # from 1; 0 mixes them
    channels: dict[str, int] = field(default_factory=dict)  # by tier or speaker, where each had a microphone
    max_seconds: float = 60.0  # a longer utterance is listed and left out
    cut_seconds: float = 12.0  # untranscribed recordings are cut at pauses into parts no longer than this
    detect_speech: bool = True  # keep only what Silero takes for speech of those; false keeps all that is not quiet
    allow_commands: bool = False  # run those of an imported wav.scp

    def __post_init__(self) -> None:
        require(self.channel >= 0 and self.max_seconds > 0, "channel cannot be negative, nor max_seconds zero.")
        require(min(self.channels.values(), default=1) > 0, "channels count from 1.")
        require(1 <= self.cut_seconds <= 60, "cut_seconds must be from 1 to 60.")
