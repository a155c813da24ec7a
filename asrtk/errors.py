"""The exception for a mistake that the user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """Shown without a traceback: one line for the cause, one for the remedy."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}\n{remedy}" if remedy else cause)
        self.cause = cause
        self.remedy = remedy


class AudioError(UserError):
    """One recording is unusable. Commands that read many skip it and go on."""


class EncodingError(UserError):
    """A text file is not in the expected encoding. Its neighbours are likely the same, so it is never skipped."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for a misspelt name."""
    names = sorted(known)
    nearest = get_close_matches(name, names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


def require(condition: bool, cause: str) -> None:
    """Refuse a setting. The config reader adds the file's name."""
    if not condition:
        raise UserError(cause)


def cannot_stream() -> UserError:
    return UserError("This model cannot stream.", "Train one that can with utils/methods/streaming.sh.")
